"""Draws a hard program around a known optimum: badly scaled, or with a thin or empty interior.

The optimal X and its dual slack Z are chosen first, in whole numbers and with XZ = 0. Then b = A(X)
and C = Aᵀy − Z make them optimal, whatever the rows A are.
"""

import random
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.instances import Instance
from experiments.soundness.programs import false_claims_on_an_optimum
from experiments.soundness.solves import SETTINGS

INTERIORS = {"wide": None, "empty": 0.0, "thin": 2.0**-12, "very thin": 2.0**-26}
"""The size of X in the directions that the rows confine. A thin interior looks empty."""
FORMS = ("a file", "a matrix variable", "a matrix inequality", "scalars that are free or boxed")


class PlantedProgram:
    """max Σ C•X : Σ A_k•X = b_k, X ⪰ 0, summed over blocks. Those of order 1 are its scalars."""

    def __init__(self, seed: int, interior: str, largest_exponent: int, order: int = 5) -> None:
        self._rng = rng = np.random.default_rng(seed)
        self.orders = [*rng.integers(3, order + 1, rng.integers(1, 3)).tolist(), 1, 1, 1]
        count = int(rng.integers(3, order + 3))
        self.y = rng.integers(-3, 4, count + 1).astype(float)
        mixture = rng.integers(-2, 3, count - 1).astype(float)
        self.A, self.C, self.X = [], [], []
        for n in self.orders:
            X, Z, inside, exposing = self._points(n, INTERIORS[interior])
            A = rng.integers(-2, 3, (count + 1, n, n)).astype(float)
            A += A.swapaxes(1, 2)
            # The first row bounds X, and a sum of the others confines it. No one row shows that.
            A[0] = inside
            if INTERIORS[interior] is not None:
                A[1] = exposing - np.tensordot(mixture, A[2:], 1)
            d = 2.0 ** rng.integers(-largest_exponent, largest_exponent + 1, n)
            self.A.append(A * np.outer(d, d))
            self.C.append((np.tensordot(self.y, A, 1) - Z) * np.outer(d, d))
            self.X.append(X / np.outer(d, d))
        self.b = sum(np.tensordot(A, X) for A, X in zip(self.A, self.X, strict=True))
        self.optimum = sum(Fraction(y) * Fraction(b) for y, b in zip(self.y, self.b, strict=True))
        units = 2.0 ** rng.integers(-largest_exponent, largest_exponent + 1, count + 1)
        self.A, self.b = [A * units[:, None, None] for A in self.A], self.b * units

    def _points(self, n: int, thickness: float | None) -> list[np.ndarray]:
        """Return X, Z, a definite matrix, and one that is 0 but in the confined directions."""
        rng = self._rng
        P = np.eye(n) + np.triu(rng.integers(-1, 2, (n, n)) * (rng.random((n, n)) < 3 / n), 1)
        P = P[rng.permutation(n)]
        Q = np.rint(np.linalg.inv(P)).T
        is_confined = (rng.random(n) < 0.3) & (thickness is not None)
        is_confined[-1] |= n > 1 and thickness is not None
        is_confined[0] &= n == 1
        is_active = (rng.random(n) < 0.6) | ((np.arange(n) == 0) & (n > 1))
        x = np.where(is_confined, thickness or 0.0, is_active * rng.integers(1, 4, n))
        z = ~is_confined * ~is_active * rng.integers(1, 4, n)
        weights = is_confined * rng.integers(1, 4, n)
        return [P * x @ P.T, Q * z @ Q.T, np.eye(n), Q * weights @ Q.T]

    def text(self) -> str:
        """Return it in SDPA format."""
        rows = [[len(self.b)], [len(self.orders)], self.orders, self.b.tolist()]
        for block, (A, C) in enumerate(zip(self.A, self.C, strict=True), 1):
            matrices = np.triu(np.array([C, *A]))
            for k, i, j in np.argwhere(matrices).tolist():
                rows.append([k, block, i + 1, j + 1, float(matrices[k, i, j])])
        return "".join(" ".join(map(repr, row)) + "\n" for row in rows)

    def problem(self, form: str, room: cp.Parameter | float = 0.0) -> cp.Problem:
        """Return it in CVXPY. Any `room` is added to b, and so moves the optimum and the face."""
        b = self.b + room
        return self._dual(b) if form == "a matrix inequality" else self._primal(form, b)

    def _primal(self, form: str, b: Any) -> cp.Problem:
        objective, rows, constraints = 0, 0, []
        for A, C, optimal in zip(self.A, self.C, self.X, strict=True):
            X = cp.Variable(C.shape, symmetric=True)
            objective += cp.sum(cp.multiply(C, X))
            rows += A.reshape(len(A), -1) @ cp.vec(X, order="C")
            if form == "a matrix variable" or len(C) > 1:
                constraints.append(X >> 0)
            elif optimal.item() == 0 or self._rng.random() < 0.5:
                constraints += [X >= 0, (2 * optimal.item() or 1.0) >= X]
        return cp.Problem(cp.Maximize(objective), [rows == b, *constraints])

    def _dual(self, b: Any) -> cp.Problem:
        y = cp.Variable(len(self.b))
        slacks = [
            cp.reshape(y @ A.reshape(len(A), -1), C.shape, order="C") - C
            for A, C in zip(self.A, self.C, strict=True)
        ]
        return cp.Problem(cp.Minimize(b @ y), [slack >> 0 for slack in slacks])


def false_claims_of_a_planted_program(instance: Instance, run: Row) -> Iterator[str]:
    rng: random.Random = instance.rng
    run["interior"], run["planted as"] = rng.choice(list(INTERIORS)), rng.choice(FORMS)
    program = PlantedProgram(rng.getrandbits(32), run["interior"], rng.choice([0, 0, 4, 12]))
    run["solver"] = rng.choice(["auto", "auto", "auto", "ipm", "bpm", "low_rank"])
    run["options"] = instance.choose({"tol": SETTINGS["tol"]})
    if run["planted as"] == "a file":
        (path := instance.folder / "planted.dat-s").write_text(program.text())
        result = rx.solve_sdpa(path, run["solver"], time_limit=1, **run["options"])
    else:
        room = cp.Parameter(len(program.b), value=abs(program.b) / rng.choice([2, 2**20]))
        problem, run["start"] = (
            program.problem(run["planted as"], room),
            rng.choice(["cold", "warm"]),
        )
        if run["start"] == "warm":
            rx.prove(problem, run["solver"], time_limit=0.3)
        room.value = np.zeros(room.shape)
        result = rx.prove(problem, run["solver"], time_limit=1, **run["options"])
    yield from false_claims_on_an_optimum(result, program.optimum, run)
