"""The named parameters of a study, and the entries that a `{name}` stands for."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from relaxations.support.errors import OptionError

PLACEHOLDER = re.compile(r"\{\s*(\w+)\s*\}")
MOST_ENTRIES = 1_000_000


class Sweep:
    """An entry takes every combination of the parameters that it names."""

    def __init__(self, parameters: Any, seeds: list[int]) -> None:
        if not isinstance(parameters, Mapping):
            raise OptionError("parameters must be a table with a list of values for each name")
        self.values = {"seed": seeds} | {name: listed(own) for name, own in parameters.items()}
        for name, values in self.values.items():
            if not values or not all(isinstance(value, Real | str) for value in values):
                raise OptionError(f"the parameter {name} must have numbers or text as its values")

    def names_in(self, value: Any) -> list[str]:
        """Return the parameters in a text, or in the texts of lists and tables."""
        if isinstance(value, str):
            return [name for name in PLACEHOLDER.findall(value) if name in self.values]
        parts = list(value.values()) if isinstance(value, Mapping) else value
        is_nested = isinstance(parts, list | tuple)
        return [name for part in parts for name in self.names_in(part)] if is_nested else []

    def texts(self, text: str) -> list[str]:
        """Return the names that a graph's name stands for."""
        return list(dict.fromkeys(_filled(text, chosen) for chosen in self._choices([text])))

    def options(self, options: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """Yield the tables that one stands for. A value that is only `{name}` keeps its type."""
        for chosen in self._choices([own for own in options.values() if isinstance(own, str)]):
            yield {key: _value(own, chosen) for key, own in options.items()}

    def count(self, entry: Any) -> int:
        """Return how many entries one stands for, without listing them."""
        names = list(dict.fromkeys(self.names_in(entry)))
        if (count := math.prod(len(self.values[name]) for name in names)) > MOST_ENTRIES:
            raise OptionError(f"{', '.join(names)} have over {MOST_ENTRIES:,} combinations")
        return count

    def _choices(self, texts: list[str]) -> Iterator[dict[str, Any]]:
        self.count(texts)
        names = list(dict.fromkeys(self.names_in(texts)))
        for values in itertools.product(*(self.values[name] for name in names)):
            yield dict(zip(names, values, strict=True))


def listed(value: Any) -> list[Any]:
    """Return one item as a list of one."""
    is_single = isinstance(value, str | bytes | Mapping) or not hasattr(value, "__iter__")
    return [value] if is_single else list(value)


def _value(given: Any, chosen: Mapping[str, Any]) -> Any:
    if not isinstance(given, str):
        return given
    alone = PLACEHOLDER.fullmatch(given.strip())
    return chosen.get(alone[1], given) if alone else _filled(given, chosen)


def _filled(text: str, chosen: Mapping[str, Any]) -> str:
    return PLACEHOLDER.sub(lambda found: str(chosen.get(found[1], found[0])), text)
