"""The arguments that several commands share."""

import inspect
import tomllib
from collections.abc import Callable
from dataclasses import Field, dataclass, fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import relaxations as rx
from relaxations.cli.plugins import load_plugins
from relaxations.graphs.reading import ReadingFields

GraphName = Annotated[
    str,
    Argument(
        metavar="GRAPH",
        help="A catalogue name, a generator such as cycle:5, a file, or - for standard input.",
    ),
]
RelaxationName = Annotated[
    str, Option("--relaxation", "-r", metavar="NAME", help="See `relaxations list`.")
]
Solver = Annotated[
    str,
    Option(
        "--solver",
        "-s",
        metavar="NAME",
        help="auto, bpm, ipm, newton, low_rank, csdp or a CVXPY solver.",
    ),
]
Tol = Annotated[float, Option(metavar="NUMBER", help="The relative width of the proved bracket.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="SECONDS", help="For each run; then the best bounds so far are given."),
]
Presolve = Annotated[bool, Option(help="Use graph reductions and symmetry.")]
CertificateFile = Annotated[
    Path | None, Option("--certificate", metavar="FILE", help="Save a proof of the bracket.")
]
Digits = Annotated[
    int | None, Option(metavar="N", help="Prove so many digits, and seek a polynomial.")
]
Json = Annotated[
    bool, Option("--json", help="Print JSON, with null for a bound that is not finite.")
]
Extras = Annotated[
    list[str] | None,
    Option(
        "--option",
        "-o",
        metavar="KEY=VALUE",
        help="An option of the relaxation, solver or method, such as cuts=true.",
    ),
]
Jobs = Annotated[int, Option("--jobs", "-j", metavar="N", help="Local worker processes.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A dask.distributed scheduler to use instead.")
]
Plugins = Annotated[
    list[Path] | None,
    Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this file first, for the relaxations that it registers.",
        callback=load_plugins,
    ),
]
Folder = Annotated[Path, Argument(metavar="DIR", help="The folder of a batch.")]

Method = Annotated[str, Option("--method", "-m", metavar="NAME", help="See `relaxations list`.")]
Seed = Annotated[int, Option(metavar="N", help="The seed of the random choices.")]


@dataclass(frozen=True)
class Source(ReadingFields):
    """How to read a graph. `reads_graphs` makes each field a flag."""

    complement: Annotated[
        bool, Option("--complement", help="Use the complement, as a clique file needs.")
    ] = False
    weighted: Annotated[
        bool, Option("--weighted", help="Count the vertex weights in the graph's file.")
    ] = False
    weights: Annotated[
        Path | None, Option(help="Take the vertex weights from this file.", metavar="FILE")
    ] = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The same as the functions take it."""
        if self.weighted and self.weights:
            raise rx.OptionError("give --weighted or --weights, not both")
        given = vars(self) | {"weights": "weight" if self.weighted else self.weights}
        return {name: value for name, value in given.items() if name != "weighted"}

    def graph(self, name: str) -> Any:
        return rx.as_graph(name, **self.keywords)


def _flag(option: Field[Any]) -> Any:
    """Return a reading option's annotation for typer. One with no default can also be denied."""
    name, meaning = option.name.replace("_", "-"), option.metadata["help"]
    if option.type == str | None:
        return Annotated[option.type, Option(f"--{name}", metavar="NAME", help=meaning)]
    spelling = f"--{name}/--no-{name}" if option.default is None else f"--{name}"
    return Annotated[option.type, Option(spelling, help=meaning)]


def reads_graphs(command: Callable[..., Any]) -> Callable[..., Any]:
    """Put the flags of `Source` in the place of a command's parameter `source`."""
    flags = dict(inspect.signature(Source).parameters)
    for option in fields(ReadingFields):
        flags[option.name] = flags[option.name].replace(annotation=_flag(option))
    own = inspect.signature(command).parameters
    parameters = [each for each in (*own.values(), *flags.values()) if each.name != "source"]

    @wraps(command)
    def with_flags(**given: Any) -> Any:
        return command(Source(**{name: given.pop(name) for name in flags}), **given)

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_flags


def keywords(extras: list[str] | None, *taken: str) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is TOML, or else plain text."""
    parsed = {}
    for extra in extras or []:
        key, equals, text = (part.strip() for part in extra.partition("="))
        if not equals or not key:
            raise rx.OptionError(f"an option is written KEY=VALUE, not {extra!r}")
        if (key := key.replace("-", "_")) in (
            *taken,
            "graph",
            *inspect.signature(Source).parameters,
        ):
            raise rx.OptionError(f"{key} is not given with --option; see --help")
        try:
            value = text.lower() if text.lower() in ("true", "false") else text
            parsed[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key] = text
    return parsed
