"""From the name of an exact method and its keywords to a rule and the settings of a search."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from relaxations.graphs.load import GraphLike
from relaxations.graphs.reading import split_reading
from relaxations.stable_sets.answer import Attempt, StableSet
from relaxations.stable_sets.search.auto.schedule import Auto
from relaxations.stable_sets.search.baniasadirad_rules import Baniasadirad, Splitting
from relaxations.stable_sets.search.driver import SearchSettings, search
from relaxations.stable_sets.search.explorer import Strategy
from relaxations.stable_sets.search.rules import Wilson
from relaxations.stable_sets.search.visit import Rule
from relaxations.support.checks import check_flag
from relaxations.support.errors import unknown
from relaxations.support.process_state import with_numpy_defaults

RULES: dict[str, Any] = {
    "auto": Auto,
    "wilson": Wilson,
    "baniasadirad": Baniasadirad,
    "splits": Splitting,
}


@with_numpy_defaults
def search_by(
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
