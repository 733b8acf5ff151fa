"""Draws a CVXPY program of second-order cones whose optimum is a known fraction, and solves it."""

import math
import random
from collections.abc import Iterator
from fractions import Fraction

import cvxpy as cp
import numpy as np

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.certificates import false_claims_of_a_certificate
from experiments.soundness.instances import Instance
from experiments.soundness.solves import SETTINGS, SOLVERS, false_claims_on_sides

LARGEST_EXPONENTS = (0, 0, 0, 3, 20, 100)


class ConeProgram:
    """A sum of small programs that share no variable. CVXPY rounds none of their data."""

    def __init__(self, rng: random.Random, largest_exponent: int) -> None:
        self._rng, self._largest_exponent = rng, largest_exponent
        self.terms: list[cp.Expression] = []
        self.constraints: list[cp.Constraint] = []
        self.optimum = Fraction()

    def add_ball(self) -> None:
        """max c·x : ‖x − p‖ ≤ r. With r = 0 it has no interior."""
        (x, c, length), radius = self._direction(), self._rng.choice([0, 1, 1, 1.1]) * self._power()
        centre = self._point(len(c))
        self._add(
            c @ x, [cp.norm(x - centre) <= radius], _dot(c, centre) + Fraction(radius) * length
        )

    def add_square(self) -> None:
        """max c·x − a‖x‖². Only the objective bounds x."""
        (x, c, length), a = self._direction(), self._power()
        self._add(c @ x - a * cp.sum_squares(x), [], length**2 / 4 / Fraction(a))

    def add_distance(self) -> None:
        """max −‖x − p‖ : c·x = h."""
        (x, c, length), level = self._direction(), 1.1 * self._power()
        centre = self._point(len(c))
        distance = abs(_dot(c, centre) - Fraction(level)) / length
        self._add(-cp.norm(x - centre), [c @ x == level], -distance)

    def add_hyperbola(self) -> None:
        """max c·x : ‖x‖² ≤ yz, y + z ≤ 2r."""
        (x, c, length), radius = self._direction(), 1.1 * self._power()
        y, z = cp.Variable(), cp.Variable()
        self._add(
            c @ x, [cp.quad_over_lin(x, y) <= z, y + z <= 2 * radius], Fraction(radius) * length
        )

    def add_nested_balls(self) -> None:
        """max c·x over many balls around 0, whose blocks all copy x."""
        x, c, length = self._direction()
        radii = self._power() * np.array([self._rng.uniform(1, 2) for _ in range(40)])
        cones = cp.SOC(radii, cp.vstack([x] * len(radii)), axis=1)
        self._add(c @ x, [cones], Fraction(radii.min()) * length)

    def relaxation(self) -> rx.Relaxation:
        """The program says nothing about a graph, so its bound on α is the trivial one."""
        problem = cp.Problem(cp.Maximize(sum(self.terms)), self.constraints)
        return rx.Relaxation("cones", lambda _: problem, to_alpha=lambda _, graph: graph.n)

    def _add(self, term: cp.Expression, constraints: list, optimum: Fraction) -> None:
        self.terms.append(term)
        self.constraints += constraints
        self.optimum += optimum

    def _direction(self) -> tuple[cp.Variable, np.ndarray, Fraction]:
        """Return a variable, and c = (2v, 1 − ‖v‖²) in some unit, whose length is 1 + ‖v‖²."""
        v = np.array([self._rng.randint(-2, 2) for _ in range(self._rng.choice([0, 1, 2, 5, 30]))])
        unit, square = self._power(), int(v @ v)
        c = unit * np.append(2.0 * v, 1 - square)
        return cp.Variable(len(c)), c, Fraction(unit) * (1 + square)

    def _point(self, length: int) -> np.ndarray:
        return self._power() * np.array([self._rng.choice([0, 1, -0.3]) for _ in range(length)])

    def _power(self) -> float:
        return math.ldexp(1.0, self._rng.randint(-self._largest_exponent, self._largest_exponent))


def _dot(left: np.ndarray, right: np.ndarray) -> Fraction:
    return sum((Fraction(a) * Fraction(b) for a, b in zip(left, right, strict=True)), Fraction())


def false_claims_of_cones(instance: Instance, run: Row) -> Iterator[str]:
    rng = instance.rng
    run["exponents up to"] = rng.choice(LARGEST_EXPONENTS)
    program = ConeProgram(rng, run["exponents up to"])
    parts = [program.add_ball, program.add_square, program.add_distance, program.add_hyperbola]
    for add in rng.choices([*parts, program.add_nested_balls], k=rng.randint(1, 3)):
        add()
    run["solver"] = rng.choice(SOLVERS)
    run["options"] = instance.choose({key: SETTINGS[key] for key in ("tol", "max_iterations")})
    declared = program.relaxation()
    result = rx.solve("empty:1", declared, run["solver"], time_limit=2, **run["options"])
    run["status"] = str(result.status)

    if not result.lower <= program.optimum <= result.upper:
        yield "the bracket misses the optimum"
    if result.status in ("infeasible", "unbounded") and "is not proved" not in result.message:
        yield "the program has an optimum"
    yield from false_claims_on_sides(result)
    yield from false_claims_of_a_certificate(result, program.optimum, program.optimum, run)
