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

if TYPE_CHECKING:
    import cvxpy as cp

    from relaxations.models.cuts import Cuts

Factory = TypeVar("Factory", bound=Callable[..., Any])
FAMILIES = ("theta", "inverse_theta", "pinar", "lifts", "plus_minus", "linear", "hierarchies")
BUILT_IN_FACTS = ("structure", "yields_name")
"""The facts that only a built-in relaxation may declare."""
PRIMES = str.maketrans("′’⁺", "''+")

_registry: dict[str, "Relaxation"] = {}
_built_in: dict[str, "Relaxation"] = {}
"""These stay here even if a user has taken one's name in the registry."""


@dataclass(frozen=True)
class Relaxation:
    """A factory from a graph to a CVXPY problem, and what `solve` should know of it."""

    name: str
    factory: Callable[..., "cp.Problem"]
    source: str = ""
    sense: Literal["max", "min"] | None = None
    weighted: bool = False
    """Whether the factory reads `graph.weights`."""
    to_alpha: Callable[[float, Graph], float] | None = None
    """A monotone map from the optimum to an upper bound on α; by default the optimum is one."""
    trace_bound: float | Callable[[Graph], float] | None = None
    """A bound on the trace, at some optimum, of each matrix that the factory itself declares
    semidefinite. It is used only if the constraints imply none, and the result then says so."""
    dual_trace_bound: float | Callable[[Graph], float] | None = None
    """In place of `trace_bound` for a matrix inequality: a bound on its multiplier's trace."""
    interior: Floats | Callable[[Graph], Floats] | None = None
    """A feasible positive definite value of the matrix, which saves the search for one."""
    reduced: Callable[..., "cp.Problem"] | None = None
    """The program restricted to the face that holds its feasible set, if that is smaller."""
    restricting: tuple[str, ...] = ()
    """Options that cut off stable sets, so that the optimum no longer bounds α."""
    is_semidefinite: bool = True
    is_builtin: bool = field(default=False, repr=False)
    separate: Callable[..., Iterable["Cuts"]] | None = None
    """From the graph, a value of the semidefinite matrix and the options, the `Cuts` that it
    violates. `solve` adds them in rounds."""
    separate_if: str | None = None
    """An option that asks for the cuts. With it false, the factory gives the `core`."""
    core: Callable[..., "cp.Problem"] | None = None
    """The program without those inequalities, if the factory writes them all out."""
    is_quick: Callable[[Graph], bool] | None = None
    """Whether `all` should run it on a graph."""
    at_most: tuple[str, ...] = ()
    """Relaxations whose bound on α, by a theorem, is never below this one's. Only the diagram
    uses this, to tell theorems from evidence. It is about the default options."""
    equal_to: str | None = None
    """In the same way, a relaxation that gives the same bound on every graph."""
    shown_as: str = ""
    aliases: tuple[str, ...] = ()
    structure: Structure = field(default=GENERAL, repr=False)
    yields_name: bool = field(default=False, repr=False)

    @property
    def is_as_built_in(self) -> bool:
        """Whether it has the name and the factory of a built-in relaxation."""
        original = built_in(self.name) if self.is_builtin else None
        return original is not None and original.factory is self.factory

    @property
    def known_structure(self) -> Structure:
        """The declared structure, which is believed only of the built-in factory."""
        return _built_in[self.name].structure if self.is_as_built_in else GENERAL

    def has_cuts(self, options: Mapping[str, Any]) -> bool:
        is_on = self.separate_if is None or bool(options.get(self.separate_if))
        return self.separate is not None and is_on

    def check(self, graph: Graph | None, options: Mapping[str, Any]) -> None:
        """Refuse options that the factory lacks, and weights that it would ignore."""
        for name in options.keys() - self.option_names():
            raise unknown(f"option of {self.name}", name, self.option_names())
        if graph is not None and graph.is_weighted and not self.weighted:
            raise OptionError(f"{self.name} has no weighted form; leave the weights out")

    def is_restricted(self, options: Mapping[str, Any]) -> bool:
        """Whether these options cut off stable sets."""
        given = (options.get(name) for name in self.restricting)
        return any(
            each is not None and (not isinstance(each, Sized) or len(each)) for each in given
        )

    def option_names(self) -> list[str]:
        return list(inspect.signature(self.factory).parameters)[1:]

    def on_alpha_scale(self, lower: float, upper: float, graph: Graph) -> tuple[float, float]:
        """Map a bracket on the optimum to one on its bound on α, rounding outwards."""
        if (to_alpha := self.to_alpha) is None:
            return lower, upper
        total = math.fsum(abs(graph.signed_weights))
        return mapped_bracket(lambda value: to_alpha(value, graph), lower, upper, total)


def relaxation(name: str, **facts: Any) -> Callable[[Factory], Factory]:
    """Register a factory under a name; the keywords are the fields of `Relaxation`.

    The factory takes a `Graph`, with `n`, `m`, `edges`, `adjacency` and `weights`, and then its
    own options. Registering a name again replaces it, unless it is built in.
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
    """Return every relaxation by name: the built-in ones in a fixed order, then the user's."""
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
        raise unknown("relaxation", name, by_lower_case)
    return by_lower_case[key]


def with_all_spelled_out(names: list[Any]) -> list[Any]:
    """Put every relaxation in the place of `all`, unless one has that name."""

    def is_all(name: Any) -> bool:
        return isinstance(name, str) and name.strip().lower() == "all" and "all" not in _registry

    return [each for name in names for each in (registered() if is_all(name) else [name])]
