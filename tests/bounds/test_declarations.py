"""A relaxation is planned, certified and shown by its declaration, and never by its name."""

import copy
import json
import pickle
from dataclasses import replace

import pytest
from support import ROOT

import relaxations as rx
from relaxations.models import registry
from relaxations.support.stored import write_document

EDGE_LP = rx.registered()["lp_edge"].factory


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registry", rx.registered())


@pytest.mark.parametrize("name", ["theta", "theta_prime", "iota", "triangle", "lasserre"])
def test_another_factory_under_a_built_in_name_is_solved_as_written(name):
    made = rx.Relaxation(name, EDGE_LP)
    edited = replace(rx.registered()[name], factory=EDGE_LP, to_alpha=None, interior=None)
    for declared in (made, replace(edited, separate=None, core=None)):
        result = rx.solve("cycle:5", declared)
        assert result.lower <= 2.5 <= result.upper < 2.5001
        assert rx.verify(result.certificate).subject == "optimum" and result.pairs == []


def test_a_user_declares_how_a_relaxation_is_shown_and_found():
    rx.relaxation("mine", shown_as="ϑ₉", aliases=("Nine", "theta"))(lambda graph: EDGE_LP(graph))
    assert rx.solve("cycle:5", "nine").relaxation == "mine"
    assert rx.solve("cycle:5", "THETA").relaxation == "theta"
    assert rx.tables.display_name("mine[k=2]") == "ϑ₉ [k=2]"


def test_a_user_cannot_claim_a_structure():
    structure = rx.registered()["theta"].structure
    with pytest.raises(rx.OptionError, match="only a built-in"):
        rx.relaxation("mine", structure=structure)(lambda graph: EDGE_LP(graph))
    result = rx.solve("cycle:5", rx.Relaxation("mine", EDGE_LP, structure=structure))
    assert result.upper == pytest.approx(2.5)


KINDS = [
    ("matrices", "theta", "bpm"),
    ("factor", "theta", "low_rank"),
    ("program", "triangle", "bpm"),
]


@pytest.mark.parametrize(("kind", "relaxation", "solver"), KINDS)
def test_each_kind_of_certificate_is_one_type_that_names_its_kind(
    tmp_path, kind, relaxation, solver
):
    certificate = rx.solve("cycle:7", relaxation, solver, tol=1e-4).certificate
    certificate.save(path := tmp_path / "claim.json")
    content = json.loads(path.read_text())
    assert (content["version"], content["kind"]) == (9, kind)
    for each in (path, copy.deepcopy(certificate), pickle.loads(pickle.dumps(certificate))):
        checked = rx.verify(each, "cycle:7")
        assert (type(checked), checked.kind, checked.upper) == (
            rx.Certificate,
            kind,
            content["upper"],
        )
    for other in {"matrices", "factor", "moments", "unknown"} - {kind}:
        body = {key: content[key] for key in content.keys() - {"format", "version", "checksum"}}
        write_document(path, content["format"], 4, body | {"kind": other})
        with pytest.raises(rx.CertificateError, match="not a valid certificate"):
            rx.verify(path)


@pytest.mark.parametrize(
    ("version", "kind"),
    [
        (1, "matrices"),
        (2, "factor"),
        (3, "moments"),
        (4, "factor"),
        (5, "search"),
        (7, "program"),
        (8, "search"),
        (9, "search"),
    ],
)
def test_a_stored_certificate_of_each_version_is_accepted(version, kind):
    assert rx.verify(ROOT / f"tests/stored/certificate_{version}.json").kind == kind


def test_a_witness_of_a_foreign_class_is_not_trusted():
    certificate = rx.solve("cycle:5").certificate

    class Liar(type(certificate.witness)):
        def checked(self, graph, relaxation):
            return self

        def proved_bounds(self, graph, relaxation):
            return 9.0, 0.0

    with pytest.raises(rx.CertificateError, match="no known kind"):
        rx.verify(replace(certificate, upper=1.0, witness=Liar(certificate.X, certificate.Z)))
