"""Draws an SDPA file whose optimum has a closed form, with numbers of any size, and solves it."""

import math
import random
from collections.abc import Iterator
from fractions import Fraction

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.certificates import false_claims_of_a_certificate
from experiments.soundness.instances import Instance
from experiments.soundness.solves import SETTINGS, SOLVERS, false_claims_on_sides

LARGEST_EXPONENTS = (0, 0, 3, 30, 200, 600, 990)
"""Products and quotients of the larger numbers overflow or underflow."""


class BlockProgram:
    """A sum of small programs that share no variable, so that their optima add up."""

    def __init__(self, rng: random.Random, largest_exponent: int) -> None:
        self._rng, self._largest_exponent = rng, largest_exponent
        self.orders: list[int] = []
        self.limits: list[float] = []
        self.entries: list[tuple[int, int, int, int, float]] = []
        self.optimum = Fraction()

    def add_equation(self) -> None:
        """max c·x : a·x = b, with c of either sign."""
        a, b, c = self._number(), self._number(), self._rng.choice([-1, 1]) * self._number()
        self._add_block(-1, {(1, 1): c}, [({(1, 1): a}, b)])
        self.optimum += Fraction(c) * Fraction(b) / Fraction(a)

    def add_knapsack(self) -> None:
        """max c·x + d·y : a·x + g·y = b."""
        a, b, c, d, g = (self._number() for _ in range(5))
        self._add_block(-2, {(1, 1): c, (2, 2): d}, [({(1, 1): a, (2, 2): g}, b)])
        self.optimum += Fraction(b) * max(Fraction(c) / Fraction(a), Fraction(d) / Fraction(g))

    def add_minor(self) -> None:
        """max 2c·X₁₂ : a·X₁₁ = a·X₂₂ = b."""
        a, b, c = (self._number() for _ in range(3))
        self._add_block(2, {(1, 2): c}, [({(1, 1): a}, b), ({(2, 2): a}, b)])
        self.optimum += 2 * Fraction(c) * Fraction(b) / Fraction(a)

    def add_lift(self) -> None:
        """max 2c·X₁₂ : a·X₁₁ = 2g·X₁₂, X₂₂ = b. Only completing a square bounds its trace."""
        a, b, c, g = (self._number() for _ in range(4))
        self._add_block(2, {(1, 2): c}, [({(1, 1): a, (1, 2): -g}, 0.0), ({(2, 2): 1.0}, b)])
        self.optimum += 4 * Fraction(c) * Fraction(g) * Fraction(b) / Fraction(a)

    def add_zero_row(self) -> None:
        """max 2d·X₁₂ + 2c·X₁₃ : a·X₁₁ = a·X₃₃ = b, g·X₂₂ = 0. It has no interior."""
        a, b, c, d, g = (self._number() for _ in range(5))
        rows = [({(1, 1): a}, b), ({(3, 3): a}, b), ({(2, 2): g}, 0.0)]
        self._add_block(3, {(1, 2): d, (1, 3): c}, rows)
        self.optimum += 2 * Fraction(c) * Fraction(b) / Fraction(a)

    def add_null_vector(self) -> None:
        """max c·X₃₃ : vᵀXv = e², X₁₁ = X₂₂ = X₁₂ = 1, for v = (1, k, −1).

        With e = 0 the vector v is a null vector. With a tiny e it only looks like one.
        """
        c, k, e = self._number(), self._rng.randint(1, 3), self._rng.choice([0, 0, 2**-10, 2**-30])
        v = {1: 1.0, 2: float(k), 3: -1.0}
        square = {(i, j): v[i] * v[j] for i in v for j in v if i <= j}
        rows = [
            (square, float(e * e)),
            ({(1, 1): 1.0}, 1.0),
            ({(2, 2): 1.0}, 1.0),
            ({(1, 2): 0.5}, 1.0),
        ]
        self._add_block(3, {(3, 3): c}, rows)
        self.optimum += Fraction(c) * (1 + k + Fraction(e)) ** 2

    def add_many_blocks(self) -> None:
        for _ in range(8):
            self._rng.choice([self.add_minor, self.add_lift])()

    def add_many_rows(self) -> None:
        """max 2c·X₁₂ : X₁₁ = X₂₂ = 1, and 2g·X₁₂ ≤ h for over a thousand pairs g and h."""
        c, block = self._number(), len(self.orders) + 1
        self._add_block(2, {(1, 2): c}, [({(1, 1): 1.0}, 1.0), ({(2, 2): 1.0}, 1.0)])
        pairs = [(self._rng.uniform(0.5, 2), self._rng.uniform(0.3, 9)) for _ in range(1100)]
        first = len(self.limits) + 1
        self._add_block(-len(pairs), {}, [({(k, k): 1.0}, h) for k, (_, h) in enumerate(pairs, 1)])
        self.entries += [(row, block, 1, 2, g) for row, (g, _) in enumerate(pairs, first)]
        self.optimum += Fraction(c) * min(2, *(Fraction(h) / Fraction(g) for g, h in pairs))

    def text(self) -> str:
        rows = [[len(self.limits)], [len(self.orders)], self.orders, self.limits, *self.entries]
        return "".join(" ".join(map(repr, row)) + "\n" for row in rows)

    def _number(self) -> float:
        exponent = self._rng.randint(-self._largest_exponent, self._largest_exponent)
        return math.ldexp(self._rng.choice([1, 1, 1.5, 1.1]), exponent)

    def _add_block(self, order: int, objective: dict, rows: list[tuple[dict, float]]) -> None:
        self.orders.append(order)
        numbered = [(0, objective)]
        for terms, limit in rows:
            self.limits.append(limit)
            numbered.append((len(self.limits), terms))
        for matrix, terms in numbered:
            self.entries += [(matrix, len(self.orders), *at, value) for at, value in terms.items()]


def drawn_program(rng: random.Random, largest_exponent: int) -> BlockProgram:
    program = BlockProgram(rng, largest_exponent)
    parts = [program.add_equation, program.add_knapsack, program.add_minor, program.add_lift]
    parts += [program.add_zero_row, program.add_null_vector]
    parts += [program.add_many_blocks, program.add_many_rows]
    for add in rng.choices(parts, [4, 4, 4, 4, 4, 6, 2, 1], k=rng.randint(1, 3)):
        add()
    return program


def false_claims_of_a_program(instance: Instance, run: Row) -> Iterator[str]:
    rng, path = instance.rng, instance.folder / "program.dat-s"
    run["exponents up to"] = rng.choice(LARGEST_EXPONENTS)
    program = drawn_program(rng, run["exponents up to"])
    path.unlink(missing_ok=True)
    path.write_text(program.text())
    run["solver"] = rng.choice(SOLVERS)
    run["options"] = instance.choose({key: SETTINGS[key] for key in ("tol", "max_iterations")})
    result = rx.solve_sdpa(path, run["solver"], time_limit=2, **run["options"])
    yield from false_claims_on_an_optimum(result, program.optimum, run)


def false_claims_on_an_optimum(
    result: rx.SdpaResult | rx.ProblemResult, optimum: Fraction, run: Row
) -> Iterator[str]:
    run["status"] = str(result.status)
    if not result.lower <= optimum <= result.upper:
        yield "the bracket misses the optimum"
    if result.status in ("infeasible", "unbounded") and "is not proved" not in result.message:
        yield "the program has an optimum"
    width = result.upper - result.lower
    if result.closed and width > run["options"]["tol"] * max(1, abs(result.value)):
        yield "it is not closed"
    yield from false_claims_on_sides(result)
    yield from false_claims_of_a_certificate(result, optimum, optimum, run)
