"""What a built-in relaxation can declare about its program, for a quicker solve and a certificate.

`solve` takes a structure on trust, so a user's relaxation cannot declare one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Sign = Literal["zero", "nonnegative", "nonpositive", "free"]


@dataclass(frozen=True)
class Structure:
    """A general CVXPY model. It is compiled, and has no certificate."""

    @property
    def certifies(self) -> Literal["optimum", "alpha"] | None:
        """What a certificate bounds: the program's own optimum on both sides, or α from above."""
        return None

    @property
    def signs(self) -> tuple[Sign, Sign] | None:
        """For (T1) and its variants: what is required of X_ij on edges, and on the other pairs."""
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

    @property
    def signs(self) -> tuple[Sign, Sign]:
        return "zero", "nonnegative" if self.is_nonnegative else "free"


@dataclass(frozen=True)
class SzegedyStructure(Structure):
    """The program (T1) with X_ij ≤ 0 on the edges. Only a census has a quicker way to solve it."""

    @property
    def signs(self) -> tuple[Sign, Sign]:
        return "nonpositive", "free"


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
