"""Draws a search for a set, a colouring, a cut or a code, and checks what its answer says."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import networkx as nx

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.forms import Edges
from experiments.soundness.instances import FLAG, Instance
from experiments.soundness.oracles import Oracle, chromatic_number, max_cut_weight

SEARCH = {
    "presolve": FLAG, "node_limit": [None, None, 0, 1, 3], "moves_per_vertex": [0, 0, 10],
    "relaxation": ["theta", "theta_prime"], "warm_start": FLAG, "early_fathoming": FLAG,
    "parent_dual": FLAG, "early_branching": FLAG, "heuristics": FLAG,
}  # fmt: skip
ROUNDING = {"samples": [1, 64], "tol": [0.5, 1e-4]}
METHOD_OPTIONS = {
    "auto": SEARCH | {"patience": [0, 0.03, 1], "certificate": [False, True, True]},
    "greedy": {},
    "local_search": {"moves_per_vertex": [0, 20]},
    "goemans_williamson": ROUNDING,
    "benson_ye": ROUNDING | {"complete": FLAG},
    "ujvari": {"tol": [0.5, 1e-5], "complete": FLAG},
    "perfect": {"warm_start": FLAG},
    "wilson": SEARCH | {"simplicial": FLAG, "skip_bounds": FLAG},
    "baniasadirad": SEARCH | {"x_tilde": ["cover", "degree", "rounded"], "beta": FLAG},
    "splits": SEARCH | {"vector": ["6.5", "6.7", "6.8"], "infeasibility_test": FLAG, "beta": FLAG},
}
TIME_LIMITS = [0, 0.003, 1, 1, 1]
EDGE_WEIGHTS = {
    "none": None,
    "whole": lambda rng: float(rng.randint(1, 9)),
    "signed": lambda rng: rng.choice([-1, 1]) * rng.uniform(0.1, 3),
    "tiny": lambda rng: rng.randint(1, 4) * 1e-99,
    "mixed": lambda rng: rng.choice([1e-100, 1e-7, -1.0, 5.0, 1e18, 1e100]),
}
LARGEST_FOR_POWERS = 7


def false_claims_of_a_search(instance: Instance, run: Row) -> Iterator[str]:
    """Draw a stable set method, and put the problem to it as a stable set, clique or cover."""
    rng, graph = instance.rng, instance.graph
    unweighted = ("ujvari", "perfect") if instance.is_weighted else ()
    names = [name for name in rx.stable_sets.METHODS if name not in unweighted]
    method = rng.choice(names + ["auto"] * 3)
    function = rng.choice([rx.max_stable_set, rx.max_clique, rx.min_vertex_cover])
    options = instance.choose(METHOD_OPTIONS[method] | {"time_limit": TIME_LIMITS})
    run.update(method=method, problem=function.__name__, options=options)
    given = nx.complement(graph) if function is rx.max_clique else graph
    source, keywords, vertex_of = instance.given(given, run)
    found = function(source, method, seed=rng.getrandbits(16), **keywords, **options)
    vertices = [vertex_of[label] for label in found.vertices]
    run["status"] = "optimal" if found.optimal else "not optimal"

    weight = sum(Fraction(instance.weights[vertex]) for vertex in vertices)
    if function is rx.min_vertex_cover:
        stable, best = set(graph) - set(vertices), instance.signed_total - instance.alpha
        is_bound_true = found.lower <= best
    else:
        stable, best = vertices, instance.alpha
        is_bound_true = found.upper >= best
    if graph.subgraph(stable).number_of_edges() or found.size not in (weight, float(weight)):
        yield "the set is not what it is said to be"
    if not is_bound_true:
        yield "the bound is false"
    if found.optimal and weight != best:
        yield "it is not optimal"
    if found.certificate is not None:
        run["certificate of a search"] = "checked"
        verified = rx.verify(found.certificate)
        if not verified.lower <= best <= verified.upper:
            yield "the certificate is false"


def false_claims_of_a_colouring(instance: Instance, run: Row) -> Iterator[str]:
    """The graph may bring vertex weights, which must not count."""
    rng, graph = instance.rng, instance.graph
    method = rng.choice(["dsatur"] * 5 + list(rx.stable_sets.METHODS))
    run.update(method=method, options=instance.choose({"time_limit": TIME_LIMITS}))
    source, keywords, vertex_of = instance.given(graph, run)
    keywords.pop("weights", None)
    found = rx.colour(source, method, **run["options"], **keywords)
    run["status"] = "optimal" if found.optimal else "not optimal"

    colours = {vertex_of[label]: colour for label, colour in found.colours.items()}
    if any(colours[u] == colours[v] for u, v in graph.edges):
        yield "the colouring is not proper"
    if found.size != len(set(colours.values())):
        yield "it has another number of colours"
    chi = chromatic_number(instance.oracle.graph)
    if found.lower > chi or (found.optimal and found.size != chi):
        yield "the bound on χ is false"


def false_claims_of_a_cut(instance: Instance, run: Row) -> Iterator[str]:
    """Some edges are repeated, and some of a weighted graph have no weight, which means 1."""
    rng, graph = instance.rng, instance.oracle.graph
    kind = run["edge weights"] = rng.choice(list(EDGE_WEIGHTS))
    rows = [tuple(sorted(edge)) for edge in graph.edges]
    if (draw := EDGE_WEIGHTS[kind]) is not None:
        rows += rng.choices(rows, k=rng.choice([0, 0, 2])) if rows else []
        rows = [
            (*edge, draw(rng)) if k == 0 or rng.random() < 0.95 else edge
            for k, edge in enumerate(rows)
        ]
    choices = {"time_limit": [None, *TIME_LIMITS], "tol": [0.5, 1e-2, 1e-5], "samples": [1, 64]}
    run["options"] = instance.choose(choices)
    source, reading = instance.in_some_form(Edges(len(graph), rows), run)
    cut = rx.stable_sets.max_cut(source, **run["options"], **reading)

    labels = list(rx.as_graph(source, **reading).labels)
    side = set(map(labels.index, cut.vertices))
    weighted = [(u, v, Fraction(weight[0] if weight else 1)) for u, v, *weight in rows]
    size = sum(weight for u, v, weight in weighted if (u in side) != (v in side))
    if abs(Fraction(cut.size) - size) > sum(abs(weight) for *_, weight in weighted) / 2**51:
        yield "the cut has another weight"
    if not max_cut_weight(len(graph), weighted) <= cut.upper < math.inf:
        yield "the bound on the cut is false"


def false_claims_of_a_capacity(instance: Instance, run: Row) -> Iterator[str]:
    """Θ lies between α and ϑ, with no weights."""
    graph = instance.oracle.graph
    powers = [1, 2] if len(graph) <= LARGEST_FOR_POWERS else [1]
    run["options"] = instance.choose({"max_power": powers, "time_limit": TIME_LIMITS})
    source, reading = instance.in_some_form(Edges(len(graph), list(graph.edges)), run)
    given = rx.as_graph(source, instance.weights[: len(graph)], **reading)
    found = rx.stable_sets.shannon_capacity(given, **run["options"])

    vertex_of = {label: vertex for vertex, label in enumerate(given.labels)}
    words = [[vertex_of[letter] for letter in word] for word in found.code]
    for one, other in itertools.combinations(words, 2):
        if all(a == b or graph.has_edge(a, b) for a, b in zip(one, other, strict=True)):
            yield "two words of the code can be confused"
    if Fraction(found.lower) ** found.power > len(words):
        yield "the code does not give the lower bound"
    if found.upper < Oracle(graph, [1] * len(graph)).theta.least:
        yield "the upper bound is under ϑ, from which it must come"
