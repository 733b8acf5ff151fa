"""False claims with mended checksums, none of which the checker may accept."""

import ast
import base64
import gzip
import json
import lzma
import random
import re
import traceback
import zlib
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from support import every_step, whole_alpha

import relaxations as rx
from relaxations import checker
from relaxations.support.stored import write_document

PATH = [[0, 1], [1, 2]]
CYCLE = [[0, 1], [1, 2], [2, 3], [3, 4], [0, 4]]
STAR = [[0, 1], [0, 2], [0, 3]]
NO_TERMS = dict.fromkeys(["inequality", "i", "j", "coefficients", "limits", "multipliers"], ())


def search(edges, weights, upper, *steps, **more):
    """A certificate whose steps are about all the vertices, and claim `upper`, unless they say."""
    everyone = ((1 << len(weights)) - 1).to_bytes(3, "little").hex() if len(weights) < 24 else ""
    steps = [{"set": everyone, "bound": upper} | step for step in steps]
    claim = {"kind": "search", "problem": "stable_set", "lower": 0, "upper": upper, "name": ""}
    return claim | {"edges": edges, "weights": weights, "vertices": [], "steps": steps} | more


def branch(vertices, *automorphisms):
    children = {"with": [None] * len(vertices), "without": None}
    return {"rule": "branch", "vertices": vertices, "automorphisms": automorphisms} | children


def split(*reductions):
    return {"rule": "split", "reductions": reductions, "parts": []}


def presolve(*reductions):
    return {"rule": "presolve", "reductions": reductions, "steps": []}


def order(ranks):
    return {"rule": "order", "ranks": ranks, "with": []}


def cover(cliques, multipliers):
    rest = {"cuts": [], "unit": [1, 1], "ruled_out": [], "without": None}
    return {"rule": "cover", "cliques": cliques, "multipliers": multipliers} | rest


def moments(n, upper, **terms):
    claim = {"kind": "moments", "relaxation": "triangle", "lower": 0, "upper": upper, "name": ""}
    witness = {"Z": [0.0], "sets": [[n]], "terms": NO_TERMS | terms}
    return claim | {"edges": [], "weights": [1.0] * n} | witness


def sum_of_all(n, limit):
    vertices = {"inequality": [0] * n, "i": list(range(n)), "j": list(range(n))}
    return vertices | {"coefficients": [1.0] * n, "limits": [limit], "multipliers": [1.0]}


def point(*near, **more):
    rest = {"places": [], "corrections": [], "denominator": "1", "operations": [], "bits": 0}
    return {"near": near} | rest | more


def program(primal=None, dual=None, **changes):
    """max x, with the triangle 1, x, 4 semidefinite unless the changes say otherwise."""
    terms = {"rows": [0, 1, 2, 3], "columns": [1, 0, 1, 0], "coefficients": [1, 1, 4, 1]}
    sizes = {"variables": 1, "equations": 0, "inequalities": 0, "cones": [["matrix", 2]]}
    claim = {"kind": "program", "relaxation": "", "lower": None, "upper": None, "caveats": []}
    own = {"sense": "maximise"} | sizes | terms | changes
    return claim | {"program": own, "primal": primal, "dual": dual, "alpha": None}


def squares(n, upper, *listed):
    claim = {"kind": "squares", "relaxation": "mine", "lower": 0, "upper": upper, "name": ""}
    listed = [{"factor": [[1, []]], "sets": [[]], "Z": [1]} | square for square in listed]
    return claim | {"edges": [], "weights": [1.0] * n, "automorphisms": [], "squares": listed}


LATE_PAIRS = [[1, [vertex, vertex + 17]] for vertex in range(17)]
FOLDS = {"rule": "search", "folds": True}
TRUE = search(PATH, [1.0] * 3, 2, {"rule": "search"})
FORGERIES = {
    "is not whole, or is negative": search([], [1.0], 0, cover([[0], []], [1, -1])),
    "out of range": search(PATH, [1.0] * 3, 1, branch([]) | {"without": 0}),
    "graph has over 30,000": search([], [1.0] * 30_001, 30_001),
    "over 20,000 vertices": search([], [1.0] * 20_001, 1, {"rule": "search", "set": "ff" * 2501}),
    "too many decimal places": search([], [1.0], 1, places=10**9),
    "no decimal of that many": search([], [0.14], 0.11, places=1),
    "two parts lack an edge": search(PATH, [1.0] * 3, 1, {"rule": "join", "parts": [[None, [0]]]}),
    "neighbours are no clique": search(PATH, [1.0] * 3, 1, presolve(["take", 1])),
    "weights of a fold": search(PATH, [3.0, 1.0, 1.0], 3, presolve(["fold", 1, 0])),
    "funnel lacks an edge": search(STAR, [1.0] * 4, 2, presolve(["funnel", 0, 1])),
    "heavier neighbour": search([[0, 1]], [1.0, 2.0], 1, presolve(["funnel", 0, 1])),
    "no twins": search(PATH, [1.0] * 3, 2, presolve(["merge", 0, 1])),
    "follows no edge": search([], [1.0] * 2, 2, presolve(["crown", [0, 1, 1]])),
    "payers are adjacent": search(
        [[0, 1]], [1.0] * 2, 0, presolve(["crown", [0, 1, 1], [1, 0, 1]])
    ),
    "pays too much": search(PATH, [1.0] * 3, 1, presolve(["crown", [1, 0, 1], [1, 2, 1]])),
    "too little is paid": search(PATH, [1.0] * 3, 1, presolve(["crown", [1, 0, 1]])),
    "no order of the vertices": search(PATH, [1.0] * 3, 2, order([0, 0, 1])),
    "needs a fact": search(PATH, [1.0] * 3, 1, order([0, 1, 2])),
    "bound does not follow": search(PATH, [1.0] * 3, 1, split()),
    "not a permutation": search([], [1.0] * 2, 2, branch([0], [1, 1])),
    "keep the edges": search(PATH, [1.0] * 3, 1, branch([1], [1, 2, 0])),
    "keep the weights": search([[0, 1]], [1.0, 2.0], 1, branch([0], [1, 0])),
    "vertex that is gone": search([[0, 1]], [1.0] * 2, 0, split([0], [1])),
    "vertex is too light": search(PATH, [1.0] * 3, 1, split([1])),
    "exactly one forced": search([], [1.0] * 2, 1, split([0, 1])),
    "rival is too light": search([[0, 1]], [2.0, 1.0], 1, split([0, 1])),
    "forces nothing": search([[0, 1], [1, 2], [1, 3]], [1.0] * 4, 3, split([0, 1])),
    "no contradiction": search(PATH, [1.0] * 3, 2, split([0, 1])),
    "lacks an edge": search(PATH, [1.0] * 3, 1, cover([[0, 1, 2]], [1])),
    "over 5,001 rows": moments(1, 1) | {"sets": [[1]] * 5002},
    "stable set is heavier": search(CYCLE, [1.0] * 5, 1, {"rule": "search"}),
    "a stable set is heavier": search(CYCLE, [3.0] * 5, 1, FOLDS),
    "needs equal weights": search(PATH, [1.0, 3.0, 1.0], 2, FOLDS),
    "folds has too many": search([], [1.0] * 1025, 1025, FOLDS | {"set": list(range(1025))}),
    "set is not stable": TRUE | {"vertices": [0, 1], "lower": 2},
    "too many stable sets": squares(34, 34, {"factor": LATE_PAIRS}),
    r"square 1 fails on the stable set \[0, 1\]": moments(2, 1, **sum_of_all(2, 1.0)),
    "too many terms": squares(1, 1, {"sets": [[0] * 200] + [[]] * 29, "Z": [1] * 465}),
    "wrong number of entries": squares(1, 1, {"sets": [[], [0]]}),
    "graph of a factor": squares(5002, 1) | {"kind": "factor", "relaxation": "theta"},
    "differ in length": program(rows=[0]),
    "other than finite": program(point(float("nan"))),
    "unknown shape": program(cones=[["exponential", 3]]),
    "program is too large": program(variables=10**9),
    "primal point breaks an equation": program(point(2), equations=3, cones=[]),
    "primal point breaks an inequality": program(point(-1), inequalities=3, cones=[]),
    "primal point is not shown to lie": program(
        point(2, places=[0], corrections=["1"], denominator="1" + "0" * 99)
    ),
    "dual point is not shown to lie": program(None, point(1, -0.5, 0.24)),
    "does not cancel": program(None, point(1, -0.4, 0.25)),
    "wrong length": program(point(1, 1)),
    "denominator is not positive": program(point(0, denominator="-1")),
    "numbers are too long": program(point(0, denominator="f" * 3000)),
    "too many bits": program(point(0, bits=10**6)),
    "factor is not whole": program(point(3, operations=[[0, [0], [0.5]]])),
    "cannot be undone": program(point(3, operations=[[0, [0, 0], [1, -1]]])),
    "on neither side": program(),
    "bound is too low": moments(2, 1),
    "too many entries": moments(1, 1) | {"kind": "blocks", "blocks": [{"rows": [0] * 5000}] * 2},
    "claim does not follow": TRUE | {"upper": 1},
    "lower bound is too high": TRUE | {"lower": 1},
    "later version": TRUE | {"version": 10},
    "kind is unknown": TRUE | {"kind": "other"},
    "problem is unknown": TRUE | {"problem": "other"},
    "graph has a loop": TRUE | {"edges": [*PATH, [0, 0]]},
}
GRAPHS = {
    "no line of DIMACS": "p edge 3 2\ne 1 2 e 2 3\n",
    "exactly one line": "p edge 3 2\ne 1 2\np edge 3 2\ne 2 3\n",
    "file has over 30,000": "p edge 30001 0\n",
    "declares 3 edges, and lists 2": "p edge 3 3\ne 1 2\ne 2 3\n",
    "2 of 3 bytes": "11\np edge 3 2\n\0\0",
    "above the diagonal": "11\np edge 3 2\n\1\0\0",
    "two different weights": "p edge 3 2\ne 1 2\ne 2 3\nn 2 9\nn 2 1\n",
    "other vertices or weights": "p edge 4 2\ne 1 2\ne 2 3\n",
    "other edges": "p edge 3 1\ne 1 2\n",
    "is the complement": "p edge 3 1\ne 1 3\n",
    "set has a loop": "p edge 3 3\ne 1 2\ne 2 3\ne 1 1\n",
}
SDPA = "1\n1\n-1\n2\n0 1 1 1 1\n1 1 1 1 1\n"
SDPA_FILES = {
    "integer variables": SDPA + "*INTEGER\n*1\n",
    "no line of an SDPA file": SDPA + "e 1 2\n",
    "too few or too many": "1\n1\n-1\n2 2\n",
    "for a whole number": SDPA.replace("-1", "-1.5"),
    "other sizes": SDPA.replace("-1", "-2"),
    "five numbers": SDPA + "1 1 1 1\n",
    "entry of the SDPA file is out of range": SDPA + "1 1 1 2 1\n",
    "entry twice": SDPA + "1 1 1 1 1\n",
    "other numbers": SDPA.replace("\n2\n", "\n3\n"),
}
OF_SDPA = program(
    point(2), equations=1, inequalities=1, cones=[],
    rows=[0, 0, 1, 2], columns=[0, 1, 0, 0], coefficients=[-1, 2, 1, 1],
)  # fmt: skip
EXPECTATIONS = {"such as": "alpha < 3", "not bound omega": "omega <= 3", "only proved": "alpha = 2"}


def saved(folder, content):
    write_document(path := folder / "claim.json", "relaxations certificate", 8, content)
    return str(path)


def refusing_line(cause, *files, expect=None):
    """Return the line of the checker that refuses these files, which must be for this cause."""
    with pytest.raises(checker.NotProvedError, match=cause) as refusal:
        checker.check_files(*map(str, files), expect=expect)
    error = refusal.value.__cause__ or refusal.value
    return traceback.extract_tb(error.__traceback__)[-2].lineno


def test_each_test_of_the_checker_is_the_one_that_refuses_some_file(tmp_path, monkeypatch):
    """So deleting any of them makes this fail, and so does adding one without a forgery."""
    monkeypatch.setattr(checker, "MOST_LISTED", 30_000)
    monkeypatch.setattr(checker, "MOST_BITS", 10_000)
    monkeypatch.setattr(checker, "MOST_TERMS", 100_000)
    monkeypatch.setattr(checker, "MOST_CASES", 1000)
    lines = {refusing_line(cause, saved(tmp_path, each)) for cause, each in FORGERIES.items()}
    with_a_set = TRUE | {"vertices": [0], "complement": True}
    for cause, text in GRAPHS.items():
        (tmp_path / "graph").write_text(text)
        lines.add(refusing_line(cause, saved(tmp_path, with_a_set), tmp_path / "graph"))
    for cause, text in SDPA_FILES.items():
        (tmp_path / "file").write_text(text)
        lines.add(refusing_line(cause, saved(tmp_path, OF_SDPA), tmp_path / "file"))
    for cause, expect in EXPECTATIONS.items():
        lines.add(refusing_line(cause, saved(tmp_path, TRUE), expect=expect))
    changed = Path(saved(tmp_path, TRUE))
    assert checker.check_files(str(changed)).endswith("at least 0 and at most 2")
    changed.write_text(changed.read_text().replace('"upper": 2', '"upper": 3'))
    lines.add(refusing_line("was changed", changed))
    monkeypatch.setattr(checker, "MOST_NODES", 0)
    lines.add(refusing_line("too long", saved(tmp_path, TRUE)))
    monkeypatch.setattr(checker, "MOST_BYTES", 1000)
    (tmp_path / "bomb").write_bytes(lzma.compress(b" " * 10**6))
    lines.add(refusing_line("over 1,000 bytes", tmp_path / "bomb"))

    nodes = ast.walk(ast.parse(Path(checker.__file__).read_text()))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    assert lines == {call.lineno for call in calls if getattr(call.func, "id", "") == "require"}


@pytest.mark.parametrize("cause", [key for key in FORGERIES if FORGERIES[key]["kind"] == "search"])
def test_verify_refuses_the_same_forgeries(tmp_path, cause, monkeypatch):
    monkeypatch.setattr(checker, "MOST_LISTED", 30_000)
    with pytest.raises(rx.CertificateError):
        rx.verify(saved(tmp_path, FORGERIES[cause]))


@pytest.mark.parametrize("opening", ["[", '{"steps":'])
def test_a_deeply_nested_file_is_refused(tmp_path, opening):
    (path := tmp_path / "deep.gz").write_bytes(gzip.compress(opening.encode() * 10**6))
    with pytest.raises(RecursionError):
        checker.check_files(str(path))
    with pytest.raises(rx.CertificateError):
        rx.verify(path)


@pytest.mark.parametrize("entry", [1, 2**31 - 1, -(2**31)])
@pytest.mark.parametrize("unit", [[1, 1], [10**300, 1], [1, 10**300]])
def test_multipliers_between_non_neighbours_prove_nothing(tmp_path, entry, unit):
    packed = base64.b64encode(zlib.compress(np.full(6, entry, "<i4").tobytes())).decode()
    claim = search([], [1.0] * 3, 2, {"rule": "matrix", "matrix": packed, "unit": unit})
    with pytest.raises((ValueError, OverflowError)), np.errstate(over="ignore"):
        checker.check_files(saved(tmp_path, claim))


def places_in(content):
    for key, value in content.items() if isinstance(content, dict) else enumerate(content):
        yield content, key
        if isinstance(value, dict | list):
            yield from places_in(value)


def mutate(steps, rng):
    """Change one entry of one step, at any depth."""
    step = rng.choice(every_step(steps))
    holder, key = rng.choice([*places_in(step), *((step, key) for key in step)])
    old = holder[key]
    if key == "set" and isinstance(old, str):
        holder[key] = bytes(byte | rng.getrandbits(8) for byte in bytes.fromhex(old)).hex()
    elif isinstance(old, list) and old:
        holder[key] = rng.choice([old[1:], old[:-1], old[::-1], old + old[:1], []])
    elif isinstance(old, int):
        holder[key] = rng.choice([old - 1, old + 1, 0, 2 * old, None, -old, old + 0.5, True])
    else:
        holder[key] = rng.choice(
            [0, None, "search", "split", "take", "fold", "merge", len(steps) - 2]
        )


@pytest.mark.parametrize("seed", range(12))
def test_no_mutation_proves_a_bound_under_alpha(seed, weak_search):
    """Each step then claims just what its rule gives, which is the best that a forger can do."""
    rng = random.Random(seed)
    graph = (
        nx.gnp_random_graph(24, 0.2, seed) if seed % 3 else nx.circulant_graph(17 + seed, [1, 4])
    )
    weights = [rng.randint(1, 1 + seed % 2 * 8) for _ in graph]
    found = rx.max_stable_set(graph, weights=weights, certificate=True, patience=seed % 4 // 2)
    unit = np.gcd.reduce(weights)
    exact = checker.edge_list(graph.edges, [weight // int(unit) for weight in weights])
    alpha, text = whole_alpha(graph, weights) // unit, json.dumps(found.certificate.steps)
    assert checker.check_steps(exact, json.loads(text)) == alpha
    for _ in range(60):
        steps = json.loads(text)
        for _ in range(rng.randint(1, 3)):
            mutate(steps, rng)
        for step in every_step(
            steps
        ):  # All claims fall by 1, and those that are refused rise again.
            step["bound"] = max(step["bound"] - 1, 0) if type(step["bound"]) is int else 0
        assert least_bound(exact, steps) >= alpha


def least_bound(graph, steps):
    for _ in range(3 * len(every_step(steps))):
        try:
            return checker.check_steps(graph, steps)
        except checker.NotProvedError as error:
            if "does not follow" not in str(error) and "is heavier" not in str(error):
                break
            inner = steps
            for number in re.findall(r"step (\d+):", str(error)):
                step = inner[int(number)]
                inner = step.get("steps")
            step["bound"] += 1
        except (TypeError, ValueError, LookupError, ArithmeticError, zlib.error):
            break
    return Fraction(10**9)
