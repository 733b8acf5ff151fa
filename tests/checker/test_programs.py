"""Certificates of programs and of squares: true ones, the manual's examples, and mutations."""

import copy
import json
import math
import pickle
import random
import re
from fractions import Fraction
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest
import second_checker
from support import ROOT, exact_alpha, random_graph

import relaxations as rx
from experiments.benchmarks import typed_models
from experiments.papers.code_programs import CodeProgram
from relaxations import checker
from relaxations.bounds.certifying import programs
from relaxations.cli import main
from relaxations.support.stored import write_document

DAMAGE = (AssertionError, ValueError, TypeError, LookupError, ArithmeticError)


def saved(certificate, folder):
    certificate.save(path := folder / "claim.json")
    return str(path)


def content_of(certificate, folder):
    return json.loads(Path(saved(certificate, folder)).read_text())


def by_the_checker(content):
    return tuple(checker.program_bracket(checker.read_program(content["program"]), content))


def assert_certified(result, folder):
    """Both checkers prove the same, which is the claim, and nearly the result's bracket."""
    certificate = result.certificate
    content = content_of(certificate, folder)
    lower, upper = second_checker.program_bracket(content)
    assert (lower, upper) == by_the_checker(content)
    assert certificate.lower <= lower <= upper <= certificate.upper
    room = Fraction(1, 10**9) * abs(upper) if isinstance(result.upper, float) else 0
    assert certificate.upper - certificate.lower <= 2 * (result.upper - result.lower) + room
    return checker.check_files(saved(certificate, folder))


@pytest.mark.parametrize("name", sorted(set(rx.registered()) - {"theta", "theta_prime"}))
def test_every_relaxation_and_its_copy_is_certified(name, tmp_path):
    own = rx.registered()[name]
    graph = "cycle:5" if own.certifies else "gnp:6,0.5,3"
    for declared in (own, rx.Relaxation("copy", own.factory, to_alpha=own.to_alpha)):
        assert_certified(rx.solve(graph, declared, tol=1e-5), tmp_path)


WITH_MOMENTS = {"triangles", "lovasz_schrijver", "edge_slacks", "clique_slacks"}
WITH_MOMENTS |= {"neighbourhoods", "all_pairs"}


@pytest.mark.parametrize("model", typed_models.GRAPHS, ids=lambda model: model.__name__)
def test_a_typed_model_is_certified_and_bounds_alpha_if_it_has_moments(model, tmp_path):
    result = rx.solve("cycle:5", rx.Relaxation("mine", model), tol=1e-5)
    statement = assert_certified(result, tmp_path)
    if model.__name__ in WITH_MOMENTS:
        assert statement.startswith("alpha <= ")
        assert 2 <= result.certificate.alpha_bound <= result.upper + 1e-4
    else:
        assert statement.startswith("nothing about the graph")
        with pytest.raises(rx.CertificateError, match="not known to be moments"):
            _ = result.alpha_certificate
        with pytest.raises(checker.NotProvedError, match="does not bound alpha"):
            checker.check_files(saved(result.certificate, tmp_path), expect="alpha <= 5")


def with_a_hidden_face():
    """X₁₁ + X₂₂ ≤ 2X₁₂ forces X(1, −1, 0) = 0, which no equation shows."""
    X = cp.Variable((3, 3), PSD=True)
    constraints = [X[0, 0] + X[1, 1] <= 2 * X[0, 1], cp.trace(X) == 3]
    return cp.Problem(cp.Maximize(X[0, 2] + X[1, 2]), constraints), 3 / math.sqrt(2)


def with_a_face_within_a_face():
    """X₁₁ = 0 forces X₁₃ = 0, and only then is X₂₂ = 0. The dual optimum is not attained."""
    X = cp.Variable((4, 4), PSD=True)
    constraints = [X[0, 0] == 0, X[1, 1] == X[0, 2], X[2, 2] == 1, X[3, 3] == 4]
    return cp.Problem(cp.Maximize(X[2, 3] + X[1, 3] + X[0, 3]), constraints), 2


def with_a_flat_cone():
    x, t = cp.Variable(3), cp.Variable()
    constraints = [cp.SOC(t, x), t == 0, cp.norm(x + (y := cp.Variable(3))) <= 3]
    return cp.Problem(cp.Minimize(y @ np.array([1, 2, 2]) + x[0] + 5), constraints), -4


def with_an_equation_as_a_pair():
    X = cp.Variable((2, 2), PSD=True)
    constraints = [cp.trace(X) <= 3, cp.trace(X) >= 3, 3 * X[0, 0] == 1]
    return cp.Problem(cp.Maximize(X[0, 1]), constraints), math.sqrt(8) / 3


PROBLEMS = [
    with_a_hidden_face,
    with_a_face_within_a_face,
    with_a_flat_cone,
    with_an_equation_as_a_pair,
]


@pytest.mark.parametrize("make", PROBLEMS)
def test_a_problem_with_no_interior_is_certified_as_it_was_typed(make, tmp_path):
    problem, optimum = make()
    result = rx.prove(problem)
    assert result.closed and result.certificate.lower <= optimum <= result.certificate.upper
    assert "the program in the certificate" in assert_certified(result, tmp_path)


@pytest.mark.parametrize("make", PROBLEMS[1:])
def test_refine_certifies_all_its_digits(make, tmp_path):
    refined = pickle.loads(pickle.dumps(rx.refine(make()[0], digits=40)))
    assert_certified(refined, tmp_path)
    checked = rx.verify(saved(refined.certificate, tmp_path))
    assert (checked.lower, checked.upper) == (refined.lower, refined.upper)


def test_the_checker_tells_fifty_digits_of_theta(tmp_path):
    path = saved(rx.refine("cycle:5", digits=52).certificate, tmp_path)
    root = math.isqrt(5 * 10**100)
    assert checker.check_files(path, expect=f"optimum <= {root + 1}/{10**50}")
    with pytest.raises(checker.NotProvedError, match="only proved"):
        checker.check_files(path, expect=f"optimum <= {root}/{10**50}")


def test_an_ill_scaled_program_is_certified():
    result = rx.prove(CodeProgram(19, 8).problem(), tol=1e-7)
    assert math.floor(rx.verify(result.certificate).upper) == 142  # This is Schrijver's bound.
    assert result.certificate.lower > 142


def test_a_certificate_is_of_the_problem_as_it_was_solved_and_costs_nothing_before(monkeypatch):
    x, radius = cp.Variable(2), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Maximize(x[0]), [cp.norm(x) <= radius])
    with monkeypatch.context() as patch:
        patch.delattr(programs, "exact_pair")
        first = pickle.loads(pickle.dumps(rx.prove(problem)))
    radius.value = 2.0
    rx.prove(problem)
    assert first.certificate.lower <= 1 <= first.certificate.upper < 1.001
    assert x.value[0] == pytest.approx(2, abs=1e-4) and "certificate" not in first.to_dict()


def test_only_a_side_that_is_proved_is_certified(tmp_path):
    x = cp.Variable()
    assert rx.prove(cp.Problem(cp.Minimize(x), [x >= 1, x <= 0])).certificate is None
    result = rx.prove(cp.Problem(cp.Maximize(x), [x <= 1, x >= 0]))
    one_sided = programs.certify_program(result._evidence._replace(lower=-math.inf))
    assert content_of(one_sided, tmp_path)["lower"] is None
    assert checker.check_files(saved(one_sided, tmp_path)).endswith("is at most 1")
    assert rx.verify(saved(one_sided, tmp_path)).lower == -math.inf


def test_what_is_not_checked_is_named(tmp_path):
    x = cp.Variable()
    rounded = rx.prove(cp.Problem(cp.Maximize(x), [0.1 * (0.3 * x) <= 1, x >= 0]))
    assert "were rounded" in checker.check_files(saved(rounded.certificate, tmp_path))
    statement = checker.check_files(saved(rx.solve("cycle:7", "triangle").certificate, tmp_path))
    assert "only the cuts that a search found" in statement
    assert "not checked that the program belongs to the graph" in statement


def test_a_declared_trace_bound_is_no_part_of_the_proof(tmp_path):
    """The declared bound is false, and the solve is too rough to notice."""
    declared = rx.Relaxation("mine", typed_models.schrijver, trace_bound=1e-3)
    result = rx.solve("cycle:5", declared, "bpm", max_iterations=3, presolve=False)
    assert second_checker.program_bracket(content_of(result.certificate, tmp_path))[1] >= 5**0.5


SDPA = """"A comment, braces and a diagonal block after the matrix
2 = mDIM
2 = nBLOCK
(2, -1)
{1.0, 0.25D+01}
0 1 2 1 0.1
1 1 1 1 1
2 1 2 2 1
2 2 1 1 1
"""


def test_given_an_sdpa_file_the_checker_speaks_of_it(tmp_path, capsys):
    (file := tmp_path / "p.dat-s").write_bytes(
        b"\xef\xbb\xbf" + SDPA.replace("\n", "\r\n").encode()
    )
    path = str(tmp_path / "claim.json.gz")
    assert main(["sdp", str(file), "--certificate", path]) == 0
    statement = checker.check_files(path, str(file), "optimum <= 0.3163")  # It is 0.2·√2.5.
    assert statement.startswith(f"the maximum of {file}") and "nearest double" in statement
    assert main(["verify", path, str(file)]) == 0
    assert "optimum ≤ 0.3162" in capsys.readouterr().out
    for old, new in [("0.1", "0.2"), ("0.25D", "0.26D"), ("2 2 1 1 1\n", "2 1 1 2 1\n")]:
        file.write_text(SDPA.replace(old, new))
        with pytest.raises(rx.CertificateError, match="other numbers"):
            rx.verify(path, file)


def test_each_example_of_the_manual_is_proved(tmp_path):
    page = (ROOT / "docs/certificate_format.md").read_text()
    examples = [json.loads(text) for text in re.findall("```json\n(.*?)```", page, re.S)]
    assert [each["kind"] for each in examples] == [
        "program",
        "squares",
        "matrices",
        "factor",
        "search",
    ]
    for example in examples:
        write_document(path := tmp_path / "c", "relaxations certificate", 7, example | {"name": ""})
        assert checker.check_files(str(path)) and rx.verify(path).upper == example["upper"]
    assert second_checker.program_bracket(examples[0]) == (2, 2)
    assert second_checker.alpha_bound([1] * 3, examples[1]["edges"], examples[1]) == 2


def leaves_in(content):
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        if key not in ("operations", "bits"):  # These are hints, which only one checker reads.
            yield content, key
            if isinstance(value, dict | list):
                yield from leaves_in(value)


def mutate(content, rng):
    """Change one thing. Each key is as likely as any other, however long its list is."""
    holder, key = rng.choice([each for each in leaves_in(content) if isinstance(each[0], dict)])
    while isinstance(holder[key], list) and holder[key] and rng.random() < 0.85:
        holder, key = holder[key], rng.randrange(len(holder[key]))
    old = holder[key]
    if isinstance(old, float):
        holder[key] = rng.choice([-old, 0.0, 2 * old, old * (1 + 2**-50), old + 1e-3, old - 1e-3])
    elif isinstance(old, int):
        holder[key] = rng.choice([old - 1, old + 1, 0])
    elif isinstance(old, list):
        holder[key] = rng.choice([old[1:], old[::-1], old + old[:1]])
    elif isinstance(old, str):
        holder[key] = rng.choice(["-" + old, old + "0", "minimise", "maximise", "second_order"])
    else:
        holder[key] = None


def outcome(check, *arguments):
    try:
        return check(*arguments)
    except DAMAGE:
        return None


@pytest.mark.parametrize("make", PROBLEMS)
def test_the_two_checkers_agree_on_mutated_programs(make, tmp_path):
    true, rng = content_of(rx.prove(make()[0], tol=1e-3).certificate, tmp_path), random.Random(0)
    true, accepted = {key: true[key] for key in ("program", "primal", "dual")}, 0
    for _ in range(300):
        content = copy.deepcopy(true)
        if rng.random() < 0.7:  # One side alone leaves more mutations true.
            content[rng.choice(["primal", "dual"])] = None
        mutate(content, rng)
        ours = outcome(by_the_checker, content)
        assert ours == outcome(second_checker.program_bracket, content)
        accepted += ours is not None
    assert 20 < accepted < 280


@pytest.mark.parametrize(
    ("graph", "name"),
    [("cycle:5", "three_point"), ("cycle:5", "triangle"), ("path:4", "lp_clique")],
)
def test_the_two_checkers_agree_on_mutated_squares(graph, name, tmp_path):
    result, rng = rx.solve(graph, name, tol=1e-3, presolve=False), random.Random(1)
    true, accepted = content_of(result.alpha_certificate, tmp_path), 0
    claim = checker.read_certificate(str(tmp_path / "claim.json"))
    for count in range(40):
        content = copy.deepcopy({key: true[key] for key in ("squares", "automorphisms")})
        for _ in range(min(count, 1)):
            mutate(content, rng)
        ours = outcome(checker.alpha_by_squares, claim.graph.as_matrix(), "squares", content)
        theirs = outcome(second_checker.alpha_bound, true["weights"], true["edges"], content)
        assert (ours is None) == (theirs is None)
        if ours is not None:
            assert 2 <= ours.upper == pytest.approx(theirs, abs=1e-8)
            accepted += 1
    assert 5 < accepted < 40


@pytest.mark.parametrize("seed", range(20))
def test_the_least_value_of_an_inequality_is_that_of_trying_every_stable_set(seed):
    rng, graph = random.Random(seed), rx.as_graph(random_graph(seed, 4, 8))
    factor = [(rng.randint(-3, 3) / 4, rng.sample(range(graph.n), k % 4)) for k in range(12)]
    subsets = ([v for v in range(graph.n) if bits >> v & 1] for bits in range(2**graph.n))
    values = {
        tuple(chosen): sum(a for a, own in factor if set(own) <= set(chosen))
        for chosen in subsets
        if graph.is_stable(chosen)
    }
    least, chosen = checker.least_value(checker.Graph(graph.adjacency, graph.weights), factor)
    assert least == min(values.values()) == values[tuple(chosen)]


@pytest.mark.parametrize("seed", range(20))
def test_no_matrix_with_a_negative_eigenvalue_is_shown_semidefinite(seed):
    """LLᵀ is singular. Changing its diagonal by 1 is far below what doubles can see."""
    rng = np.random.default_rng(seed)
    L = rng.integers(-9, 10, (n := 2 + seed % 5, n - 1)).astype(object) << (10, 45)[seed % 2]
    units = np.array([1 << int(each) for each in rng.integers(0, 300, n)], dtype=object)
    for change in (-1, 1):
        M = (L @ L.T + change * np.eye(n, dtype=int)) * np.outer(units, units)
        assert checker.is_shown_semidefinite(M, bits=128) == (change > 0)


def lift(graph, more):
    X, x, constraints = typed_models.lift_of(graph)
    return cp.Problem(cp.Maximize(graph.weights @ x), [*constraints, *more(X, x)])


WRONG = {
    r"constraints\[5\] fails on the stable set \[3\]": lambda X, x: [x[3] <= 0],
    r"entry \[1\] of problem.constraints\[5\] fails on the stable set \[0, 2\]": lambda X, x: [
        x[0] + x[[1, 2]] <= 1
    ],
    r"constraints\[5\] fails on the stable set \[1, 3\]": lambda X, x: [X[1, 3] == 0],
    r"constraints\[6\] fails on the stable set \[0, 2, 4\]": lambda X, x: [
        cp.sum(x) <= 3,
        X[0, 2] + X[0, 4] + X[2, 4] <= 2.9,  # The optimum does not touch this.
    ],
}


@pytest.mark.parametrize("cause", WRONG)
def test_a_wrong_cut_is_named_though_the_bound_is_plausible(cause, caplog):
    result = rx.solve("cycle:7", rx.Relaxation("wrong", lambda graph: lift(graph, WRONG[cause])))
    assert result.alpha_bound >= 3
    with pytest.raises(rx.CertificateError, match=cause):
        _ = result.alpha_certificate
    checked = rx.verify(result.certificate)
    assert re.search(cause, checked.message) and re.search(cause, caplog.text)
    assert checked.alpha_bound == math.inf and checked.upper < 3.32


def test_a_wrong_cut_of_a_search_is_named():
    def separate(graph, Y):
        return rx.Cuts([1, 3], [1, 3], 1, 0.5)

    declared = rx.Relaxation("wrong", lambda graph: lift(graph, lambda *_: []), separate=separate)
    with pytest.raises(rx.CertificateError, match=r"`separate` fails on the stable set \[0, 2\]"):
        _ = rx.solve("cycle:7", declared).alpha_certificate


def test_a_long_inequality_with_decimals_counts_in_the_bound_on_alpha():
    """As doubles, twenty tenths exceed 2. The cycle has far too many stable sets to list."""
    model = rx.Relaxation("odd", lambda graph: lift(graph, lambda X, x: [cp.sum(0.1 * x) <= 2]))
    assert 20 <= rx.verify(rx.solve("cycle:41", model).alpha_certificate).upper < 20.001


@pytest.mark.parametrize("seed", range(4))
def test_blocks_with_a_numbering_of_their_own_bound_alpha(seed):
    def blocks(graph):
        numbers, rows = {}, [(), *((vertex,) for vertex in range(graph.n))]

        def table(*given):
            sets = [[frozenset(a + b + given) for b in rows] for a in rows]
            return np.array(
                [
                    [
                        numbers.setdefault(s, len(numbers)) if graph.is_stable(list(s)) else -1
                        for s in row
                    ]
                    for row in sets
                ]
            )

        whole, halves = table(), [table(vertex) for vertex in range(graph.n)]
        y = cp.hstack([cp.Variable(len(numbers)), np.zeros(1)])
        constraints = [each >> 0 for half in halves for each in (y[half], y[whole] - y[half])]
        return cp.Problem(cp.Maximize(graph.weights @ y[whole[0, 1:]]), [y[0] == 1, *constraints])

    graph = random_graph(seed, 5, 7)
    weights = np.random.default_rng(seed).integers(1, 1 + 2 * seed + 1, len(graph))
    result = rx.solve(graph, rx.Relaxation("mine", blocks, weighted=True), weights=weights)
    checked = rx.verify(result.alpha_certificate, graph, weights)
    assert exact_alpha(graph, weights) <= checked.upper <= result.upper + 1e-4
