"""What every step of a solve hands back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from relaxations.sdp.program.program import Iterate
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support.arrays import Floats
from relaxations.support.status import Status


class Residuals(NamedTuple):
    """Relative violations of the two programs, and a guess at the objective's error."""

    primal: float
    dual: float
    objective_error: float


class Inequalities(NamedTuple):
    """rows·x ≤ limits, and their multipliers."""

    rows: sp.csr_array
    limits: Floats
    multipliers: Floats


class Origin(NamedTuple):
    """The first row of a compiled constraint, its place in the problem if it has one, its shape."""

    first: int
    number: int | None
    shape: tuple[int, ...]


class ConicSolution(NamedTuple):
    """A problem as it was compiled or read, with the points that a certificate needs."""

    data: ConicData
    sign: int
    """The problem's optimum is this times the minimum of the data."""
    x: Floats
    y: Floats
    is_dualised: bool = False
    inside: Floats | None = None
    """A guess at variables that are strictly feasible."""
    origins: Sequence[Origin] = ()

    def name_of(self, row: int) -> str:
        """Return the constraint behind a row of the data, as the model's author would name it."""
        origin = next((each for each in reversed(self.origins) if each.first <= row), None)
        if origin is None or origin.number is None:
            return "a constraint that CVXPY wrote for an atom or for a variable's attribute"
        name = f"problem.constraints[{origin.number}]"
        if row >= self.data.linear or not origin.shape:
            return name
        entry = np.unravel_index(row - origin.first, origin.shape, order="F")
        return f"entry {list(map(int, entry))} of {name}"


@dataclass(frozen=True)
class Solution:
    """The solution of some problem. Its bounds are proved for that problem, or else infinite."""

    status: Status
    value: float
    lower: float
    upper: float
    point: Any
    """What attains the bounds: an `Iterate` of a program, or a model's matrices by name."""
    residuals: Residuals | None = None
    """None if no program had to be solved."""
    dnn_residual: float = math.nan
    methods: tuple[str, ...] = ()
    reductions: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    build_seconds: float = 0.0
    last: Iterate | None = None
    """A program's latest iterate, with no repair, from which to go on."""
    cuts: Inequalities | None = None
    """The cuts behind the upper bound: on a program's x, or on a model's flattened matrix."""
    variables: Floats | None = None
    """A model's variables, as CVXPY compiles them."""
    duals: Floats | None = None
    """Its multipliers in the same form, if they meet the optimality conditions."""
    problem: Any = None
    """The CVXPY problem that was solved."""
    interior: Floats | None = None
    """An interior point of a program, if one had to be searched for."""
    warm_start: Any = None
    """The `WarmStart` that a model leaves."""
    conic: ConicSolution | None = None
