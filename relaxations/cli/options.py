"""The arguments that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import relaxations as rx

READING = "Reading graphs"

GraphName = Annotated[
    str,
    Argument(
        metavar="GRAPH",
        help="A catalogue name, a generator such as cycle:5, a file, or - for standard input.",
    ),
]
RelaxationName = Annotated[str, Option("--relaxation", "-r", help="See `relaxations list`.")]
Solver = Annotated[
    str, Option("--solver", "-s", help="auto, bpm, ipm, newton, csdp or a CVXPY solver.")
]
Tol = Annotated[float, Option(help="The relative width of the proved bracket.")]
TimeLimit = Annotated[
    float | None, Option(help="Seconds for each run, after which the best bounds so far are given.")
]
Presolve = Annotated[bool, Option(help="Use graph reductions and symmetry.")]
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
Jobs = Annotated[int, Option("--jobs", "-j", help="Local worker processes.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="A dask.distributed scheduler to use instead.")
]
Folder = Annotated[Path, Argument(metavar="DIR", help="The folder of a batch.")]

Complement = Annotated[
    bool,
    Option(
        "--complement", help="Use the complement, as a clique file needs.", rich_help_panel=READING
    ),
]
Weighted = Annotated[
    bool,
    Option("--weighted", help="Count the vertex weights in the file.", rich_help_panel=READING),
]
Format = Annotated[
    str | None,
    Option(help="The file's format, where it cannot be recognised.", rich_help_panel=READING),
]
Truncated = Annotated[
    bool,
    Option(
        "--allow-truncated",
        help="Accept fewer edges than the file declares.",
        rich_help_panel=READING,
    ),
]
Header = Annotated[
    bool | None,
    Option(
        "--header/--no-header",
        help="Whether an edge list starts with a heading.",
        rich_help_panel=READING,
    ),
]


def read_graph(
    source: str,
    complement: bool,
    weighted: bool,
    format: str | None,
    allow_truncated: bool,
    header: bool | None,
) -> Any:
    reading = {"format": format, "allow_truncated": allow_truncated, "header": header}
    return rx.as_graph(source, "weight" if weighted else None, complement, **reading)


def keywords(extras: list[str] | None, *taken: str) -> dict[str, Any]:
    """Read KEY=VALUE pairs. A value is TOML, or else plain text."""
    parsed = {}
    for extra in extras or []:
        key, equals, text = (part.strip() for part in extra.partition("="))
        if not equals or not key:
            raise rx.OptionError(f"an option is written KEY=VALUE, not {extra!r}")
        if (key := key.replace("-", "_")) in (*taken, "graph", "weights", "complement"):
            raise rx.OptionError(f"{key} is not given with --option; see --help")
        try:
            value = text.lower() if text.lower() in ("true", "false") else text
            parsed[key] = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            parsed[key] = text
    return parsed
