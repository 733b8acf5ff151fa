"""From a CVXPY problem to conic data, with all that is known of how faithful they are."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy import settings as keys
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from cvxpy.reductions.solvers.solving_chain import resolve_and_build_chain

from relaxations.sdp.frontend.atoms import approximation
from relaxations.sdp.frontend.conic import conic_data
from relaxations.sdp.frontend.plugin import BPM
from relaxations.sdp.program.standard_form import ConicData
from relaxations.sdp.solution import ConicSolution, Origin
from relaxations.support.arrays import Floats, Ints
from relaxations.support.errors import OptionError, SolverError


class Lowered(NamedTuple):
    """What CVXPY compiles for `BPM`, and what it needs to take a solution back."""

    conic: ConicData
    approximation: str | None
    """If the cones only approximate the model, the reason."""
    data: dict[str, Any]
    chain: Any
    inverse_data: list[Any]
    is_maximum: bool
    origins: list[Origin]

    def columns_of_size(self, size: int) -> Ints | None:
        """Return the columns of the first variable that has so many entries."""
        compiled = self.data[keys.PARAM_PROB]
        own = (each.id for each in compiled.variables if each.size == size)
        return next((compiled.var_id_to_col[number] + np.arange(size) for number in own), None)

    def solved_by(
        self, x: Floats, y: Floats, is_dualised: bool = False, inside: Floats | None = None
    ) -> ConicSolution:
        sign = -1 if self.is_maximum else 1
        return ConicSolution(self.conic, sign, x, y, is_dualised, inside, self.origins)

    def unpack(self, problem: cp.Problem, raw: dict[str, Any]) -> None:
        """Give the problem's variables and constraints their values."""
        with np.errstate(all="ignore"):
            problem.unpack(self.chain.invert(raw, self.inverse_data))

    def unpacked(
        self, problem: cp.Problem, x: Floats, duals: Floats | None = None
    ) -> dict[str, Floats]:
        """Give the problem a point, and multipliers if any. Return its variables by name."""
        y, zero = np.zeros(len(self.data[keys.B])) if duals is None else duals, self.conic.zero
        multipliers = {"eq_dual": y[:zero], "ineq_dual": y[zero:]}
        value = float(self.data[keys.C] @ x)
        self.unpack(problem, {"status": cp.OPTIMAL, "value": value, "primal": x, **multipliers})
        if duals is None:
            forget_multipliers(problem)
        return {variable.name(): variable.value for variable in problem.variables()}


def forget_multipliers(problem: cp.Problem) -> None:
    for constraint in problem.constraints:
        for variable in constraint.dual_variables:
            variable.save_value(None)


def lowered(problem: cp.Problem) -> Lowered:
    """Compile a problem, in which each parameter counts as its present value."""
    if not problem.variables():
        raise OptionError("the problem has no variable")
    for parameter in problem.parameters():
        if parameter.value is None:
            raise OptionError(f"the problem's parameter {parameter.name()} has no value")
    # This is `get_problem_data`, which does not give out the objective behind its data.
    data, inverse_data, objective = problem, [], None
    try:
        chain = resolve_and_build_chain(problem, BPM(), ignore_dpp=True)
        for reduction in chain.reductions:
            if isinstance(reduction, ConeMatrixStuffing):
                objective = data.objective.expr
            data, inverse = reduction.apply(data)
            inverse_data.append(inverse)
    except (cp.SolverError, cp.DCPError) as error:
        cause = str(error).splitlines()[0]
        raise SolverError(f"only linear and semidefinite programs can be proved: {cause}") from None
    assert objective is not None
    conic, is_maximum = conic_data(data, objective), isinstance(problem.objective, cp.Maximize)
    origins = _origins(problem, data[keys.PARAM_PROB].constraints, conic)
    return Lowered(conic, approximation(problem), data, chain, inverse_data, is_maximum, origins)


def _origins(problem: cp.Problem, compiled: list[Any], conic: ConicData) -> list[Origin]:
    """CVXPY keeps the `id` of a constraint as it compiles it. The linear ones come first."""
    typed = {each.id: (number, each.shape) for number, each in enumerate(problem.constraints)}
    origins, row, block = [], 0, 0
    for constraint in compiled:
        number, shape = typed.get(constraint.id, (None, ()))
        if row < conic.linear:
            origins.append(Origin(row, number, shape))
            row += constraint.size
        elif block < len(conic.blocks):
            origins.append(Origin(int(conic.starts[block]), number, ()))
            block += constraint.num_cones()
    return origins
