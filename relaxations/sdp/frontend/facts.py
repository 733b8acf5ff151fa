"""What the author of a model declares about it, and which compiled blocks that is about."""

from typing import Any, NamedTuple

import cvxpy as cp
from cvxpy.constraints import PSD, SvecPSD

from relaxations.sdp.program.standard_form import ConicData
from relaxations.support.arrays import Floats


class Facts(NamedTuple):
    """A bound on the trace of the model's matrices or of their multipliers, and a hint."""

    trace: float | None = None
    is_of_dual: bool = False
    interior: Floats | None = None


def written_blocks(
    problem: cp.Problem, data: dict[str, Any], inverse_data: list[Any], conic: ConicData
) -> list[int]:
    """Return the blocks that stand for `M >> 0` or `PSD=True`; CVXPY makes others for its atoms."""
    compiled = data["param_prob"]
    ids = [each.id for each in compiled.constraints if isinstance(each, SvecPSD)]
    if len(ids) != len(compiled.cone_dims.psd):
        return []
    ids = [None] * (len(conic.blocks) - len(ids)) + ids  # The second-order cones come first.
    order_of = {each.id: each.shape[0] for each in problem.constraints if isinstance(each, PSD)}
    for step in inverse_data:  # each of CVXPY's reductions may renumber the constraints
        renumbered = (
            step[-1] if isinstance(step, tuple) and step else getattr(step, "cons_id_map", {})
        )
        order_of = {renumbered.get(key, key): order for key, order in order_of.items()}
    written = [k for k, block in enumerate(conic.blocks) if order_of.get(ids[k]) == block.order]

    starts = conic.starts
    matrices = [k for k, own in enumerate(ids) if own is not None]
    for variable in problem.variables():
        if variable.attributes["PSD"]:  # Its block is the first matrix that begins with it.
            column = compiled.var_id_to_col.get(variable.id)
            written += [k for k in matrices if _is_variable(conic, starts[k], column)][:1]
    return written


def _is_variable(conic: ConicData, row: int, column: int | None) -> bool:
    own = slice(*conic.A.indptr[row : row + 2])
    terms = conic.A.indices[own].tolist(), conic.A.data[own].tolist()
    return bool(conic.b[row] == 0) and terms == ([column], [-1])
