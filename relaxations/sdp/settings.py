"""The settings of a solve, and what a solve reports while it runs."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple, TypedDict, get_args

from relaxations.support.budget import TimeLimit, check_time_limit
from relaxations.support.checks import check_flag, check_number
from relaxations.support.errors import OptionError, unknown

Variant = Literal["accelerated", "plain", "inner_loop"]


class Progress(NamedTuple):
    """One iteration. The bracket is the latest estimate; only a result's bracket is proved."""

    iteration: int
    seconds: float
    method: str
    primal_residual: float
    dual_residual: float
    lower: float
    upper: float


class SettingKeywords(TypedDict, total=False):
    """The fields of `Settings`, as keywords."""

    tol: float
    time_limit: TimeLimit
    max_iterations: int
    presolve: bool
    variant: Variant
    sigma: float | None
    memory: int | None
    threads: int | None
    progress: bool
    callback: Callable[[Progress], object] | None


@dataclass(frozen=True)
class Settings:
    """Every setting of the solvers, each also a keyword of `solve` and of `BPM`.

    Parameters
    ----------
    tol : float, default 1e-6
        The bracket's width relative to max(1, |value|), from 1e-12 to 1.
    time_limit : float, optional
        Seconds after which the best bracket so far is proved and returned.
    max_iterations : int, default 100000
        The most iterations, of all methods together.
    presolve : bool, default True
        Whether to use graph reductions, symmetry, stable sets and clique covers.
    variant : str, default "accelerated"
        The form of the boundary point method. `plain` is the iteration of Wilson's chapter 3, and
        `inner_loop` his Algorithm 3. It is `accelerated`, `plain` or `inner_loop`.
    sigma : float, optional
        A fixed penalty σ for the boundary point method; by default it adapts.
    memory : int, optional
        The steps that Anderson acceleration remembers: 25, or fewer on large programs.
    threads : int, optional
        BLAS threads; by default chosen from the size and the idle cores.
    progress : bool, default False
        Whether to show a progress bar on standard error.
    callback : callable, optional
        Called after each iteration; returning True stops the solve.

    Raises
    ------
    OptionError
        If a setting is out of range.

    Examples
    --------
    >>> rx.Settings(tol=1e-4).max_iterations
    100000
    """

    tol: float = 1e-6
    time_limit: TimeLimit = None
    max_iterations: int = 100_000
    presolve: bool = True
    variant: Variant = "accelerated"
    sigma: float | None = None
    memory: int | None = None
    threads: int | None = None
    progress: bool = False
    callback: Callable[[Progress], object] | None = None

    def __post_init__(self) -> None:
        check_number("tol", self.tol, 1e-12, 1)
        check_time_limit(self.time_limit)
        check_number("max_iterations", self.max_iterations, 1, whole=True)
        check_number("sigma", self.sigma, 1e-100, 1e100, optional=True)
        check_number("memory", self.memory, 0, 100, whole=True, optional=True)
        check_number("threads", self.threads, 1, whole=True, optional=True)
        if self.variant not in get_args(Variant):
            raise unknown("variant", self.variant, get_args(Variant))
        for name in ("presolve", "progress"):
            check_flag(name, getattr(self, name))
        if self.callback is not None and not callable(self.callback):
            raise OptionError(f"callback must be a function, not {self.callback!r}")

    @classmethod
    def names(cls) -> list[str]:
        """List the settings.

        Returns
        -------
        list of str
            Their names.
        """
        return [field.name for field in fields(cls)]

    @classmethod
    def from_keywords(cls, **keywords: Any) -> "Settings":
        """Make settings, with a suggestion for a mistyped keyword.

        Parameters
        ----------
        **keywords
            The parameters of `Settings`.

        Returns
        -------
        Settings
            The checked settings.

        Raises
        ------
        OptionError
            If a keyword is unknown, or out of range.
        """
        for name in keywords.keys() - cls.names():
            raise unknown("solver setting", name, cls.names())
        return cls(**keywords)
