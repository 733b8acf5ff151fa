"""Proves that a point of small whole numbers is feasible, though it lies on the boundary."""

import numpy as np
from scipy.optimize import linprog

from relaxations.sdp.program.blocks import Block, MatrixBlock
from relaxations.sdp.program.plain_rows import PlainRows
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.proof.exact_rows import LARGEST_EXACT_SUM, is_short
from relaxations.sdp.proof.rounding import UNDERFLOW, gamma, largest_errors
from relaxations.support.arrays import Bools, Floats
from relaxations.support.budget import Budget
from relaxations.support.process_state import on_a_new_thread


def completed(data: ConicData, x: Floats, is_known: Bools, budget: Budget) -> Floats | None:
    """Guess the other variables by a linear program. Only the linear rows have a say."""
    x, unknown = x * is_known, np.flatnonzero(~is_known)
    if len(unknown) == 0:
        return x
    A, b = data.A[: data.linear][:, unknown], (data.b - data.A @ x)[: data.linear]
    # Most are often forced to be 0, and then the linear program is small.
    plain = PlainRows(ConicData(data.c[unknown], A, b, 0.0, data.zero, data.nonneg, ()))
    is_free = plain.class_of != plain.zero
    unknown, A = unknown[is_free], A[:, is_free]
    if len(unknown) == 0:
        return x
    is_used, is_equation = np.diff(A.indptr) > 0, np.arange(data.linear) < data.zero
    rows = [side[is_used & kind] for kind in (~is_equation, is_equation) for side in (A, b)]
    options = {"time_limit": budget.share(0.25).time_limit}
    found = on_a_new_thread(lambda: linprog(data.c[unknown], *rows, (None, None), options=options))
    if found.x is None:
        return None
    x[unknown] = np.rint(256 * found.x) / 256
    return x


def is_feasible(data: ConicData, x: Floats) -> bool:
    """A row with long or rounded numbers needs room for their errors. Blocks must be exact."""
    if not is_short(x).all():
        return False
    slacks, sizes = data.b - data.A @ x, abs(data.A) @ np.abs(x) + np.abs(data.b)
    long_terms = data.A.copy()
    long_terms.data = 1.0 - is_short(data.A.data)
    is_exact = (long_terms @ (x != 0) == 0) & is_short(data.b) & (sizes < LARGEST_EXACT_SUM)
    errors = np.where(is_exact, 0.0, gamma(np.diff(data.A.indptr) + 2.0) * sizes + UNDERFLOW)
    if data.radius is not None:
        is_touched = data.radius[:-1] @ np.append(x != 0, True) > 0
        errors += 2 * is_touched * largest_errors(data.radius, x)[:-1]
    inequalities = slice(data.zero, data.linear)
    if slacks[: data.zero].any() or errors[: data.zero].any() or errors[data.linear :].any():
        return False
    entries = np.split(slacks, data.starts)[1:-1]
    is_in_cones = all(map(_is_in_the_cone, data.blocks, entries))
    return is_in_cones and bool((slacks[inequalities] >= errors[inequalities]).all())


def _is_in_the_cone(block: Block, entries: Floats) -> bool:
    """A matrix passes only if it is 0 or vvᵀ/d, as the moments of one set are."""
    if not is_short(entries).all():
        return False
    if not isinstance(block, MatrixBlock):
        (a, b), squares = entries[[0, -1]], entries[1:-1] @ entries[1:-1]
        return bool(min(a, b) >= 0 and squares <= min(a * b, LARGEST_EXACT_SUM))
    M = block.matrix(entries)
    pivot = np.diagonal(M).argmax()
    if M[pivot, pivot] <= 0:
        return not M.any()
    return np.array_equal(M[pivot, pivot] * M, np.outer(M[pivot], M[pivot]))
