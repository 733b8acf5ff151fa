"""The search for an interior point of a large sparse program, in the form tI + RRᵀ."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from relaxations.sdp.methods.factor.method import FactorMethod
from relaxations.sdp.program.program import Program
from relaxations.support.arrays import Floats
from relaxations.support.budget import Budget

DEPTHS = (0.1, 0.01, 0.001)
"""The values of t that are tried in turn, as shares of a typical diagonal entry."""
MOST_STEPS = 8
RESIDUAL_PER_DEPTH = 1e-4
"""A point is offered before the last step if its residual is so small beside its depth."""


def interior_guesses(program: Program, diagonal: Floats, budget: Budget) -> Iterator[Floats]:
    """Yield points that nearly meet the rows. Each is the solution of a program shifted by tI."""
    for depth in DEPTHS:
        shift = depth * np.median(diagonal) * program.identity()
        shifted = replace(
            program,
            c=np.zeros_like(program.c),
            b=program.b - program.A @ shift,
            lower=program.lower - shift,
            upper=program.upper - shift,
        )
        steps = FactorMethod(shifted, (1 - depth) * diagonal, budget).steps()
        for count, step in enumerate(steps, 1):
            if budget.is_over():
                return
            if step.primal_residual <= RESIDUAL_PER_DEPTH * depth or count == MOST_STEPS:
                yield step.iterate().x + shift
                break
