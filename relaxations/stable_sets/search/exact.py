"""The methods that search a tree. Their keywords are `SearchSettings` and their rule's fields."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Unpack

from relaxations.graphs.load import GraphLike
from relaxations.graphs.reading import ReadingOptions, split_reading
from relaxations.stable_sets.answer import Attempt, StableSet
from relaxations.stable_sets.keywords import RuleKeywords, SearchKeywords
from relaxations.stable_sets.search.auto.schedule import Auto
from relaxations.stable_sets.search.baniasadirad_rules import Baniasadirad, Splitting
from relaxations.stable_sets.search.driver import SearchSettings, search
from relaxations.stable_sets.search.explorer import Strategy
from relaxations.stable_sets.search.rules import Wilson
from relaxations.stable_sets.search.visit import Rule
from relaxations.support.checks import check_flag
from relaxations.support.errors import unknown

RULES: dict[str, Any] = {
    "auto": Auto,
    "wilson": Wilson,
    "baniasadirad": Baniasadirad,
    "splits": Splitting,
}


def auto(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """Branch and bound with presolve, tabu search, bitset search and ϑ′: the fastest method here.

    >>> auto("johnson8-4-4").size
    14
    """
    return _search("auto", graph, time_limit, weights, seed, options)


def wilson(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """Wilson's depth-first branch and bound on ϑ, which includes or excludes one vertex.

    `simplicial`, `skip_bounds`, `early_fathoming`, `parent_dual` and `warm_start` can each be
    switched off.

    >>> wilson("hamming6-4", warm_start=False).optimal
    True
    """
    return _search("wilson", graph, time_limit, weights, seed, options)


def baniasadirad(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """The branching of Baniasadirad §6.1 and §6.2; `x_tilde` is `cover`, `degree` or `rounded`.

    >>> baniasadirad("paley:17", x_tilde="degree").size
    3
    """
    return _search("baniasadirad", graph, time_limit, weights, seed, options)


def splits(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """The splits Xv = γx of Baniasadirad §6.3; `vector` is the equation `6.5`, `6.7` or `6.8`.

    >>> splits("paley:17", vector="6.5").size
    3
    """
    return _search("splits", graph, time_limit, weights, seed, options)


def branch_and_bound(
    graph: GraphLike,
    rule: Rule,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **keywords: Unpack[SearchKeywords],
) -> StableSet:
    """Search with a branching rule of your own: a function from a `Visit` to its children.

    >>> branch_and_bound("petersen", lambda visit: visit.branch_on([0])).size
    4
    """
    reading, settings = split_reading(keywords)
    attempt = Attempt("branch_and_bound", graph, time_limit, weights, seed, **reading)
    return search(attempt, rule, SearchSettings(**settings))


def local_search(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    moves_per_vertex: int = 200,
    presolve: bool = True,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Presolve and tabu search, with a clique cover as the bound.

    >>> local_search("queen8_8").size
    8
    """
    settings = SearchSettings(presolve, moves_per_vertex=moves_per_vertex, node_limit=0)
    attempt = Attempt("local_search", graph, time_limit, weights, seed, **reading)
    return search(attempt, Auto(), settings)


def _search(
    method: str,
    graph: GraphLike,
    time_limit: float | None,
    weights: Any,
    seed: int,
    keywords: Mapping[str, Any],
) -> StableSet:
    reading, options = split_reading(keywords)
    attempt = Attempt(method, graph, time_limit, weights, seed, **reading)
    return search(attempt, *configure(method, options))


def configure(method: str, options: Mapping[str, Any]) -> tuple[Rule | Strategy, SearchSettings]:
    """Sort keywords into a rule and the settings. The papers' rules see the graph unreduced."""
    defaults = {
        each.name: each.default for kind in (RULES[method], SearchSettings) for each in fields(kind)
    }
    for name, value in options.items():
        if name not in defaults:
            raise unknown(f"option of {method}", name, defaults)
        if isinstance(defaults[name], bool):
            check_flag(name, value)
    own = {each.name: options[each.name] for each in fields(RULES[method]) if each.name in options}
    shared = {name: value for name, value in options.items() if name not in own}
    shared.setdefault("presolve", method == "auto")
    if not own.get("heuristics", True):
        shared.setdefault("moves_per_vertex", 0)
    return RULES[method](**own), SearchSettings(**shared)
