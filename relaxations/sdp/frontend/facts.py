"""What the author of a model declares about it, and which compiled blocks that is about."""

from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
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
    ids = [None] * len(compiled.cone_dims.soc) + ids
    if len(ids) != len(conic.blocks):
        return []
    order_of = {each.id: each.shape[0] for each in problem.constraints if isinstance(each, PSD)}
    for step in inverse_data:  # each of CVXPY's reductions may renumber the constraints
        renumbered = (
            step[-1] if isinstance(step, tuple) and step else getattr(step, "cons_id_map", {})
        )
        order_of = {renumbered.get(key, key): order for key, order in order_of.items()}
    written = [k for k, block in enumerate(conic.blocks) if order_of.get(ids[k]) == block.order]

    entries, columns = conic.aliases()
    entry_of = dict(zip(columns.tolist(), entries.tolist(), strict=True))
    starts = np.cumsum([0, *(len(block.sizes) for block in conic.blocks)]).tolist()
    for variable in problem.variables():
        if variable.attributes["PSD"]:  # these blocks come first, so they hold the aliases
            start = entry_of.get(compiled.var_id_to_col.get(variable.id))
            written += [starts.index(start)] if start in starts else []
    return written
