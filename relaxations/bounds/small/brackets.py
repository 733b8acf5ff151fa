"""Proved brackets on ϑ, ϑ′ or ϑ⁺ for many small graphs of one order, from the kernel's matrices."""

from typing import NamedTuple

import numpy as np

from relaxations.bounds.small.workspace import FREE, NONNEGATIVE, NONPOSITIVE, ZERO, Batch, Task
from relaxations.models.structures import Sign
from relaxations.sdp.proof.rounding import eigenvalue_floors, gamma
from relaxations.support import costs
from relaxations.support.arrays import Bools, Floats, Ints
from relaxations.support.compiling import LazyKernel

LARGEST_ORDER = 16
"""On larger graphs, the general solver with LAPACK is as quick."""
CODES = {"zero": ZERO, "nonnegative": NONNEGATIVE, "nonpositive": NONPOSITIVE, "free": FREE}


def _empty_batch(adjacency: Bools) -> Batch:
    count, matrices = len(adjacency), np.zeros((2, *adjacency.shape))
    alpha, iterations = np.zeros((2, count), dtype=np.int64)
    return Batch(adjacency, alpha, np.zeros(count, bool), matrices[0], matrices[1], iterations)


EXAMINE = LazyKernel(
    f"{__package__}.kernels",
    "examine",
    "the solver for small graphs",
    compiling_seconds=costs.COMPILING_SMALL_GRAPHS,
    example=lambda _: (_empty_batch(np.zeros((2, 2, 2), bool)), Task(0, 0, True, True), 0, 0),
)


class Brackets(NamedTuple):
    """Arrays with a number for each graph. With no iterations, a clique cover has met α."""

    alpha: Ints
    lower: Floats
    upper: Floats
    iterations: Ints


def stability_numbers(adjacency: Bools) -> Ints:
    """Return α of each graph in a stack of adjacency matrices."""
    return _examined(adjacency, Task(ZERO, FREE, seeks_cover=False, solves=False)).alpha


def brackets(adjacency: Bools, signs: tuple[Sign, Sign], presolve: bool = True) -> Brackets:
    """Solve the program with these signs on each graph, as accurately as doubles allow.

    >>> found = brackets(rx.as_graph("cycle:5").adjacency[None], ("zero", "free"))
    >>> bool(found.lower[0] <= 5**0.5 <= found.upper[0] <= found.lower[0] + 1e-9)
    True
    """
    on_edges, off_edges = CODES[signs[0]], CODES[signs[1]]
    batch = _examined(adjacency, Task(on_edges, off_edges, bool(presolve), solves=True))
    lower, upper = batch.alpha.astype(float), batch.alpha.astype(float)
    if len(solved := np.flatnonzero(~batch.is_covered)):
        n = adjacency.shape[1]
        kinds = np.where(adjacency[solved], on_edges, off_edges)
        kinds[:, np.arange(n), np.arange(n)] = FREE
        lower[solved] = np.fmax(_lower_bounds(batch.X[solved], kinds), lower[solved])
        upper[solved] = np.fmin(_upper_bounds(batch.Z[solved], kinds), n)
    return Brackets(batch.alpha, lower, upper, batch.iterations)


def _examined(adjacency: Bools, task: Task) -> Batch:
    """Call the kernel on few graphs at a time, so that Ctrl-C is noticed."""
    batch, done = _empty_batch(np.require(adjacency, requirements=["C", "W"])), 0
    cost_of_a_graph = costs.SMALL_GRAPH_PER_FOURTH_POWER * adjacency.shape[1] ** 4
    while done < len(adjacency):
        stop = min(done + 1 + int(EXAMINE.slice_seconds() / cost_of_a_graph), len(adjacency))
        EXAMINE(batch, task, done, stop)
        done = stop
    return batch


def _lower_bounds(X: Floats, kinds: Ints) -> Floats:
    """Give the entries their signs, add δI to make X semidefinite, and divide J•X by the trace."""
    n = X.shape[1]
    X = _symmetric(X)
    X = np.where((kinds == FREE) | (kinds * X > 0), X, 0.0)
    shifts = n * np.maximum(-_least_eigenvalues(X), 0.0)
    total = X.sum(axis=(1, 2)) + shifts - gamma(n * n) * (np.abs(X).sum(axis=(1, 2)) + shifts)
    trace = (np.abs(np.diagonal(X, 0, 1, 2)).sum(axis=1) + shifts) * (1 + gamma(n))
    return total / trace


def _upper_bounds(Z: Floats, kinds: Ints) -> Floats:
    """Where Z + J is a valid multiplier, keep it, and elsewhere make it 0. The bound is −λ_min."""
    Z = _symmetric(Z)
    is_valid = (kinds == ZERO) | ((kinds == NONNEGATIVE) & (Z < -1))
    is_valid |= (kinds == NONPOSITIVE) & (Z > -1)
    return -_least_eigenvalues(np.where(is_valid, Z, -1.0))


def _symmetric(matrices: Floats) -> Floats:
    """Return finite and exactly symmetric matrices, whatever the kernel has left."""
    upper = np.triu(np.nan_to_num(matrices).clip(-1e6, 1e6))
    return upper + np.triu(upper, 1).swapaxes(1, 2)


def _least_eigenvalues(matrices: Floats) -> Floats:
    return eigenvalue_floors(matrices, np.linalg.eigvalsh(matrices)[:, 0])
