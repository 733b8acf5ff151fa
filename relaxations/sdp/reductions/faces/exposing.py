"""A face that is read off a solution, where the data alone do not show it.

If a program has no interior point, then the dual slack of its feasibility problem tends to some
Z = VᵀSV with S ≻ 0, such that the equations imply Z•X = 0. This Z *exposes* a face: every feasible
X has XVᵀ = 0. An inequality takes part as a block of order 1.

V is rounded to small whole numbers, and S is then solved for in exact arithmetic.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from relaxations.sdp.program.blocks import MatrixBlock
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.proof.rounding import eigenvalue_floor, gamma
from relaxations.sdp.reductions.faces.equations import Equations, Form
from relaxations.sdp.reductions.faces.null_vectors import whole_basis
from relaxations.support.arrays import Floats, Ints

CLEAR_GAP = 1e4
"""The eigenvalues of Z that stay must be so many times those that tend to 0."""
DIGITS_OF_WEIGHTS = 2.0**20


class Exposure(NamedTuple):
    """A guess at the parts of Z. Nothing in it is trusted."""

    inequalities: Ints
    """The constraints that are nonnegative scalars, and seem to be tight."""
    multipliers: Floats
    vectors: dict[int, Floats]
    """V for each block that seems to be singular, by its number."""
    weights: dict[int, Floats]
    """S for the same blocks."""


def read_off(data: ConicData, multipliers: Floats) -> Exposure | None:
    """Return the large part of some multipliers, if it stands out and has a whole basis."""
    scalars, spectra = list(range(data.zero, data.linear)), {}
    for number, block in enumerate(data.blocks):
        start, end = data.starts[number : number + 2]
        if isinstance(block, MatrixBlock):
            spectra[number] = la.eigh(block.matrix(multipliers[start:end]))
        else:
            scalars += [start, end - 1]  # These are a and b in a·b ≥ ‖x‖².
    sizes = np.concatenate([multipliers[scalars], *(values for values, _ in spectra.values())])
    if not sizes.max(initial=0.0) > 0:
        return None
    sizes = np.sort(sizes.clip(1e-14 * sizes.max()))
    gaps = sizes[1:] / sizes[:-1]
    if not (gaps >= CLEAR_GAP).any():
        return None
    last_small = np.flatnonzero(gaps >= CLEAR_GAP)[-1]
    least, noise = sizes[last_small + 1], gaps[last_small] ** -0.5 / 10
    tight = np.array(scalars, dtype=np.intp)[multipliers[scalars] >= least]
    found = Exposure(tight, multipliers[tight], {}, {})
    for number, (values, vectors) in spectra.items():
        if len(large := vectors[:, values >= least].T):
            V = np.array(whole_basis(large, np.arange(len(values))[::-1], noise))
            if len(V) < len(large):
                return None
            coordinates = large @ np.linalg.pinv(V)
            found.vectors[number] = V
            found.weights[number] = coordinates.T * values[values >= least] @ coordinates
    return found


def can_cancel(forms: Sequence[Form], weights: Sequence[Floats], most_work: float) -> bool:
    """Whether Σ S_ab·f_ab = 0 exactly, for some definite matrices S near the given weights.

    The forms f_ab of one matrix after another are listed for a ≤ b, row by row.
    """
    triangles = [np.triu_indices(len(S)) for S in weights]
    # Each unknown is the factor of one form, and so is twice an entry that is off the diagonal.
    guesses = np.concatenate(
        [S[a, b] * np.where(a == b, 1, 2) for S, (a, b) in zip(weights, triangles, strict=True)]
    )
    by_variable: dict[int, Form] = {}
    for unknown, form in enumerate(forms):
        for variable, coefficient in form.items():
            by_variable.setdefault(variable, {})[unknown] = coefficient
    cancelling = Equations(lambda unknown: unknown, most_work)
    for terms in sorted({tuple(form.items()) for form in by_variable.values()}, key=len):
        cancelling.add(dict(terms))
    rounded = [round(each) for each in guesses * DIGITS_OF_WEIGHTS / np.abs(guesses).max()]
    exact: list[int | Fraction] = list(rounded)
    for pivot, expression in cancelling.resolved().items():
        exact[pivot] = sum(a * rounded[unknown] for unknown, a in expression.items())
    factors = np.split(np.array(exact, dtype=float), np.cumsum([len(a) for a, _ in triangles])[:-1])
    return all(map(_is_definite, factors, triangles))


def _is_definite(factors: Floats, triangle: tuple[Ints, ...]) -> bool:
    """Whether a matrix is definite, although its entries were rounded once."""
    a, b = triangle
    upper = np.zeros((a[-1] + 1,) * 2)
    upper[a, b] = factors
    twice = upper + upper.T
    return eigenvalue_floor(twice) > gamma(1) * np.abs(twice).sum()
