"""The 0/1 lifts X̂ = [X x; xᵀ 1] of Baniasadirad, On the depth of the branch and bound tree.

Every lift takes these options:

- `nonnegative=False` drops X̂ ≥ 0. That gives ϑ only together with `per_edge=True`, which
  replaces A_G•X = 0 by an equation for each edge; §4.6 of the thesis omits the condition.
- `cuts=True` adds (4.17): X + J − xeᵀ − exᵀ ≥ 0 and xeᵀ − X ≥ 0. `solve` adds them in rounds.
- `beta=β` adds Xe = βx, as in (5.4).
- `splits=[(v, γ), …]` adds Xv = γx for each pair, as in (6.3) and (8.1).

With weights, w takes the place of e in the objective and in (5.4).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from relaxations.graphs.graph import Graph
from relaxations.models.cuts import pair_cuts
from relaxations.models.pieces import cp, lift_interior
from relaxations.models.registry import relaxation
from relaxations.models.structures import Sign
from relaxations.support import costs
from relaxations.support.errors import OptionError
from relaxations.support.machine import require_memory

Splits: TypeAlias = Sequence[tuple[Any, float]]

LIFT = {
    "sense": "max",
    "weighted": True,
    "interior": lift_interior,
    "restricting": ("beta", "splits"),
    "separate": lambda graph, lift, **_: pair_cuts(lift),
    "separate_if": "cuts",
}
SQUARED = LIFT | {"to_alpha": lambda value, graph: math.sqrt(max(value, 0.0))}


@relaxation(
    "lift_4_6", shown_as="lift (4.6)", source="Baniasadirad (4.6)", equal_to="theta_prime", **LIFT
)
def lift_4_6(
    graph: Graph,
    nonnegative: bool = True,
    per_edge: bool = False,
    cuts: bool = False,
    beta: float | None = None,
    splits: Splits = (),
) -> cp.Problem:
    """ϑ′ = max eᵀx : X̂ ⪰ 0, X̂ ≥ 0, diag X = x, A_G•X = 0.

    Baniasadirad, (4.6).

    Parameters
    ----------
    graph : Graph
        The graph.
    nonnegative : bool, default True
        Whether to require X̂ ≥ 0.
    per_edge : bool, default False
        Whether to require X_ij = 0 on each edge, in place of the one equation A_G•X = 0.
    cuts : bool, default False
        Whether to add X_ij ≤ x_i and x_i + x_j ≤ 1 + X_ij for all pairs.
    beta : float, optional
        Adds Xw = βx, which keeps only the sets of weight β. The optimum then does not bound α.
    splits : sequence of pairs, default ()
        Adds Xv = γx for each pair (v, γ). The optimum then does not bound α.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("atlas:41", "lift_4_6").value, 4)
    2.0
    >>> round(rx.solve("atlas:41", "lift_4_6", nonnegative=False).value, 4)
    2.3059
    """
    X, x, constraints = _lift(graph, nonnegative, per_edge, cuts, beta, splits)
    return cp.Problem(cp.Maximize(graph.weights @ x), [*constraints, _diagonal(X) == x])


@relaxation(
    "lift_4_7",
    shown_as="lift (4.7)",
    source="Baniasadirad (4.7)",
    equal_to="theta_prime",
    **SQUARED,
)
def lift_4_7(
    graph: Graph,
    nonnegative: bool = True,
    per_edge: bool = False,
    cuts: bool = False,
    beta: float | None = None,
    splits: Splits = (),
) -> cp.Problem:
    """ϑ′² = max J•X : X̂ ⪰ 0, X̂ ≥ 0, diag X = x, A_G•X = 0.

    Baniasadirad, (4.7).

    Parameters
    ----------
    graph : Graph
        The graph.
    nonnegative : bool, default True
        Whether to require X̂ ≥ 0.
    per_edge : bool, default False
        Whether to require X_ij = 0 on each edge, in place of the one equation A_G•X = 0.
    cuts : bool, default False
        Whether to add X_ij ≤ x_i and x_i + x_j ≤ 1 + X_ij for all pairs.
    beta : float, optional
        Adds Xw = βx, which keeps only the sets of weight β. The optimum then does not bound α.
    splits : sequence of pairs, default ()
        Adds Xv = γx for each pair (v, γ). The optimum then does not bound α.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("cycle:5", "lift_4_7").value, 4)
    5.0
    """
    (X, x, constraints), w = _lift(graph, nonnegative, per_edge, cuts, beta, splits), graph.weights
    return cp.Problem(cp.Maximize(w @ X @ w), [*constraints, _diagonal(X) == x])


@relaxation(
    "lift_4_18",
    shown_as="lift (4.18)",
    source="Baniasadirad (4.18)",
    equal_to="theta_prime",
    **SQUARED,
)
def lift_4_18(
    graph: Graph,
    nonnegative: bool = True,
    per_edge: bool = False,
    cuts: bool = False,
    beta: float | None = None,
    splits: Splits = (),
) -> cp.Problem:
    """ϑ′² = max J•X : X̂ ⪰ 0, X̂ ≥ 0, I•X = eᵀx, A_G•X = 0.

    Baniasadirad, (4.18).

    Parameters
    ----------
    graph : Graph
        The graph.
    nonnegative : bool, default True
        Whether to require X̂ ≥ 0.
    per_edge : bool, default False
        Whether to require X_ij = 0 on each edge, in place of the one equation A_G•X = 0.
    cuts : bool, default False
        Whether to add X_ij ≤ x_i and x_i + x_j ≤ 1 + X_ij for all pairs.
    beta : float, optional
        Adds Xw = βx, which keeps only the sets of weight β. The optimum then does not bound α.
    splits : sequence of pairs, default ()
        Adds Xv = γx for each pair (v, γ). The optimum then does not bound α.

    Returns
    -------
    cvxpy.Problem
        The program.

    Examples
    --------
    >>> round(rx.solve("petersen", "lift_4_18").value, 3)
    16.0
    """
    (X, x, constraints), w = _lift(graph, nonnegative, per_edge, cuts, beta, splits), graph.weights
    if not w.all():  # the constraints would leave these rows unbounded, to no purpose
        constraints.append(_diagonal(X)[w == 0] == x[w == 0])
    return cp.Problem(cp.Maximize(w @ X @ w), [*constraints, w @ _diagonal(X) == w @ x])


def infeasibility_test(graph: Graph, splits: Splits) -> cp.Problem:
    """min λ ≥ 0 : the constraints of (4.6), eᵀx ≥ 1, and Xv = γx + λ·res for each split.

    Baniasadirad, (6.15). If the optimum is positive, no non-empty stable set has vᵀx = γ. The
    residual res is taken at the mean of the single vertices. The thesis takes it at x = e/2n,
    which breaks eᵀx ≥ 1, so that its program can be infeasible.

    >>> from relaxations.graphs.load import as_graph
    >>> problem = infeasibility_test(as_graph("complete:3"), [([1, 1, 0], 2)])
    >>> bool(problem.solve(solver="CLARABEL") > 0.5)
    True
    """
    X, x, constraints = _lift(graph, True, False, False, None, ())
    share = cp.Variable(name="lambda")
    for v, gamma in _checked(graph, splits):
        constraints.append(X @ v == gamma * x + share * (v - gamma) / graph.n)
    constraints += [_diagonal(X) == x, cp.sum(x) >= 1, share >= 0, share <= 1]
    return cp.Problem(cp.Minimize(share), constraints)


def signed_lift(graph: Graph, on_edges: Sign, off_edges: Sign) -> cp.Problem:
    """The lift with these signs of X_ij, whose optimum is that of (T1) with the same signs."""
    n = graph.n
    X_hat = cp.Variable((n + 1, n + 1), symmetric=True, name="X_hat")
    constraints = [X_hat >> 0, X_hat[n, n] == 1, _diagonal(X_hat)[:n] == X_hat[:n, n]]
    for sign, pairs in ((on_edges, graph.edges), (off_edges, graph.complement().edges)):
        if sign != "free" and len(pairs):
            X = X_hat[pairs[:, 0], pairs[:, 1]]
            constraints.append({"zero": X == 0, "nonnegative": X >= 0, "nonpositive": X <= 0}[sign])
    return cp.Problem(cp.Maximize(graph.weights @ X_hat[:n, n]), constraints)


def _lift(
    graph: Graph, nonnegative: bool, per_edge: bool, cuts: bool, beta: float | None, splits: Splits
) -> tuple[cp.Expression, cp.Expression, list[cp.Constraint]]:
    n, (i, j) = graph.n, graph.edges.T
    X_hat = cp.Variable((n + 1, n + 1), symmetric=True, name="X_hat")
    X, x = X_hat[:n, :n], X_hat[:n, n]
    constraints = [X_hat >> 0, X_hat[n, n] == 1, (X[i, j] if per_edge else cp.sum(X[i, j])) == 0]
    if nonnegative:
        constraints.append(X_hat >= 0)
    if cuts:
        require_memory(costs.ALL_CUTS_BYTES_PER_PAIR * n * n, f"every cut on {n:,} vertices")
        a, b = np.triu_indices(n, 1)
        constraints += [X[a, b] + 1 >= x[a] + x[b], X[a, b] <= x[a], X[a, b] <= x[b]]
    sums = [*splits, (graph.weights, beta)] if beta is not None else splits
    constraints += [X @ v == gamma * x for v, gamma in _checked(graph, sums)]
    return X, x, constraints


def _diagonal(X: cp.Expression) -> cp.Expression:
    return X[np.diag_indices(X.shape[0])]


def _checked(graph: Graph, splits: Splits) -> Splits:
    try:
        pairs = [(np.asarray(v, dtype=float), float(gamma)) for v, gamma in splits]
    except (TypeError, ValueError):
        raise OptionError(
            "splits must be pairs of a vector and a number, and beta a number"
        ) from None
    if any(v.shape != (graph.n,) or not np.isfinite([*v, gamma]).all() for v, gamma in pairs):
        raise OptionError(f"a split needs {graph.n} finite numbers for v, and a finite γ")
    return pairs
