"""The few built-in programs that the package can also write without CVXPY.

`solve` takes a structure on trust, so a user's relaxation cannot declare one.
"""

from dataclasses import dataclass, field
from typing import Literal

Sign = Literal["zero", "nonnegative", "nonpositive", "free"]


@dataclass(frozen=True)
class Structure:
    """By default it says nothing, and the factory's problem is compiled."""

    signs: tuple[Sign, Sign] | None = field(default=None, repr=False)
    """For (T1) and its variants: what is required of X_ij on edges, and on the other pairs. A
    census has a kernel for these."""
    is_iota: bool = field(default=False, repr=False)

    @property
    def is_theta(self) -> bool:
        """Whether it is ϑ or ϑ′, for which the graph has a presolve."""
        return self.signs is not None and self.signs[0] == "zero"


GENERAL = Structure()
