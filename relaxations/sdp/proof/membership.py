"""Proves that the blocks of a point lie in their cones, although each entry may be a little off.

Each error is weighed against the diagonal entries in its own row and column. So the tests give the
same answer for X and for DXD with D diagonal, and a badly scaled block is no harder than another.
"""

import numpy as np

from relaxations.sdp.program.program import Program
from relaxations.sdp.program.stacks import MatrixStack
from relaxations.sdp.proof.rounding import UNDERFLOW, gamma, is_factorisable, norms_up
from relaxations.support.arrays import Floats


def lies_in_the_cones(program: Program, x: Floats, errors: Floats) -> bool:
    """Whether every block stays semidefinite when each variable changes by at most its error."""
    if not (x[program.diagonals] > UNDERFLOW).all():
        return False
    stacks, singles = program.grouped_blocks
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):  # These only fail a test.
        for stack in stacks:
            if isinstance(stack, MatrixStack):
                holds = _are_factorisable(_lowered(stack.matrices(x), stack.matrices(errors)))
            else:
                holds = _are_in_second_order_cones(x[stack.places], errors[stack.places])
            if not holds:
                return False
        return all(
            is_factorisable(_lowered(block.matrix(x[at]), block.matrix(errors[at])))
            for block, at in singles.values()
        )


def _lowered(X: Floats, errors: Floats) -> Floats:
    """Lower the diagonal of X in place, by so much that a Cholesky factorisation is then a proof.

    Let d_i = √X_ii and g_i = d_i·Σ_j errors_ij/d_j. By Gershgorin's theorem, E ⪰ −diag(g) for every
    E within the errors. The factorisation itself errs by at most γ_{n+1}·d_i·d_j in each entry, as
    in `cholesky_floor`, which adds γ_{n+1}·n·X_ii to g_i. X may be a stack of matrices.
    """
    n, each = X.shape[-1], np.arange(X.shape[-1])
    diagonal = X[..., each, each]
    d = np.sqrt(diagonal)
    of_the_errors = d * ((errors @ (1 / d)[..., None])[..., 0] + UNDERFLOW) * (1 + gamma(n))
    X[..., each, each] -= of_the_errors + gamma(n + 1) * n * diagonal + UNDERFLOW
    return X


def _are_factorisable(matrices: Floats) -> bool:
    try:
        return bool(np.isfinite(np.linalg.cholesky(matrices)).all())
    except np.linalg.LinAlgError:
        return False


def _are_in_second_order_cones(rows: Floats, errors: Floats) -> bool:
    """Whether √a·√b ≥ ‖x‖ at the worst corner around each row (a, x, b)."""
    a, b = (rows - errors)[:, [0, -1]].T
    longest = norms_up((np.abs(rows) + errors)[:, 1:-1], np.ones(rows.shape[1] - 2))
    return bool((np.sqrt(a) * np.sqrt(b) * (1 - gamma(5)) >= longest).all())
