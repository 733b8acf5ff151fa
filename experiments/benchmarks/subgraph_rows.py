"""Bounds on codes from an LP whose rows are cliques, and α of some subgraphs with all their images.

A vertex is a word, read as a binary number. A word's weight is its number of ones.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.optimize import linprog
from scipy.sparse.csgraph import connected_components

import relaxations as rx
from experiments.common.harness import Experiment, Row

LARGEST_TRIED, SECONDS_EACH = 520, 120
UNIT = 10**9
"""The multipliers in a certificate are whole multiples of 1 over this."""


class Code(NamedTuple):
    """A graph of words, with its cliques, generators of its symmetry, and subgraphs by name."""

    graph: rx.Graph
    cliques: list[list[int]]
    symmetries: list[np.ndarray]
    subgraphs: dict[str, np.ndarray]


def z_channel(length: int) -> Code:
    """A word makes a clique with all those one bit above it, and with all those one bit below."""
    words, bits = _words(length)
    cliques = [
        sorted({word, *(change(word, 1 << place) for place in range(length))})
        for word in words.tolist()
        for change in (lambda word, bit: word | bit, lambda word, bit: word & ~bit)
    ]
    moved = 1 - bits, np.roll(bits, 1, axis=1), bits[:, [1, 0, *range(2, length)]]
    subgraphs = {}
    for name, in_range in _ranges("weight", bits.sum(axis=1)):
        subgraphs[name] = in_range
        for count in range(1, length // 2 + 1):
            for more, at_start in _ranges(f"in the first {count}:", bits[:, :count].sum(axis=1)):
                subgraphs[f"{name}, {more}"] = in_range & at_start
    graph = rx.as_graph(f"1zc.{len(words)}")
    return Code(graph, cliques, list(map(_numbers, moved)), _distinct(subgraphs))


def one_deletion(length: int) -> Code:
    """The words that have one subword are a clique, and so are the subwords of one word."""
    words, bits = _words(length)
    cliques = [sorted(_subwords(word, length + 1)) for word in range(2 * len(words))]
    having: list[list[int]] = [[] for _ in range(len(words) // 2)]
    for word in words.tolist():
        for subword in _subwords(word, length):
            having[subword].append(word)
    runs = 1 + (bits[:, 1:] != bits[:, :-1]).sum(axis=1)
    subgraphs = {}
    for name, in_range in _ranges("weight", bits.sum(axis=1)):
        for more, with_runs in _ranges("runs", runs):
            subgraphs[f"{name}, {more}"] = in_range & with_runs
    symmetries = [_numbers(1 - bits), _numbers(bits[:, ::-1])]
    graph = rx.as_graph(f"1dc.{len(words)}")
    return Code(graph, cliques + having, symmetries, _distinct(subgraphs))


def _words(length: int) -> tuple[np.ndarray, np.ndarray]:
    words = np.arange(2**length)
    return words, words[:, None] >> np.arange(length)[::-1] & 1


def _numbers(bits: np.ndarray) -> np.ndarray:
    return bits @ (1 << np.arange(bits.shape[1])[::-1])


def _subwords(word: int, length: int) -> set[int]:
    return {(word >> (place + 1) << place) | (word % (1 << place)) for place in range(length)}


def _ranges(name: str, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Yield each range of the values, widest first, with the words that lie in it."""
    ends = itertools.combinations_with_replacement(np.unique(values).tolist(), 2)
    for low, high in sorted(ends, key=lambda pair: pair[0] - pair[1]):
        text = f"{name} {low}" if low == high else f"{name} {low} to {high}"
        yield text, (low <= values) & (values <= high)


def _distinct(subgraphs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Return the vertices of those that are small enough, smallest first, each under one name."""
    by_content = {}
    for name, is_member in subgraphs.items():
        if 0 < is_member.sum() <= LARGEST_TRIED:
            by_content.setdefault(is_member.tobytes(), (name, np.flatnonzero(is_member)))
    return dict(sorted(by_content.values(), key=lambda each: len(each[1])))


def incidence(sets: list, n: int) -> sp.csr_array:
    rows = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    return sp.csr_array((np.ones(len(rows)), (rows, np.concatenate(sets))), (len(sets), n))


def symmetric_lp(code: Code) -> Callable[[dict[str, int]], np.ndarray]:
    """Return the function from bounds on subgraphs to a solution that is constant on orbits.

    Such a solution meets the rows of all images of a subgraph if it meets the subgraph's own.
    """
    n = code.graph.n
    moves = sum(incidence(list(image[:, None]), n) for image in code.symmetries)
    orbits = incidence(list(connected_components(moves)[1][:, None]), n)
    orbits = orbits[:, np.flatnonzero(orbits.sum(axis=0))]
    of_cliques = sp.csr_array(np.unique((incidence(code.cliques, n) @ orbits).toarray(), axis=0))

    def solution(bounds: dict[str, int]) -> np.ndarray:
        rows = [incidence([code.subgraphs[name]], n) @ orbits for name in bounds]
        limits = [1] * of_cliques.shape[0] + list(bounds.values())
        A = sp.vstack([of_cliques, *rows])
        return orbits @ linprog(-orbits.sum(axis=0), A, limits, method="highs-ipm").x

    return solution


def searched(code: Code, graph: str, subgraph: str, limit: float = SECONDS_EACH) -> Row:
    part = code.graph.subgraph(code.subgraphs[subgraph])
    found = rx.max_stable_set(part, time_limit=limit)
    return {"n": part.n, "size": found.size, "upper": found.upper, "seconds": found.seconds}


def explored(experiment: Experiment, code: Code, known: dict[str, int]) -> pd.DataFrame:
    """Search the smallest subgraph that may cut off the LP's solution, for as long as there is one.

    It may if the solution gives it more than the size of a set that tabu search finds in it.
    """

    @cache
    def size_found(name: str) -> int:
        return rx.stable_sets.local_search(code.graph.subgraph(code.subgraphs[name])).size

    def may_cut(name: str) -> bool:
        return name not in bounds and x[code.subgraphs[name]].sum() > size_found(name) + 0.01

    solution, bounds, rows = symmetric_lp(code), dict(known), []
    x = solution(bounds)
    while (name := next(filter(may_cut, code.subgraphs), None)) is not None:
        case = {"graph": code.graph.name, "subgraph": name}
        (row,) = experiment.rows("subgraphs", [case], partial(searched, code)).to_dict("records")
        at_best, bounds[name] = solution(bounds | {name: row["size"]}), row["upper"]
        if x[code.subgraphs[name]].sum() > row["upper"]:
            x = solution(bounds)
        rows.append(row | {"LP": x.sum(), "LP at best": at_best.sum()})
    return pd.DataFrame(rows)


def images(code: Code, vertices: np.ndarray) -> list[np.ndarray]:
    """Return an automorphism for each image of some vertices."""
    found = {frozenset(vertices.tolist()): np.arange(code.graph.n)}
    waiting = list(found.values())
    while waiting:
        earlier = waiting.pop()
        for symmetry in code.symmetries:
            product = symmetry[earlier]
            if found.setdefault(frozenset(product[vertices].tolist()), product) is product:
                waiting.append(product)
    return list(found.values())


def assembled(code: Code, names: list[str]) -> rx.Certificate:
    """Prove α of each subgraph, and end with a step that has the LP's multipliers."""
    n, steps, facts = code.graph.n, [], []
    sets, limits = list(code.cliques), [1] * len(code.cliques)
    for name in names:
        vertices = code.subgraphs[name]
        found = rx.max_stable_set(code.graph.subgraph(vertices), certificate=True)
        for image in images(code, vertices):
            facts.append([len(steps), vertices.tolist(), image.tolist()])
            sets.append(image[vertices])
            limits.append(found.upper)
        inner = {"reductions": [], "steps": found.certificate.steps}
        steps.append({"rule": "presolve", "set": vertices.tolist(), "bound": found.upper} | inner)
    solved = linprog(-np.ones(n), incidence(sets, n), limits)
    multipliers = [math.ceil(-UNIT * each) for each in solved.ineqlin.marginals.clip(max=0)]
    upper = math.floor(-solved.fun + 1e-4)
    rows = {"cliques": code.cliques, "facts": facts, "cuts": [], "multipliers": multipliers}
    rest = {"unit": [1, UNIT], "ruled_out": [], "without": None}
    steps.append({"rule": "cover", "set": list(range(n)), "bound": upper} | rows | rest)
    with_a_set = rx.max_stable_set(code.graph, node_limit=0, certificate=True).certificate
    return replace(with_a_set, steps=steps, upper=upper)
