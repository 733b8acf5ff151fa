"""The whole state of a search: a tree for each kernel of the graph. It can be saved and resumed."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from relaxations.checker import MOST_VERTICES
from relaxations.graphs.algorithms.bitsets import to_indices
from relaxations.graphs.algorithms.decomposition import Decomposition, Piece, Removal
from relaxations.graphs.formats.source import read_bytes
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import bound_in_both_readings, common_step, exact_sum, on_grid
from relaxations.stable_sets.answer import Moment
from relaxations.stable_sets.search.large import LargeKernel, is_too_large_to_branch
from relaxations.stable_sets.search.prepared import Prepared
from relaxations.stable_sets.search.proof.derivation import Derivation, combined, written_set
from relaxations.stable_sets.search.proof.steps import Step
from relaxations.stable_sets.search.tree import Node, Tree
from relaxations.support import costs
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import RelaxationsError, StoreError, TooLargeError
from relaxations.support.machine import require_memory
from relaxations.support.stored import DAMAGE, describe_damage, parse_document, write_document

FORMAT, VERSION = "relaxations checkpoint", 6


@dataclass
class Forest:
    """Each tree counts weight in one of the `units`, so that its weights are whole and coprime."""

    prepared: Prepared
    decomposition: Decomposition
    """That of the prepared graph."""
    initial_bound: float | None
    weight_error: float = 0.0
    """How far the pieces' weights are from the graph's: version 1 rounded them to a grid."""
    reductions: list[list[int]] | None = None
    """What presolve did, as a certificate has it. None means that no certificate is wanted."""
    trees: dict[int, Tree] = field(default_factory=dict)
    units: dict[int, Fraction] = field(default_factory=dict)
    counts: Counter[str] = field(default_factory=Counter)
    history: list[Moment] = field(default_factory=list)

    def __post_init__(self) -> None:
        kernels = sorted(self.decomposition.kernels(), key=lambda item: len(item[1].vertices))
        for index, piece in kernels:
            step = common_step(piece.weights.tolist())
            self.units[index] = unit = step * self.prepared.unit
            self.trees[index] = tree = self._new_tree(piece, piece.weights / float(step))
            tree.floor = math.floor(Fraction(self.initial_bound or 0) / unit)
            tree.steps = None if self.reductions is None else []

    def _new_tree(self, piece: Piece, weights: Floats) -> Tree:
        if (n := len(weights)) == 1:
            return Tree(np.zeros((1, 1), dtype=bool), weights, [], incumbent=1)
        graph = replace(self.decomposition.subgraph(piece), vertex_weights=weights)
        nodes = [Node(0, (1 << n) - 1, int(exact_sum(weights)))]
        if self.reductions is None and is_too_large_to_branch(graph):
            return LargeKernel(np.zeros((0, 0), dtype=bool), weights, nodes, graph=graph)
        if self.reductions is not None and n > MOST_VERTICES:
            raise TooLargeError(
                f"presolve leaves a part of {n:,} vertices, and for a certificate the limit is "
                f"{MOST_VERTICES:,}"
            )
        require_memory(costs.SEARCH_BYTES_PER_PAIR * n * n, f"a certificate on {n:,} vertices")
        return Tree(graph.adjacency, weights, nodes)

    def open_trees(self) -> list[Tree]:
        """Return those that are still to be searched by branching."""
        trees = self.trees.values()
        return [tree for tree in trees if tree.is_open and not isinstance(tree, LargeKernel)]

    def large_kernels(self) -> list[LargeKernel]:
        return [tree for tree in self.trees.values() if isinstance(tree, LargeKernel)]

    def best_set(self) -> Ints:
        sizes = {k: tree.weight(tree.incumbent) * self.units[k] for k, tree in self.trees.items()}
        taken = np.zeros(self.decomposition.graph.n, dtype=bool)
        for index in self.decomposition.winning_kernels(sizes):
            vertices = self.decomposition.pieces[index].vertices
            taken[vertices[to_indices(self.trees[index].incumbent)]] = True
        return self.prepared.unfolded(np.flatnonzero(taken[self.decomposition.stand_ins()]))

    def upper(self) -> Fraction:
        return self._total(lambda tree: tree.upper) + Fraction(self.weight_error)

    def _total(self, value: Callable[[Tree], int]) -> Fraction:
        """Combine a weight from each tree into one of the original graph."""
        values = {index: value(tree) * self.units[index] for index, tree in self.trees.items()}
        total = self.decomposition.fold(values, lambda parts: sum(parts, Fraction()), max)[0]
        return total + self.prepared.offset * self.prepared.unit

    def proof(self) -> tuple[list[Any], Fraction]:
        """Return the steps of a certificate, and the bound on α that they prove."""
        assert self.reductions is not None
        prepared, entries = self.prepared, list[Any]()
        step = common_step(np.unique(prepared.whole_weights).tolist())
        unit, facts = step * prepared.unit, {}
        for index, tree in self.trees.items():
            names = prepared.name_of[self.decomposition.pieces[index].vertices]
            derivation = Derivation(tree.steps or [], tree.weight)
            factor = int(self.units[index] / unit)
            facts[index] = derivation.write(tree.root().candidates, names, factor, entries)
        whole = self.decomposition.fold(
            facts, partial(combined, "split", entries), partial(combined, "join", entries)
        )[0]
        if not self.reductions:
            return entries, whole.bound * unit
        total, everyone = whole.bound + int(prepared.offset / step), np.arange(prepared.original.n)
        presolve = {"rule": "presolve", "set": written_set(everyone), "bound": total}
        return [presolve | {"reductions": self.reductions, "steps": entries}], total * unit

    def record(self, seconds: float) -> Moment:
        """Add the two bounds to the history, which keeps each change and the latest moment."""
        size = self._total(lambda tree: tree.weight(tree.incumbent))
        if self.weight_error:
            size = exact_sum(self.prepared.original.weights[self.best_set()])
        upper = bound_in_both_readings(
            self.upper(), self.prepared.given_places, self.prepared.places > 0
        )
        now, last = Moment(seconds, float(size), upper), self.history[-2:]
        if len(last) == 2 and last[0][1:] == last[1][1:]:
            self.history.pop()
        self.history.append(now)
        return now

    def save(self, path: str | Path) -> None:
        """Write a checkpoint. It holds the presolve's result, so it outlives changes to that."""
        content = {
            "fingerprint": self.prepared.original.fingerprint,
            "prepared": self.prepared.to_json(),
            "initial_bound": self.initial_bound,
            "weight_error": self.weight_error,
            "counts": self.counts,
            "pieces": [_piece_entry(piece) for piece in self.decomposition.pieces],
            "trees": [
                [index, hex(tree.incumbent), [_node_entry(node) for node in tree.open_nodes]]
                for index, tree in self.trees.items()
            ],
            "rounds": [
                [index, tree.aim, [_node_entry(node) for node in tree.postponed]]
                for index, tree in self.trees.items()
                if tree.aim
            ],
            "history": self.history,
            "reductions": self.reductions,
            "steps": [
                [index, list(map(_step_entry, tree.steps))]
                for index, tree in self.trees.items()
                if tree.steps
            ],
        }
        write_document(path, FORMAT, VERSION, content)

    @classmethod
    def read(
        cls, path: str | Path, graph: Graph, initial_bound: float | None, is_recorded: bool = False
    ) -> "Forest":
        try:
            content = parse_document(read_bytes(path), FORMAT, VERSION)
            if content["fingerprint"] != graph.fingerprint:
                raise ValueError("it is about another graph, vertex order or weights")
            if content["initial_bound"] != initial_bound:
                raise ValueError(f"it was made with initial_bound={content['initial_bound']}")
            if ((reductions := content.get("reductions")) is not None) != is_recorded:
                raise ValueError(f"it was made with certificate={not is_recorded}")
            pieces = [_piece(**entry) for entry in content["pieces"]]
            moved = (
                on_grid(graph.weights)[1] if content["version"] == 1 else content["weight_error"]
            )
            prepared = Prepared.from_json(graph, content.get("prepared", {}))
            decomposition = Decomposition.from_pieces(prepared.graph, pieces)
            forest = cls(prepared, decomposition, initial_bound, float(moved), reductions)
            for index, recorded in content.get("steps", []):
                forest.trees[index].steps = [_step(*each) for each in recorded]
            forest.counts.update(content["counts"])
            for index, incumbent, nodes in content["trees"]:
                forest.trees[index].incumbent = int(incumbent, 16)
                forest.trees[index].nodes = [_node(*entry) for entry in nodes]
            for index, aim, nodes in content.get("rounds", []):
                forest.trees[index].aim = int(aim)
                forest.trees[index].postponed = [_node(*entry) for entry in nodes]
            forest.history = [Moment(*map(float, each)) for each in content.get("history", [])]
        except (*DAMAGE, RelaxationsError) as error:
            raise StoreError(f"cannot resume from {path}: {describe_damage(error)}") from None
        return forest


def _piece_entry(piece: Piece) -> dict[str, Any]:
    own = slice(None if piece.kind == "kernel" else 0)
    arrays = {"vertices": piece.vertices[own].tolist(), "weights": piece.weights[own].tolist()}
    return vars(piece) | arrays | {"removals": list(piece.removals)}


def _piece(removals: list[Any], vertices: list[int], weights: list[float], **rest: Any) -> Piece:
    return Piece(
        [Removal(*each) for each in removals], np.array(vertices, int), np.array(weights), **rest
    )


def _step_entry(step: Step) -> list[Any]:
    rule, vertices, constant, details, parts, offsets = step
    return [rule, hex(vertices), constant, details, list(map(hex, parts)), offsets]


def _step(rule: str, vertices: str, constant: int, details: Any, parts: Any, offsets: Any) -> Step:
    return Step(rule, int(vertices, 16), constant, details, [int(p, 16) for p in parts], offsets)


def _node_entry(node: Node) -> list[Any]:
    splits = [[hex(plus), hex(minus), gamma] for plus, minus, gamma in node.splits]
    estimate = None if node.estimate == math.inf else float(node.estimate)
    return [hex(node.chosen), hex(node.candidates), node.bound, splits, estimate]


def _node(
    chosen: str, candidates: str, bound: int, splits: list[Any], estimate: float | None
) -> Node:
    parsed = tuple((int(plus, 16), int(minus, 16), gamma) for plus, minus, gamma in splits)
    return Node(
        int(chosen, 16),
        int(candidates, 16),
        bound,
        parsed,
        math.inf if estimate is None else estimate,
    )
