"""From a relaxation to the chain of reductions that solves it."""

from importlib import import_module
from typing import Any

from relaxations import sdp
from relaxations.bounds.request import Request
from relaxations.bounds.theta.direct import IotaProgram, require_room
from relaxations.bounds.theta.plan import Chain, theta_plan
from relaxations.models.registry import Relaxation


def prepare(request: Request) -> None:
    """Load CVXPY if it will be needed. That is no part of a solve's time, and so comes first."""
    if needs_cvxpy(request.relaxation, request.solver):
        import_module("relaxations.bounds.moments.reductions")


def needs_cvxpy(relaxation: Relaxation, solver: str) -> bool:
    """The built-in solver has programs for ϑ, ϑ′ and ι that are written without it."""
    structure = relaxation.known_structure
    return not ((structure.is_theta or structure.is_iota) and solver in sdp.BUILT_IN)


def plan(request: Request, context: sdp.Context) -> tuple[Chain, Any]:
    """Return the reductions that lead to programs, and the problem that the first one takes."""
    if needs_cvxpy(request.relaxation, request.solver):
        return _through_cvxpy(request), request
    if request.relaxation.known_structure.is_theta:
        return theta_plan(request, context)
    require_room(request.graph.n)
    return [IotaProgram], request.graph.adjacency


def _through_cvxpy(request: Request) -> Chain:
    from relaxations.bounds.modelled import Modelled
    from relaxations.bounds.moments.reductions import FromMoments, ThetaPrimeFirst, Trials
    from relaxations.sdp.frontend.compiled import TO_PROGRAM

    declared, chain = request.relaxation, Chain()
    if declared.certifies == "alpha" and request.solver in sdp.BUILT_IN and not request.is_warm:
        chain.append(ThetaPrimeFirst)
    if declared.chooser is not None and declared.is_as_built_in:
        chain.append(Trials)
    return [*chain, Modelled, FromMoments, *TO_PROGRAM]
