"""How to read a graph. These options work wherever one is taken."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypedDict, cast

from relaxations.graphs.notes import note
from relaxations.support.errors import GraphError, OptionError, unknown

NAMES = ("format", "sheet", "encoding")
"""The options that are text. The others are true or false."""


class ReadingOptions(TypedDict, total=False):
    """The fields of `Reading`, as keywords."""

    format: str | None
    header: bool | None
    allow_truncated: bool
    undirected: bool
    zero_edges: bool | None
    sheet: str | None
    encoding: str | None


@dataclass(frozen=True)
class Reading:
    """The answers to the questions that an input can leave open."""

    format: str | None = None
    """The format, in place of the one that is recognised."""
    header: bool | None = None
    """Whether the first row of a table is a heading."""
    allow_truncated: bool = False
    """Whether to accept fewer edges than a file declares."""
    undirected: bool = False
    """Whether to take each arc of a directed graph as an edge."""
    zero_edges: bool | None = None
    """Whether a row of an edge list with the weight 0 is an edge."""
    sheet: str | None = None
    """The sheet of a workbook, the array of an .npz or .mat file, or a relation of a Pajek file."""
    encoding: str | None = None
    """The text encoding of a file, such as `cp1251`, where it is not UTF-8."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name in NAMES and not isinstance(value, str | None):
                raise OptionError(f"{name} must be a name, not {value!r}")
            if name not in NAMES and value not in (True, False, None):
                raise OptionError(f"{name} must be true or false, not {value!r}")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                advice = "use a name such as utf-8, cp1251, latin2, shift_jis or gbk"
                raise OptionError(f"unknown encoding {self.encoding!r}; {advice}") from None
        object.__setattr__(self, "format", self.format.lower() if self.format else None)

    @classmethod
    def names(cls) -> list[str]:
        return [each.name for each in fields(cls)]

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "Reading":
        for name in keywords.keys() - cls.names():
            raise unknown("option", name, cls.names())
        return cls(**keywords)

    def meet_direction(self, what: str, evidence: str) -> None:
        """Refuse a directed graph, unless its arcs are to be taken as edges."""
        if not self.undirected:
            advice = "to take each arc as an edge use --undirected or undirected=True"
            raise GraphError(f"{what or 'the graph'} {evidence}; {advice}")
        note(what, "took each arc as an edge")


def split_reading(
    keywords: Mapping[str, Any], taken: Container[str] = ()
) -> tuple[ReadingOptions, dict[str, Any]]:
    """Return the keywords that say how to read, but for those `taken`, and the others."""
    own = {key for key in Reading.names() if key in keywords and key not in taken}
    reading = cast(ReadingOptions, {key: keywords[key] for key in own})
    return reading, {key: value for key, value in keywords.items() if key not in own}
