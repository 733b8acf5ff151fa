"""The registry: each relaxation is declared once, with all that `solve` needs to know of it."""

import importlib
import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sized
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from relaxations.graphs.graph import Graph
from relaxations.models.alpha_scale import mapped_bracket
from relaxations.models.structures import GENERAL, Structure
from relaxations.support.arrays import Floats
from relaxations.support.errors import OptionError, unknown
from relaxations.support.spelling import printable

if TYPE_CHECKING:
    import cvxpy as cp

    from relaxations.models.cuts import Cuts

Factory = TypeVar("Factory", bound=Callable[..., Any])
FAMILIES = (
    "theta",
    "inverse_theta",
    "pinar",
    "lifts",
    "plus_minus",
    "linear",
    "hierarchies",
    "lasserre",
    "subgraphs",
    "triples",
)
BUILT_IN_FACTS = ("structure", "yields_name", "has_certificate", "chooser")
"""The facts that only a built-in relaxation may declare."""
PRIMES = str.maketrans("′’⁺", "''+")

_registry: dict[str, "Relaxation"] = {}
_built_in: dict[str, "Relaxation"] = {}
"""These stay here even if a user has taken one's name in the registry."""


@dataclass(frozen=True)
class Relaxation:
    """A factory from a graph to a CVXPY problem, and what `solve` should know of it.

    The decorator `relaxation` makes one and registers it. One that is made directly can be passed
    in place of a name.

    Parameters
    ----------
    name : str
        The name that results show.
    factory : callable
        Takes a `Graph` and the relaxation's own options, and returns a `cvxpy.Problem`.
    source : str, default ""
        Where the relaxation is from, for `relaxations list`.
    sense : str, optional
        If given, the factory's problem is checked to have this sense. It is `max` or `min`.
    weighted : bool, default False
        Whether the factory reads `graph.weights`.
    to_alpha : callable, optional
        A monotone map from the optimum and the graph to an upper bound on α. By default the optimum
        is such a bound.
    trace_bound : float or callable, optional
        A bound on the trace, at some optimum, of each matrix that the factory itself declares
        semidefinite; or a function from the graph to one. It is used only if the constraints imply
        none, and the result then says so.
    dual_trace_bound : float or callable, optional
        In place of `trace_bound` for a matrix inequality: a bound on its multiplier's trace.
    interior : ndarray or callable, optional
        A feasible positive definite value of the matrix, which saves the search for one.
    reduced : callable, optional
        A factory of the program restricted to the face that holds its feasible set, if that is
        smaller.
    restricting : tuple of str, default ()
        Options that cut off stable sets, so that the optimum no longer bounds α.
    is_semidefinite : bool, default True
        False for a linear program, which needs less memory.
    is_builtin : bool, default False
        Set by the registry.
    separate : callable, optional
        From the graph, a value of the semidefinite matrix and the options, the `Cuts` that it
        violates. `solve` adds them in rounds.
    separate_if : str, optional
        An option that asks for the cuts. With it false, the factory gives the `core`.
    core : callable, optional
        A factory of the program without those inequalities, if `factory` writes them all out.
    is_quick : callable, optional
        From a graph, whether the name `all` should run the relaxation on it.
    at_most : str or tuple of str, default ()
        Relaxations whose bound on α, by a theorem, is never below this one's. Only the diagram uses
        this, to tell theorems from evidence. It is about the default value of each option that has
        one, and about every value of the others.
    equal_to : str, optional
        In the same way, a relaxation that gives the same bound on every graph.
    shown_as : str, default ""
        What tables and plots show in place of the name.
    aliases : tuple of str, default ()
        Other names that find it, unless a relaxation has one of them as its own.
    structure : Structure, optional
        For a built-in relaxation only: how to write its program without CVXPY.
    yields_name : bool, default False
        For a built-in relaxation only: whether a user may register another under its name, as a
        program written for an earlier release may do.
    misses_cuts : callable, optional
        From the graph and the options, a sentence on what `separate` leaves out, or "" if nothing.
        A search that misses cuts proves only the bound on α.
    needs_face : bool, default False
        Whether the program has no interior as written. Its face is then sought for every solver,
        and without `presolve` too.
    has_certificate : bool, default False
        For a built-in relaxation only: whether it is ϑ or lies under ϑ′. The solution of that
        alone then gives a certificate, even if no time is left to write the model.
    chooser : type, optional
        For a built-in relaxation only: a class that settles its options by rough solves.

    Examples
    --------
    >>> mine = rx.Relaxation("mine", rx.registered()["theta_body"].factory)
    >>> round(rx.solve("petersen", mine).value, 4)
    4.0
    """

    name: str
    factory: Callable[..., "cp.Problem"]
    source: str = ""
    sense: Literal["max", "min"] | None = None
    weighted: bool = False
    to_alpha: Callable[[float, Graph], float] | None = None
    trace_bound: float | Callable[[Graph], float] | None = None
    dual_trace_bound: float | Callable[[Graph], float] | None = None
    interior: Floats | Callable[[Graph], Floats] | None = None
    reduced: Callable[..., "cp.Problem"] | None = None
    restricting: tuple[str, ...] = ()
    is_semidefinite: bool = True
    is_builtin: bool = field(default=False, repr=False)
    separate: Callable[..., Iterable["Cuts"]] | None = None
    separate_if: str | None = None
    core: Callable[..., "cp.Problem"] | None = None
    is_quick: Callable[[Graph], bool] | None = None
    at_most: tuple[str, ...] = ()
    equal_to: str | None = None
    shown_as: str = ""
    aliases: tuple[str, ...] = ()
    structure: Structure = field(default=GENERAL, repr=False)
    yields_name: bool = field(default=False, repr=False)
    misses_cuts: Callable[..., str] | None = field(default=None, repr=False)
    needs_face: bool = field(default=False, repr=False)
    has_certificate: bool = field(default=False, repr=False)
    chooser: Callable[..., Any] | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return printable(f"Relaxation({self.name!r}, source={self.source!r})")

    def __post_init__(self) -> None:
        given: Any = self.at_most
        names = tuple(given) if isinstance(given, list | tuple | set) else (given,)
        equal = () if self.equal_to is None else (self.equal_to,)
        if not all(isinstance(name, str) for name in (*names, *equal)):
            raise OptionError("at_most must be names of relaxations, and equal_to one name")
        object.__setattr__(self, "at_most", names)

    @property
    def is_as_built_in(self) -> bool:
        """Whether it has the name and the factory of a built-in relaxation."""
        original = built_in(self.name) if self.is_builtin else None
        return original is not None and original.factory is self.factory

    @property
    def known_structure(self) -> Structure:
        """The declared structure, which is believed only of the built-in factory."""
        return _built_in[self.name].structure if self.is_as_built_in else GENERAL

    @property
    def certifies(self) -> Literal["optimum", "alpha"] | None:
        """What the solution of ϑ or ϑ′ certifies for it: its optimum, or a bound on α."""
        if not (self.is_as_built_in and _built_in[self.name].has_certificate):
            return None
        return "optimum" if self.known_structure.is_theta else "alpha"

    def has_cuts(self, options: Mapping[str, Any]) -> bool:
        """Tell whether a solve adds inequalities in rounds.

        Parameters
        ----------
        options : dict
            The relaxation's options.

        Returns
        -------
        bool
            Whether there is a function `separate`, and these options ask for it.
        """
        is_on = self.separate_if is None or bool(options.get(self.separate_if))
        return self.separate is not None and is_on

    def check(self, graph: Graph | None, options: Mapping[str, Any]) -> None:
        """Refuse options that the factory lacks, and weights that it would ignore.

        Parameters
        ----------
        graph : Graph or None
            The graph, if it is known yet.
        options : dict
            The options by name.

        Raises
        ------
        OptionError
            If an option is unknown, or the graph has weights and the relaxation is not `weighted`.
        """
        for name in options.keys() - self.option_names():
            raise unknown(f"option of {self.name}", name, self.option_names())
        if graph is not None and graph.is_weighted and not self.weighted:
            raise OptionError(f"{self.name} has no weighted form; leave the weights out")

    def is_restricted(self, options: Mapping[str, Any]) -> bool:
        """Tell whether some options cut off stable sets.

        Parameters
        ----------
        options : dict
            The relaxation's options.

        Returns
        -------
        bool
            If so, the optimum does not bound α.
        """
        given = (options.get(name) for name in self.restricting)
        return any(
            each is not None and (not isinstance(each, Sized) or len(each)) for each in given
        )

    def option_names(self) -> list[str]:
        """List the relaxation's own options.

        Returns
        -------
        list of str
            The factory's parameters after the graph.
        """
        return list(inspect.signature(self.factory).parameters)[1:]

    def on_alpha_scale(self, lower: float, upper: float, graph: Graph) -> tuple[float, float]:
        """Map a bracket on the optimum to one on its bound on α, rounding outwards.

        Parameters
        ----------
        lower : float
            A lower bound on the optimum.
        upper : float
            An upper bound on the optimum.
        graph : Graph
            The graph, for `to_alpha`.

        Returns
        -------
        tuple of float
            The lower and the upper end on the scale of α.
        """
        if (to_alpha := self.to_alpha) is None:
            return lower, upper
        total = math.fsum(abs(graph.signed_weights))
        return mapped_bracket(lambda value: to_alpha(value, graph), lower, upper, total)


def relaxation(name: str, **facts: Any) -> Callable[[Factory], Factory]:
    """Return a decorator that registers a factory as a relaxation.

    The factory takes a `Graph`, with `n`, `m`, `edges`, `adjacency` and `weights`, and then its own
    options. It returns a CVXPY problem.

    Parameters
    ----------
    name : str
        The name for `solve`, `compare` and study files. Registering a name again replaces it,
        unless it is built in.
    **facts
        The other parameters of `Relaxation`, such as `weighted=True`.

    Returns
    -------
    callable
        The decorator, which returns the factory unchanged.

    Raises
    ------
    OptionError
        If a fact is unknown, or the name is that of a built-in relaxation.

    Examples
    --------
    >>> import cvxpy as cp
    >>> @rx.relaxation("edges")
    ... def edges(graph):
    ...     x, (i, j) = cp.Variable(graph.n, bounds=[0, 1]), graph.edges.T
    ...     return cp.Problem(cp.Maximize(cp.sum(x)), [x[i] + x[j] <= 1])
    >>> round(rx.solve("cycle:5", "edges").upper, 4)
    2.5
    """
    known = list(inspect.signature(Relaxation).parameters)[2:]
    known.remove("is_builtin")
    for key in facts.keys() - known:
        raise unknown("fact about a relaxation", key, known)

    def register(factory: Factory) -> Factory:
        is_builtin = factory.__module__.startswith("relaxations.models.")
        declared = Relaxation(name, factory, is_builtin=is_builtin, **facts)
        if is_builtin:
            _built_in[name] = declared
        else:
            _check_a_users(declared, facts)
        _registry[name] = declared
        return factory

    return register


def _check_a_users(declared: Relaxation, facts: Mapping[str, Any]) -> None:
    for key in facts.keys() & BUILT_IN_FACTS:
        raise OptionError(f"only a built-in relaxation can declare {key}")
    if (existing := built_in(declared.name)) is not None and not existing.yields_name:
        raise OptionError(f"{declared.name} is built in; choose another name")
    if not isinstance(declared.shown_as, str) or isinstance(declared.aliases, str):
        raise OptionError("shown_as must be text, and aliases a tuple of names")


@cache
def _family_modules() -> list[str]:
    """Import the built-in relaxations, which registers them."""
    return [importlib.import_module(f"relaxations.models.{name}").__name__ for name in FAMILIES]


def built_in(name: str) -> Relaxation | None:
    """Return the built-in relaxation of exactly this name, if there is one."""
    _family_modules()
    return _built_in.get(name)


def find(name: str) -> Relaxation | None:
    """Return the registered relaxation of exactly this name, if there is one."""
    _family_modules()
    return _registry.get(name)


def registered() -> dict[str, Relaxation]:
    """Return every relaxation that can be asked for by name.

    Returns
    -------
    dict
        Each `Relaxation` by its name: the built-in ones in a fixed order, then the user's.

    Examples
    --------
    >>> rx.registered()["theta_prime"].source
    'Baniasadirad (4.10)'
    """
    modules = _family_modules()

    def place(entry: Relaxation) -> int:
        return modules.index(entry.factory.__module__) if entry.is_builtin else len(modules)

    return {entry.name: entry for entry in sorted(_registry.values(), key=place)}


def lookup(name: "str | Relaxation") -> Relaxation:
    if isinstance(name, Relaxation):
        return name
    if name in _registry:
        return _registry[name]
    by_lower_case = {key.lower(): entry for key, entry in registered().items()}
    for entry in list(by_lower_case.values()):
        for alias in entry.aliases:
            by_lower_case.setdefault(alias.lower().translate(PRIMES), entry)
    if (key := str(name).lower().translate(PRIMES)) not in by_lower_case:
        own = "one of your own must be imported first, or loaded with --plugin FILE.py"
        raise OptionError(f"{unknown('relaxation', name, by_lower_case)} ({own})")
    return by_lower_case[key]


def with_all_spelled_out(names: list[Any]) -> list[Any]:
    """Put every relaxation in the place of `all`, unless one has that name."""

    def is_all(name: Any) -> bool:
        return isinstance(name, str) and name.strip().lower() == "all" and "all" not in _registry

    return [each for name in names for each in (registered() if is_all(name) else [name])]
