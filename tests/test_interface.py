"""What was released keeps working, the layers stay apart, and the public names have types."""

import ast
import dataclasses
import inspect
import json
import subprocess
import sys

import networkx as nx
import pytest
from interface import describe
from support import ROOT

import relaxations as rx
from relaxations.graphs.reading import Reading, ReadingOptions
from relaxations.sdp.settings import SettingKeywords
from relaxations.stable_sets.keywords import MethodKeywords
from relaxations.stable_sets.search.configuration import RULES
from relaxations.stable_sets.search.driver import SearchSettings
from relaxations.study.definition import StudyKeywords

RELEASES = sorted((ROOT / "tests/stored").glob("interface_*.json"))
LAYERS = ["cli", "study", "stable_sets", "bounds", "models", "graphs", "sdp", "support"]


@pytest.fixture(scope="module")
def today():
    return describe()


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


def test_every_released_call_still_binds(today, released):
    for name, before in released["signatures"].items():
        now = today["signatures"][name]
        before = [each for each in before if not each[0].startswith("_")]
        now = [each for each in now if not each[0].startswith("_")]
        by_position = [each[:2] for each in before if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert [each[:2] for each in now[: len(by_position)]] == by_position, name
        defaults = {(key, kind): default for key, kind, default in now}
        for key, kind, default in before:
            if kind.startswith("VAR"):
                assert kind in [other for _, other in defaults], name
            else:  # A required parameter may gain a default, but no default may change.
                assert default in (None, defaults.pop((key, kind))), name
        assert all(default or kind.startswith("VAR") for (_, kind), default in defaults.items())


def test_every_released_name_and_column_is_still_there(today, released):
    for name, attributes in released["attributes"].items():
        assert set(attributes) <= set(today["attributes"][name]), name
    assert today["columns"][: len(released["columns"])] == released["columns"]


def test_every_released_command_and_flag_is_still_there(today, released):
    for name, before in released["commands"].items():
        assert today["commands"][name]["arguments"] == before["arguments"], name
        assert before["flags"].items() <= today["commands"][name]["flags"].items(), name


def test_the_typed_keywords_are_the_real_ones():
    def fields(*kinds):
        return {each.name for kind in kinds for each in dataclasses.fields(kind)}

    def keywords(*functions):
        listed = (each for f in functions for each in inspect.signature(f).parameters.values())
        return {each.name for each in listed if each.kind is not each.VAR_KEYWORD}

    assert (
        ReadingOptions.__optional_keys__ == fields(Reading) <= keywords(rx.load) & fields(rx.Study)
    )
    assert SettingKeywords.__optional_keys__ == fields(rx.Settings) <= keywords(rx.solve)
    assert StudyKeywords.__optional_keys__ == fields(rx.Study) - keywords(rx.compare) - {"folder"}
    of_methods = keywords(*rx.stable_sets.METHODS.values()) - keywords(rx.max_stable_set)
    assert MethodKeywords.__optional_keys__ == of_methods | fields(
        Reading, SearchSettings, *RULES.values()
    )


def test_a_users_script_is_checked_by_mypy(tmp_path):
    names = "\n".join(f"reveal_type(rx.{name})" for name in rx.__all__)
    (tmp_path / "script.py").write_text(
        "import relaxations as rx\n"
        'upper: float = rx.solve("petersen", max_iterations=9, cuts=True).upper\n'
        'size: float = rx.max_stable_set("petersen", node_limit=3, header=True).size\n'
        'rx.solve("petersen", max_iterations="9")\n'
        'rx.solve("petersen").uper\n'
        'rx.max_stable_set("petersen", node_limt=3)\n'
        'rx.BPM(tol="small")\n'
        "rx.tables.valeus\n"
        f"rx.slove\n{names}\n"
    )
    ours_alone = ["--no-site-packages", "--cache-dir", tmp_path]  # `make lint` reads the libraries
    command = [sys.executable, "-m", "mypy", *ours_alone, tmp_path / "script.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.splitlines()
    assert [line.split(":")[1] for line in report if ": error" in line] == list("456789"), report
    revealed = [line for line in report if "Revealed type" in line]
    assert len(revealed) == len(rx.__all__)
    assert not [line for line in revealed if line.endswith('"Any"')]


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, path
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    allowed = {*LAYERS[LAYERS.index(layer) :], "checker", "__version__"}
    allowed -= {"sdp"} if layer in ("graphs", "models") else set()
    for path in (ROOT / "relaxations" / layer).rglob("*.py"):
        for module in imported_modules(path):
            package, *rest = module.split(".")
            if package == "relaxations":  # the whole package is the command line's to use
                assert rest[0] in allowed if rest else layer == "cli", f"{path}: {module}"
            assert (layer, package) != ("sdp", "networkx"), path


def own_imports():
    """Return the graph of imports between the package's files, those inside functions included."""
    files = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (ROOT / "relaxations").rglob("*.py")
    }
    graph = nx.DiGraph()
    for module, path in files.items():
        for name in imported_modules(path):
            target = name if name in files else name.rpartition(".")[0]
            if target in files and target != "relaxations":
                graph.add_edge(module, target)
    return graph


def test_no_files_import_each_other_in_a_circle():
    assert next(nx.simple_cycles(own_imports()), None) is None


TRACED = """
import sys
import relaxations as rx

files = set()
sys.setprofile(lambda frame, *_: frame.f_code.co_flags & 1 and files.add(frame.f_code.co_filename))
for path in sys.argv[1:]:
    rx.verify(path)
sys.setprofile(None)
print(*files, sep="\\n")
"""


def test_a_certificate_is_checked_only_by_the_files_that_the_manual_lists(tmp_path):
    """Every function counts that runs during the check, however it was reached."""
    paths = sorted((ROOT / "tests/stored").glob("certificate_*.json"))
    paths.append(tmp_path / "squares")
    rx.solve("cycle:7", "three_point", tol=1e-3).alpha_certificate.save(paths[-1])
    assert len({rx.verify(path).kind for path in paths}) == 7
    loaded = "import relaxations as rx; rx.registered(), rx.verify\n"
    ran = subprocess.check_output([sys.executable, "-c", loaded + TRACED, *paths], text=True)
    prefix = f"{ROOT}/relaxations/"
    used = {line.removeprefix(prefix) for line in ran.splitlines() if line.startswith(prefix)}
    used = {name for name in used if not name.startswith("bounds/certificates/")}
    for page in ("docs/architecture.md", "relaxations/bounds/certificates/__init__.py"):
        text = (ROOT / page).read_text()
        assert sorted(name for name in used if f"`{name}`" not in text) == []


def test_the_generic_search_does_not_know_auto():
    imports, search = own_imports(), "relaxations.stable_sets.search."
    assert not [
        name for name in nx.descendants(imports, search + "driver") if "search.auto" in name
    ]


def test_the_root_has_only_the_layers():
    found = {path.stem for path in (ROOT / "relaxations").iterdir() if path.name[0] != "_"}
    assert found == {*LAYERS, "py", "checker"}


def test_the_search_uses_the_solvers_front_door():
    """`bounds.modelled` is a second door. It is apart because it loads CVXPY."""
    imports = own_imports()
    doors = {"relaxations.sdp", "relaxations.bounds", "relaxations.bounds.modelled"}
    for module in (name for name in imports if name.startswith("relaxations.stable_sets")):
        used = {name for name in imports[module] if name.split(".")[1] in ("sdp", "bounds")}
        assert used <= doors, module
