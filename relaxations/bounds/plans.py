"""From a relaxation's declared structure to the chain of reductions that solves it."""

from importlib import import_module
from typing import Any

from relaxations import sdp
from relaxations.bounds.moments.lasserre import Lasserre
from relaxations.bounds.request import Request
from relaxations.bounds.theta.direct import IotaProgram, require_room
from relaxations.bounds.theta.plan import Chain, FromThetaPrime, theta_plan
from relaxations.models.registry import Relaxation
from relaxations.models.structures import (
    IotaStructure,
    LiftWithCuts,
    MomentStructure,
    ThetaStructure,
    VertexBlocks,
)
from relaxations.support.errors import OptionError


def prepare(request: Request) -> None:
    """Refuse a solver that cannot take the request, and load CVXPY now if it will be needed.

    This comes before the budget starts, as loading a library is no part of a solve's time.
    """
    structure = request.relaxation.known_structure
    if request.solver == "low_rank" and not isinstance(structure, ThetaStructure):
        name = request.relaxation.name
        raise OptionError(f"low_rank takes theta and theta_prime, but not {name}; use auto")
    if needs_cvxpy(request.relaxation, request.solver):
        import_module("relaxations.bounds.modelled")


def needs_cvxpy(relaxation: Relaxation, solver: str) -> bool:
    """The built-in solver has programs for ϑ, ϑ′ and ι that are written without it."""
    has_own_program = isinstance(relaxation.known_structure, ThetaStructure | IotaStructure)
    return not (has_own_program and solver in sdp.BUILT_IN)


def plan(request: Request, context: sdp.Context) -> tuple[Chain, Any]:
    """Return the reductions that lead to programs, and the problem that the first one takes."""
    has_own_solver = request.solver in sdp.BUILT_IN
    match request.relaxation.known_structure:
        case ThetaStructure() if has_own_solver:
            return theta_plan(request, context)
        case IotaStructure() if has_own_solver:
            require_room(request.graph.n)
            return [IotaProgram], request.graph.adjacency
        case LiftWithCuts() | VertexBlocks() if has_own_solver:
            return [FromThetaPrime, *_through_cvxpy()], request
        case MomentStructure():
            return [Lasserre, *_through_cvxpy()], request
        case _:
            return _through_cvxpy(), request


def _through_cvxpy() -> Chain:
    from relaxations.bounds.modelled import FacialReduction
    from relaxations.sdp.frontend.compiled import TO_PROGRAM

    return [FacialReduction, *TO_PROGRAM]
