"""Points of a model whose variables are moments: a stable set, an interior point, and a start."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from relaxations.bounds.moments.meaning import Meaning
from relaxations.bounds.request import MomentStart
from relaxations.graphs.algorithms.greedy import minimum_degree_set, stable_set_by_priority
from relaxations.graphs.algorithms.local_search import tabu_search
from relaxations.graphs.graph import Graph
from relaxations.graphs.weights import exact_sum
from relaxations.models.pieces import shearer_chance
from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.proof.exact_point import completed, is_feasible
from relaxations.sdp.proof.rounding import largest_errors
from relaxations.support.arrays import Floats, Ints
from relaxations.support.budget import Budget
from relaxations.support.compiling import compiling_allowed
from relaxations.support.exact import round_down

TABU_MOVES_PER_PAIR, MOST_TABU_MOVES = 0.25, 10_000


class Attained(NamedTuple):
    """A value that a feasible point is proved to reach, and that point if it is at hand."""

    value: float = -math.inf
    x: Floats | None = None


def good_set(graph: Graph, start: MomentStart | None, budget: Budget) -> Ints:
    """These relaxations often equal α, and then such a set closes the bracket at little cost."""
    if not graph.weights.any():
        return np.zeros(0, dtype=int)
    best, enough = np.array(minimum_degree_set(graph, budget.with_grace()), dtype=int), math.inf
    if start is not None:
        rounded = stable_set_by_priority(graph.adjacency, np.diagonal(start.M)[: graph.n])
        best = max(best, rounded, key=lambda vertices: graph.weights[vertices].sum())
        enough = start.theta.upper if graph.is_weighted else math.floor(start.theta.upper)
    moves = min(int(TABU_MOVES_PER_PAIR * graph.n**2), MOST_TABU_MOVES)
    rng = np.random.default_rng(0)
    # Only the longest searches are worth waiting for the compiler.
    with compiling_allowed(moves == MOST_TABU_MOVES), budget.catching_ctrl_c():
        return tabu_search(graph.adjacency, graph.weights, best, moves, rng, enough, budget)
    return best


def attained_by(vertices: Ints, meaning: Meaning, budget: Budget) -> Attained:
    """Return what the moments of a stable set prove, or nothing if the model cuts them off."""
    conic, graph = meaning.conic, meaning.graph
    if meaning.generators:
        if meaning.objective_error is None or not meaning.holds_for_every_set:
            return Attained()
        weight = exact_sum(graph.weights[vertices])
        return Attained(round_down(weight - Fraction(meaning.objective_error)))
    is_in = np.isin(np.arange(graph.n + 1), [*vertices, graph.n])
    guess = _with_fixed_values(is_in[meaning.sets[0]].all(axis=1).astype(float), meaning)
    x = completed(conic, np.nan_to_num(guess), ~np.isnan(guess), budget)
    if x is None or not is_feasible(conic, x):
        return Attained()
    terms = zip(conic.c[x != 0].tolist(), x[x != 0].tolist(), strict=True)
    cost = sum(Fraction(c) * Fraction(value) for c, value in terms) + Fraction(conic.offset)
    if conic.radius is not None and conic.radius[[-1]].nnz:
        cost += Fraction(largest_errors(conic.radius[[-1]], x)[0])
    return Attained(round_down(-cost), x)


def interior_point(meaning: Meaning) -> Floats | None:
    """Return y_S = p^|S|, if every variable is a moment."""
    graph = meaning.graph
    sizes = (meaning.sets[0] < graph.n).sum(axis=1)
    x = _with_fixed_values(shearer_chance(graph) ** sizes, meaning)
    return None if np.isnan(x).any() else x


def _with_fixed_values(moments: Floats, meaning: Meaning) -> Floats:
    """Return the variables, with NaN for those that are neither moments nor fixed."""
    plain = meaning.plain
    x = np.where(meaning.sets[1], moments, np.nan)
    x[plain.class_of == plain.zero], x[plain.class_of == plain.one] = 0.0, 1.0
    return x


def carried_over(start: MomentStart, meaning: Meaning) -> tuple[Floats, Floats]:
    """Return variables and multipliers that have the start's entries in the rows in common."""
    assert meaning.matrix is not None
    conic, plain, (number, classes, _, _) = meaning.conic, meaning.plain, meaning.matrix
    ours, theirs = _rows_in_common(start, meaning)
    values, y = np.zeros(len(plain.lower) + 1), np.zeros(len(conic.b))
    values[classes[ours]] = start.M[theirs]
    values[[plain.zero, plain.one]] = 0.0, 1.0
    block = conic.blocks[number]
    assert isinstance(block, MatrixBlock)
    y[slice(*conic.starts[number : number + 2])] = block.entries(placed_dual(start, meaning))
    return values[plain.class_of], y


def theta_multipliers(start: MomentStart, meaning: Meaning) -> Floats:
    """Return the model's multipliers, with that of ϑ or ϑ′ on the blocks that imply its lift."""
    conic, n, (rows, M, Z) = meaning.conic, meaning.graph.n, start.theta.point
    if meaning.matrix is not None:
        return carried_over(MomentStart(rows, M, Z, start.theta), meaning)[1]
    y = np.zeros(len(conic.b))
    for number in meaning.halves:
        form, block = meaning.form_of(number), conic.blocks[number]
        assert form is not None and isinstance(block, MatrixBlock)
        (table, is_difference), vertices = form, rows[:, 0]
        if not is_difference:  # Among the sets with k, the row of k is that of the empty set.
            vertices = np.where(vertices == table.given[0], n, vertices)
        merges = vertices[:, None] == table.rows[:, 0]
        y[slice(*conic.starts[number : number + 2])] = block.entries(merges.T @ Z @ merges)
    return y


def placed_dual(start: MomentStart, meaning: Meaning) -> Floats:
    """Return the start's multiplier as one of the model's moment matrix, if it has one."""
    if meaning.matrix is None:
        return start.Z
    ours, theirs = _rows_in_common(start, meaning)
    Z = np.zeros(meaning.matrix.classes.shape)
    Z[ours] = start.Z[theirs]
    return Z


def _rows_in_common(
    start: MomentStart, meaning: Meaning
) -> tuple[tuple[Ints, ...], tuple[Ints, ...]]:
    assert meaning.matrix is not None
    n, (_, _, rows, is_known) = meaning.graph.n, meaning.matrix
    row_of = {frozenset(each) - {n}: row for row, each in enumerate(start.rows.tolist())}
    theirs = np.full(len(rows), -1)
    for row in np.flatnonzero(is_known).tolist():
        theirs[row] = row_of.pop(frozenset(rows[row].tolist()) - {n}, -1)
    ours = np.flatnonzero(theirs >= 0)
    return np.ix_(ours, ours), np.ix_(theirs[ours], theirs[ours])
