"""How to read a graph. These options work wherever one is taken."""

import inspect
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, TypedDict, TypeVar, cast

from relaxations.graphs.notes import note
from relaxations.support.errors import GraphError, OptionError, unknown

Function = TypeVar("Function", bound=Callable[..., Any])


class ReadingOptions(TypedDict, total=False):
    """The types of `ReadingFields` as keywords, which a type checker cannot derive."""

    format: str | None
    header: bool | None
    allow_truncated: bool
    undirected: bool
    zero_edges: bool | None
    sheet: str | None
    encoding: str | None


def _option(default: Any, meaning: str, **how: Any) -> Any:
    return field(default=default, metadata={"help": meaning}, **how)


@dataclass(frozen=True, eq=False)
class ReadingFields:
    """The declaration of the reading options.

    The keywords of `load`, the keys of a study and the flags of the command line come from it.
    """

    format: str | None = _option(None, "The format, where a file fits several.")
    header: bool | None = _option(None, "Whether the first row is a heading.")
    allow_truncated: bool = _option(False, "Accept fewer edges than the file declares.")
    undirected: bool = _option(False, "Take each arc of a directed graph as an edge.")
    zero_edges: bool | None = _option(None, "Whether a row of weight 0 is an edge.")
    sheet: str | None = _option(
        None, "The sheet of a workbook, the array of a file, or a Pajek relation."
    )
    # Any later option is keyword-only, which keeps the positions of the parameters of `Study`.
    encoding: str | None = _option(None, "The file's text encoding, such as cp1251.", kw_only=True)


@dataclass(frozen=True)
class Reading(ReadingFields):
    """The answers to the questions that an input can leave open."""

    def __post_init__(self) -> None:
        for option in fields(self):
            name, value, is_text = (
                option.name,
                getattr(self, option.name),
                option.type == str | None,
            )
            if is_text and not isinstance(value, str | None):
                raise OptionError(f"{name} must be a name, not {value!r}")
            if not is_text and value not in (True, False, None):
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


def lists_reading_options(function: Function) -> Function:
    """Spell out a function's `**reading` in its signature, for `help` and for completion."""
    signature = inspect.signature(function)
    own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
    options = inspect.signature(Reading).parameters.values()
    own += [each.replace(kind=each.KEYWORD_ONLY) for each in options]
    function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    return function
