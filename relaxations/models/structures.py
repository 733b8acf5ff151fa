"""What a built-in relaxation can declare about its program, for a quicker solve and a certificate.

`solve` takes a structure on trust, so a user's relaxation cannot declare one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Structure:
    """A general CVXPY model. It is compiled, and has no certificate."""

    @property
    def certifies(self) -> Literal["optimum", "alpha"] | None:
        """What a certificate bounds: the program's own optimum on both sides, or α from above."""
        return None


GENERAL = Structure()


@dataclass(frozen=True)
class ThetaStructure(Structure):
    """The program (T1), which is written without CVXPY, after a presolve of the graph."""

    is_nonnegative: bool
    """Whether it has X ≥ 0 as well, which makes it ϑ′."""

    @property
    def certifies(self) -> Literal["optimum"]:
        return "optimum"


@dataclass(frozen=True)
class IotaStructure(Structure):
    """The program of the inverse theta function, which is written without CVXPY."""


@dataclass(frozen=True)
class LiftWithCuts(Structure):
    """The lift of ϑ′ with more inequalities, which starts from the solution of ϑ′."""

    misses_cuts: Callable[..., str] | None = None
    """From the graph and the options: what the search for cuts leaves out, or "" if nothing."""

    @property
    def certifies(self) -> Literal["alpha"]:
        return "alpha"


@dataclass(frozen=True)
class MomentStructure(Structure):
    """One moment matrix, whose rows are chosen by the options of `moments.Choice`."""

    @property
    def certifies(self) -> Literal["alpha"]:
        return "alpha"


@dataclass(frozen=True)
class VertexBlocks(Structure):
    """The vertices' moment matrices, which are its first constraints, as in `vertex_blocks`."""

    @property
    def certifies(self) -> Literal["alpha"]:
        return "alpha"
