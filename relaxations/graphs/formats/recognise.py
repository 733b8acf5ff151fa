"""Decides what a table of bare words is. Each format must recognise the whole file as its own."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from relaxations.graphs.formats.adjacency_list import read_adjacency_list
from relaxations.graphs.formats.counted import read_counted, read_metis
from relaxations.graphs.formats.document import Document, Evidence, Found, Misfit
from relaxations.graphs.formats.edge_list import read_edge_list
from relaxations.graphs.formats.evidence import EDGE_LISTS, refuse_foreign_extension
from relaxations.graphs.formats.matrix import read_matrix
from relaxations.graphs.notes import Note, holding_notes, note
from relaxations.support.errors import GraphError


class Bare(NamedTuple):
    """A format with no signature. Its extensions decide only between readings that fit."""

    read: Callable[[Document], Found]
    what: str
    extensions: tuple[str, ...] = ()


BARE = {
    "metis": Bare(read_metis, "METIS lists", (".graph", ".metis")),
    "gset": Bare(read_counted, "a line of counts and then edges", EDGE_LISTS),
    "matrix": Bare(read_matrix, "an adjacency matrix"),
    "edgelist": Bare(read_edge_list, "an edge list", EDGE_LISTS),
    "adjlist": Bare(read_adjacency_list, "adjacency lists", (".adjlist", ".adj", ".lst")),
}
SAME_AS = {"csdp": "gset", "snap": "edgelist"}
ANY_TABLE = ("csv", "tsv")
"""These formats name a separator, and leave open whether the table is a matrix."""


class Attempt(NamedTuple):
    format: str
    outcome: Found | GraphError
    notes: list[Note]

    @property
    def evidence(self) -> Evidence:
        return self.outcome.evidence if isinstance(self.outcome, Found) else Evidence.PLAIN


def read_bare(document: Document) -> Found:
    """Return the one reading that fits, or raise the question that would decide."""
    format, names = SAME_AS.get(document.reading.format or "", document.reading.format), list(BARE)
    if format in BARE:
        return BARE[format].read(document)
    if format in ANY_TABLE:
        names = ["matrix", "edgelist"]
    else:
        refuse_foreign_extension(document)
    document = replace(document, reading=replace(document.reading, format=None))
    attempts = [_attempt(name, document) for name in names]
    fits = _strongest([each for each in attempts if not isinstance(each.outcome, Misfit)], document)
    if not fits:
        raise _description(document, attempts)
    if any(each.evidence is Evidence.DOUBTFUL for each in fits) or not _agree(fits):
        raise _question(document, fits)
    for each in fits[0].notes:
        note(*each)
    if isinstance(outcome := fits[0].outcome, GraphError):
        raise outcome
    return outcome


def _attempt(format: str, document: Document) -> Attempt:
    with holding_notes() as notes:
        try:
            return Attempt(format, BARE[format].read(document), notes)
        except GraphError as error:
            return Attempt(format, error, notes)


def _strongest(fits: list[Attempt], document: Document) -> list[Attempt]:
    fits = [each for each in fits if document.extension in BARE[each.format].extensions] or fits
    if confirmed := [each for each in fits if each.evidence is Evidence.CONFIRMED]:
        return confirmed
    if all(isinstance(each.outcome, GraphError) for each in fits):
        return fits[:1]
    return fits


def _agree(fits: list[Attempt]) -> bool:
    outcomes = (each.outcome for each in fits)
    contents = {
        tuple(graph.fingerprint for graph in each.graphs) if isinstance(each, Found) else each
        for each in outcomes
    }
    return len(fits) == 1 or len(contents) == 1


def _question(document: Document, fits: list[Attempt]) -> GraphError:
    def option(format: str, outcome: Found | GraphError) -> str:
        size = f"{outcome.size}; " if isinstance(outcome, Found) and outcome.graphs else ""
        return f"{BARE[format].what} ({size}--format {format})"

    options = " or ".join(option(format, outcome) for format, outcome, _ in fits)
    may_have_counts = any(each.format == "gset" for each in fits)
    skip = ", or skip its first line with --header" if may_have_counts else ""
    return document.error(None, f"it may be {options}; say which with --format (format=){skip}")


def _description(document: Document, attempts: list[Attempt]) -> GraphError:
    """Say what the file looks like, and why the likeliest format does not fit."""
    lengths = document.table.compact.lengths
    if len(lengths) == 0:
        return document.misfit(None, "the file holds nothing but comments and empty cells")
    least, most = int(lengths.min()), int(lengths.max())
    is_grid = len(lengths) > 1 and most > 3 and 2 * (lengths > 2).sum() > len(lengths)
    likeliest = "matrix" if is_grid and len(lengths) <= 3 * most else "edgelist"
    has_lists = any("--format adjlist" in str(each.outcome) for each in attempts)
    if has_lists or document.extension in BARE["adjlist"].extensions:
        likeliest = "adjlist"
    cause = next(each.outcome for each in attempts if each.format == likeliest)
    shape = f"{len(lengths):,} rows of {least if least == most else f'{least} to {most}'} values"
    verdict = f"is not {BARE[likeliest].what} or any other known format"
    advice = "" if "--format" in str(cause) else "; if it has one, name it with --format (format=)"
    return Misfit(f"{cause}. The file has {shape}, and {verdict}{advice}")
