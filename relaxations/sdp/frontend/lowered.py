"""From a CVXPY problem to conic data, with all that is known of how faithful they are."""

from typing import Any, NamedTuple

import cvxpy as cp
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from cvxpy.reductions.solvers.solving_chain import resolve_and_build_chain

from relaxations.sdp.frontend.atoms import approximation
from relaxations.sdp.frontend.conic import conic_data
from relaxations.sdp.frontend.plugin import BPM
from relaxations.sdp.program.standard_form import ConicData
from relaxations.support.errors import OptionError, SolverError


class Lowered(NamedTuple):
    """What CVXPY compiles for `BPM`, and what it needs to take a solution back."""

    conic: ConicData
    approximation: str | None
    """If the cones only approximate the model, the reason."""
    data: dict[str, Any]
    chain: Any
    inverse_data: list[Any]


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
    return Lowered(conic_data(data, objective), approximation(problem), data, chain, inverse_data)
