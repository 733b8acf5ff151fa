"""Draws models that CVXPY rounds or approximates, whose optimum is known from their typed form.

The other checks take their oracles from data that compile exactly, so they cannot see this step.
"""

import math
import random
from collections.abc import Callable, Iterator
from decimal import Context, Decimal
from fractions import Fraction

import cvxpy as cp
import numpy as np

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.certificates import false_claims_of_a_certificate
from experiments.soundness.instances import Instance
from experiments.soundness.oracles import Interval
from experiments.soundness.solves import SETTINGS, SOLVERS, false_claims_on_sides

LARGEST_LIFT = 24
PRECISE, ERROR_OF_A_POWER = Context(prec=60), Fraction(1, 10**50)
EXPONENTS = ("2", "3", "3/2", "1/2", "1/3", "-1", "1.0004", "0.9999", "3.14159", "0.31831")

Mean = Callable[[cp.Expression, random.Random], cp.Expression]
MEANS: dict[str, Mean] = {
    "cp.mean": lambda terms, _: cp.mean(terms),
    "a quotient": lambda terms, _: cp.sum(terms / terms.size),
    "a rounded factor": lambda terms, _: cp.sum(terms) * (1 / terms.size),
    "tenths": lambda terms, _: 0.1 * cp.sum(terms) / terms.size + 0.9 * terms[0],
    "rounded shares": lambda terms, rng: _shares(terms.size, rng) @ terms,
    "roots": lambda terms, _: math.sqrt(2) * cp.mean(terms) / math.sqrt(2),
    "a cancelling sum": lambda terms, _: (
        terms[0] + 0.1 * terms[-1] + 0.2 * terms[-1] - 0.3 * terms[-1]
    ),
}
"""Ways to type an average. Of equal terms, each gives their common value."""


def _shares(count: int, rng: random.Random) -> np.ndarray:
    weights = np.array([rng.uniform(1, 2) for _ in range(count)])
    return weights / weights.sum()


def with_an_implied_equation(graph: rx.Graph, mean: Mean, rng: random.Random) -> cp.Problem:
    """Return the lift of x_i + x_j + s_ij = 1, which is ϑ, with a constraint that it implies."""
    A = np.hstack([np.eye(graph.n)[graph.edges].sum(axis=1), np.eye(graph.m)])
    Y = cp.Variable((A.shape[1] + 1,) * 2, PSD=True)
    X, x, k = Y[1:, 1:], Y[0, 1:], rng.randrange(A.shape[1])
    constraints = [Y[0, 0] == 1, cp.diag(X) == x, A @ x == 1, cp.trace(A.T @ A @ X) == graph.m]
    terms, value = rng.choice(
        [(A @ X[:, k], x[k]), (A @ x, 1), (cp.diag(A @ X @ A.T), 1), (cp.hstack([x[k]] * 49), x[k])]
    )
    left = mean(cp.vec(terms, order="F"), rng)
    constraints.append(rng.choice([left == value, left == value, left <= value, left >= value]))
    return cp.Problem(cp.Maximize(graph.weights @ x[: graph.n]), constraints)


class TypedProgram:
    """A sum of small programs that share no variable."""

    def __init__(self, rng: random.Random) -> None:
        self._rng = rng
        self.terms: list[cp.Expression] = []
        self.constraints: list[cp.Constraint] = []
        self.optimum = Interval(Fraction(), Fraction())

    def add_quotients(self) -> None:
        """max x/p : x/q + y/r ≤ 1, x ≥ 0, y ≥ 0."""
        x, (p, q, r) = (
            cp.Variable(2, nonneg=True),
            self._rng.choices([3, 7, 10, 49, 0.1, 1e-9], k=3),
        )
        self._add(x[0] / p, [x[0] / q + x[1] / r <= 1], Fraction(q) / Fraction(p))

    def add_cancellation(self) -> None:
        """max (s + a)·x − s·x : (s + b)·x − s·x ≤ 1, 0 ≤ x ≤ 2, where s swamps a and b."""
        x, s = cp.Variable(), 10.0 ** self._rng.choice([0, 6, 12, 17])
        a, b = self._rng.choices([1, 0.1, 1.7], k=2)
        constraints = [s * x + b * x - s * x <= 1, x >= 0, x <= 2]
        self._add(s * x + a * x - s * x, constraints, Fraction(a) * min(2, 1 / Fraction(b)))

    def add_rounded_block(self) -> None:
        """max −t : [t/p, c/q; c/q, u/r] ⪰ 0, c = u = 1."""
        (t, c, u), (p, q, r) = cp.Variable(3), self._rng.choices([3, 7, 0.1, 1.1], k=3)
        constraints = [cp.bmat([[t / p, c / q], [c / q, u / r]]) >> 0, c == 1, u == 1]
        self._add(-t, constraints, -Fraction(p) * Fraction(r) / Fraction(q) ** 2)

    def add_power(self) -> None:
        """The better end of xᵖ on an interval."""
        x, p = cp.Variable(), Fraction(self._rng.choice(EXPONENTS))
        low = self._rng.choice([1, 2, 100])
        sign, end = (1, 2 * low) if 0 < p < 1 else (-1, low if p > 1 else 2 * low)
        self._add(sign * cp.power(x, float(p)), [x >= low, x <= 2 * low], sign * _power(end, p), 1)

    def add_norm(self) -> None:
        """max −‖x‖_p : x ≥ 1."""
        p, n = Fraction(self._rng.choice(["2", "3", "3/2", "1.00123", "3.14159"])), 3
        x = cp.Variable(n)
        self._add(-cp.pnorm(x, float(p)), [x >= 1, x <= 2], -_power(n, 1 / p), 1)

    def add_geometric_mean(self) -> None:
        """max x^a·y^(1 − a) : x ≤ 100, y ≤ 1."""
        x, share = (
            cp.Variable(2),
            Fraction(self._rng.choice(["1/2", "1/3", "0.3", "0.50001", "1e-4"])),
        )
        mean = cp.geo_mean(x, [float(share), float(1 - share)])
        self._add(mean, [x <= [100, 1], x >= 0], _power(100, share), 1)

    def add_quadratic_form(self) -> None:
        """max −(x² + d·y²) : y ≥ h."""
        x, d = cp.Variable(2), self._rng.choice([1, 0.25, 3, 0.1, 1e-10])
        low = self._rng.choice([1, 1e3, 1e6])
        constraints = [x[1] >= low, x[1] <= 2 * low, cp.abs(x[0]) <= 1]
        self._add(-cp.quad_form(x, np.diag([1, d])), constraints, -Fraction(d) * Fraction(low) ** 2)

    def relaxation(self) -> rx.Relaxation:
        """The program says nothing about a graph, so its bound on α is the trivial one."""
        problem = cp.Problem(cp.Maximize(sum(self.terms)), self.constraints)
        return rx.Relaxation("typed", lambda _: problem, to_alpha=lambda _, graph: graph.n)

    def _add(self, term: cp.Expression, constraints: list, best: Fraction, powers: int = 0) -> None:
        self.terms.append(term)
        self.constraints += constraints
        error = powers * ERROR_OF_A_POWER
        self.optimum = Interval(self.optimum.least + best - error, self.optimum.most + best + error)


PARTS = [name for name in vars(TypedProgram) if name.startswith("add_")]


def _power(base: int, exponent: Fraction) -> Fraction:
    decimal = PRECISE.divide(Decimal(exponent.numerator), Decimal(exponent.denominator))
    return Fraction(PRECISE.power(Decimal(base), decimal))


def false_claims_of_a_typed_model(instance: Instance, run: Row) -> Iterator[str]:
    rng, graph = instance.rng, rx.as_graph(instance.graph, instance.weights)
    parts: list[str] = []
    if 0 < graph.m <= LARGEST_LIFT - graph.n and rng.random() < 0.7:
        run["typed with"] = rng.choice(list(MEANS))
        problem = with_an_implied_equation(graph, MEANS[run["typed with"]], rng)
        declared = rx.Relaxation("implied", lambda _: problem, weighted=True)
        optimum = instance.bound("theta", {})
    else:
        program, parts = TypedProgram(rng), rng.choices(PARTS, k=rng.randint(1, 2))
        for part in parts:
            getattr(program, part)()
        run["typed with"] = parts[0].removeprefix("add_").replace("_", " ")
        graph, declared, optimum = rx.as_graph("empty:1"), program.relaxation(), program.optimum
    run["solver"] = rng.choice(SOLVERS)
    chosen = {key: SETTINGS[key] for key in ("tol", "max_iterations", "presolve")}
    run["options"] = instance.choose(chosen)
    result = rx.solve(graph, declared, run["solver"], time_limit=2, **run["options"])
    run["status"] = str(result.status)

    if not (result.lower <= optimum.most and optimum.least <= result.upper):
        yield "the bracket misses the optimum"
    if result.status in ("infeasible", "unbounded"):
        yield "the program has an optimum"
    # Where large terms cancel, evaluating the typed form is itself inaccurate.
    if "the solution" in result.message and "add_cancellation" not in parts:
        yield "the last check took a faithful model for a changed one"
    yield from false_claims_on_sides(result)
    yield from false_claims_of_a_certificate(result, optimum.least, optimum.most, run)
