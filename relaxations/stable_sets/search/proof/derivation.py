"""From the steps that a search has recorded to the list of steps in its certificate."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from relaxations.graphs.algorithms.bitsets import to_indices
from relaxations.graphs.algorithms.decomposition import Decomposition
from relaxations.stable_sets.search.proof.steps import Step, places
from relaxations.support.arrays import Ints


class Fact(NamedTuple):
    """A bound on some vertices, by the step with this number. With no step, it is their weight."""

    number: int | None
    vertices: Ints
    bound: int


class Derivation:
    """The best bound that the steps prove on each set. Without a step, that is the set's weight.

    A step's parts are smaller than its own set, so the sets are taken in order of size.
    """

    def __init__(self, steps: Iterable[Step], weight: Callable[[int], int]) -> None:
        self._weight = weight
        self._best: dict[int, tuple[int, Step]] = {}
        by_set = defaultdict(list)
        for step in steps:
            if step.vertices not in step.parts:
                by_set[step.vertices].append(step)
        for vertices in sorted(by_set, key=int.bit_count):
            bounded = [(self._bound_by(step), step) for step in by_set[vertices]]
            best = min(bounded, key=lambda each: (each[0], len(each[1].parts)))
            if best[0] < weight(vertices):
                self._best[vertices] = best

    def bound(self, vertices: int) -> int:
        return self._best[vertices][0] if vertices in self._best else self._weight(vertices)

    def _bound_by(self, step: Step) -> int:
        bounds = map(self.bound, step.parts)
        if step.rule == "split":
            return step.constant + sum(bounds)
        return max([step.constant, *map(sum, zip(step.offsets, bounds, strict=True))])

    def write(self, root: int, names: Ints, factor: int, entries: list[Any]) -> Fact:
        """Append the steps that bound a set.

        `names` has the graph's number of each vertex. A weight here is `factor` of the graph's.
        """
        needed, waiting = set(), [root]
        while waiting:
            if (vertices := waiting.pop()) in self._best and vertices not in needed:
                needed.add(vertices)
                waiting += self._best[vertices][1].parts
        numbers: dict[int, int] = {}
        for vertices in sorted(needed, key=lambda each: (each.bit_count(), each)):
            bound, step = self._best[vertices]
            facts = [numbers.get(part) for part in step.parts]
            numbers[vertices] = len(entries)
            entries.append(_written_step(step, names[to_indices(vertices)], bound, facts, factor))
        return Fact(numbers.get(root), names[to_indices(root)], factor * self.bound(root))


def combined(rule: str, entries: list[Any], parts: list[Fact]) -> Fact:
    """Append a `split` or a `join` of some disjoint sets."""
    vertices = np.sort(np.concatenate([np.zeros(0, dtype=int), *(each.vertices for each in parts)]))
    bounds = [each.bound for each in parts]
    bound = sum(bounds) if rule == "split" else max(bounds)
    listed = [
        [each.number, np.searchsorted(vertices, each.vertices).tolist()]
        for each in parts
        if each.number is not None or rule == "join"
    ]
    entries.append({"rule": rule, "set": written_set(vertices), "bound": bound, "parts": listed})
    if rule == "split":
        entries[-1]["reductions"] = []
    return Fact(len(entries) - 1, vertices, bound)


def written_removals(decomposition: Decomposition, names: Ints) -> list[list[Any]]:
    """Return the removals as reductions. A dominated vertex is unconfined, with one rival."""
    name_of, reductions = names.tolist(), []
    for piece in decomposition.pieces:
        for removal in piece.removals:
            pair = [name_of[removal.vertex], name_of[removal.keeper]]
            reductions.append(["merge", *pair] if removal.is_twin else pair)
    return reductions


def written_set(vertices: Ints) -> str | list[int]:
    """Return some vertices as a bit for each in hexadecimal, or as a list if that is shorter."""
    n = int(vertices.max(initial=-1)) + 1
    if len(vertices) * (len(str(n)) + 2) < n / 4:
        return list(vertices.tolist())
    return np.packbits(np.bincount(vertices), bitorder="little").tobytes().hex()


def _written_step(
    step: Step, vertices: Ints, bound: int, facts: list[int | None], factor: int
) -> Any:
    """Return a step as a certificate has it, given the numbers of the facts about its parts."""
    written: dict[str, Any] = {
        "rule": step.rule,
        "set": written_set(vertices),
        "bound": bound * factor,
    }
    written |= step.details
    if "unit" in written:
        written["unit"] = [step.details["unit"][0] * factor, step.details["unit"][1]]
    if step.rule == "branch":
        written |= {"with": facts[:-1], "without": facts[-1]}
    elif step.rule == "cover":
        written["without"] = facts[0] if facts else None
    elif step.rule == "split":
        written["parts"] = [
            [fact, places(to_indices(part), step.vertices)]
            for fact, part in zip(facts, step.parts, strict=True)
            if fact is not None
        ]
    return written
