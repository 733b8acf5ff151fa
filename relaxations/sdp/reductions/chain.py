"""The steps that every program goes through, whether it came from CVXPY or from a file."""

from typing import Any

from relaxations.sdp.reduction import Reduction
from relaxations.sdp.reductions.cutting import Cutting
from relaxations.sdp.reductions.dual_program import DualProgram
from relaxations.sdp.reductions.faces.hidden import HiddenFace
from relaxations.sdp.reductions.rescaling import Rescaled
from relaxations.sdp.reductions.working_set import WorkingSet

FROM_PROGRAM: list[type[Reduction[Any]]] = [DualProgram, HiddenFace, WorkingSet, Cutting, Rescaled]
