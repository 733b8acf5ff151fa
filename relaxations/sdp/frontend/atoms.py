"""Whether the cones that CVXPY writes for a model's atoms mean what was typed.

CVXPY approximates some atoms without a word. A bracket on its cones is then no bracket on the
model. So an atom counts as exact only if it is listed here, or passes its own test.
"""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.atoms.quad_form import decomp_quad

from relaxations.sdp.frontend.affine import REARRANGING
from relaxations.sdp.reductions.faces.exact_product import exact_product

EXACT = {
    *REARRANGING,
    *("AddExpression", "NegExpression", "MulExpression", "multiply", "DivExpression"),
    *("Sum", "Trace", "cumsum", "kron", "conv", "convolve", "real", "imag"),
    *("abs", "max", "min", "maximum", "minimum", "cummax", "sum_largest", "dotsort"),
    *("norm1", "norm_inf", "huber", "quad_over_lin", "MatrixFrac", "tr_inv"),
    *("lambda_max", "lambda_sum_largest", "sigma_max", "normNuc"),
    *("Equality", "Inequality", "Zero", "NonNeg", "NonPos", "SOC", "PSD", "indicator"),
    *("Variable", "Minimize", "Maximize", "Problem", "PartialProblem"),
}
"""The parts of a model whose cones have only its own constants, and small whole numbers."""
LAST_BITS = 4
"""An exponent such as 1/3 is typed as a double. It means any fraction within so many last bits."""


def approximation(problem: cp.Problem) -> str | None:
    """Describe the first part of a model that CVXPY approximates, if there is one."""
    for part in _parts_with_variables(problem):
        name = type(part).__name__
        if name not in EXACT and (cause := TESTS.get(name, _unlisted)(part)):
            return cause
    return None


def _parts_with_variables(problem: cp.Problem) -> Iterator[Any]:
    waiting, seen = [problem.objective, *problem.constraints], set()
    while waiting:
        part = waiting.pop()
        if id(part) in seen or (isinstance(part, cp.Expression) and part.is_constant()):
            continue
        seen.add(id(part))
        yield part
        if isinstance(part, cp.Problem):
            waiting += [part.objective, *part.constraints]
        else:
            waiting += part.args


def _unlisted(part: Any) -> str:
    return f"CVXPY's cones for {type(part).__name__} are not known to be exact"


def _power(atom: Any) -> str | None:
    return _changed("the exponent of power", float(atom.p.value), atom.p_used)


def _norm(atom: Any) -> str | None:
    return _changed("the exponent of pnorm", float(atom.original_p), atom.p)


def _geometric_mean(atom: Any) -> str | None:
    total = sum(Fraction(float(weight)) for weight in atom.p)
    for weight, used in zip(atom.p, atom.w, strict=True):
        share = float(Fraction(float(weight)) / total)
        if cause := _changed("a weight of geo_mean", share, used):
            return cause
    return None


def _changed(what: str, typed: float, used: Fraction | float) -> str | None:
    if abs(float(used) - typed) <= LAST_BITS * math.ulp(typed):
        return None
    return f"CVXPY rounds {what} from {typed!r} to {used}; raise its max_denom"


def _quadratic_form(atom: Any) -> str | None:
    """CVXPY writes xᵀPx as ±s·‖Fᵀx‖², with a factor F from which it drops the small pivots."""
    P = atom.args[1].value
    if not atom.args[0].is_complex() and not np.iscomplexobj(P):
        scale, positive, negative = decomp_quad(P)
        F = sp.csr_array(negative if negative.size else positive)
        square = exact_product(F, sp.csr_array(F.T)) if F.size else sp.csr_array(P.shape)
        if square is not None and _is_multiple(P, -scale if negative.size else scale, square):
            return None
    return "CVXPY rounds the factor of the matrix of quad_form; type sum_squares(F @ x) instead"


def _is_multiple(P: Any, factor: float, matrix: sp.csr_array) -> bool:
    """Whether P is exactly the factor times the matrix."""
    entries = np.unique(matrix.data).tolist()
    is_exact = all(Fraction(factor) * Fraction(each) == factor * each for each in entries)
    return is_exact and (sp.csr_array(P) != factor * matrix).nnz == 0


TESTS = {
    "Power": _power,
    "PowerApprox": _power,
    "Pnorm": _norm,
    "PnormApprox": _norm,
    "GeoMean": _geometric_mean,
    "GeoMeanApprox": _geometric_mean,
    "QuadForm": _quadratic_form,
}
