"""From the steps that a search has recorded to the list of steps in its certificate."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from relaxations.graphs.algorithms.bitsets import to_indices, to_mask
from relaxations.stable_sets.search.proof.steps import Step, places
from relaxations.support.arrays import Ints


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

    def write(self, root: int, names: Ints, factor: int, entries: list[Any]) -> int | None:
        """Append the steps that bound a set, and return the number of the last, if it needs any.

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
            in_graph = to_mask(names[to_indices(vertices)].tolist())
            facts = [numbers.get(part) for part in step.parts]
            numbers[vertices] = len(entries)
            entries.append(written_step(step, in_graph, bound, facts, factor))
        return numbers.get(root)


def written_step(
    step: Step, vertices: int, bound: int, facts: list[int | None], factor: int
) -> Any:
    """Return a step as a certificate has it, given the numbers of the facts about its parts."""
    packed = vertices.to_bytes((vertices.bit_length() + 7) // 8, "little").hex()
    written = {"rule": step.rule, "set": packed, "bound": bound * factor, **step.details}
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
