"""What a file must show before it is taken for edges, if nothing in it says that it has edges.

Nearly any table parses as an edge list, and nearly any dict as lists of neighbours. So that is not
enough: the rows must have one shape, their ends must look like labels of one kind, and nothing may
point to another format. A heading that names the ends, or the option `format`, needs none of this.
"""

import re
from collections.abc import Collection, Sequence
from string import digits

import numpy as np

from relaxations.graphs.formats.columns import TOTAL
from relaxations.graphs.formats.document import Document
from relaxations.graphs.formats.table import Table
from relaxations.support.arrays import Bools, Ints

EDGE_LISTS = (".edges", ".edgelist", ".el", ".ncol")
FOREIGN_EXTENSIONS = {
    **dict.fromkeys((".lgl", ".lad", ".multiline_adjlist", ".tgf", ".sif"), "another graph format"),
    **dict.fromkeys((".dot", ".gv", ".gw", ".gdf", ".dl", ".vna", ".tlp"), "another graph format"),
    **dict.fromkeys((".hgr", ".hg", ".hyper"), "a hypergraph"),
    **dict.fromkeys((".tsp", ".vrp", ".xyz", ".xy", ".pdb", ".mol", ".node"), "positions"),
    **dict.fromkeys((".obj", ".off", ".ply", ".stl"), "a mesh"),
    **dict.fromkeys((".dat-s", ".sdpa", ".cbf", ".lp", ".mps", ".cnf", ".qubo"), "a program"),
    **dict.fromkeys((".sol", ".vc", ".td", ".tour"), "a solution"),
    **dict.fromkeys((".py", ".m", ".r", ".jl", ".sh", ".tex", ".toml", ".ini"), "code"),
    **dict.fromkeys((".md", ".rst", ".log"), "prose"),
}
_PLAIN = r"[^()\[\]{}\n]"
_GROUP = rf"[(\[{{](?:{_PLAIN}|[(\[{{]{_PLAIN}*+[)\]}}])*+[)\]}}]"
NOT_A_LABEL = re.compile(
    rf"^(?:(?!(?:{_PLAIN}|{_GROUP})*+$).+|\*[a-z]+|.*[:;]|\w+def>.*|[nm]=\d+|\{{\}}|\{{.*:.*)$",
    re.IGNORECASE | re.MULTILINE,
)
"""A label closes its brackets, and is neither a section mark, a prefix nor a dict."""
SECTION = re.compile(r"\W*(nodes?|vertices|edges?|arcs?|links?|graph|begin|end|eof)\W*|\W+", re.I)
QUANTITY = re.compile(
    r"(vertex|node)?(weight|degree|value|score|cost|price|size|count|colou?r|label|class|group)s?"
    r"|lat(itude)?|lon(g|gitude)?|lng|age|year|date|time|seconds|height|width|frequency"
)
ONE_WORD_COMMENT = re.compile(r"^[ \t]*#[ \t]+(\S+)[ \t]*$", re.MULTILINE)
SAMPLE = 1000
"""The kind of a column is judged by so many of its cells."""


def refuse_foreign_extension(document: Document) -> None:
    what = FOREIGN_EXTENSIONS.get(document.extension)
    is_a_table = document.extension == ".md" and re.search(r"\||^```", document.text, re.MULTILINE)
    if what and not is_a_table:
        advice = "if it is a table of a graph, say which with --format (format=)"
        raise document.error(None, f"its extension stands for {what}, which is not read; {advice}")


def names_a_quantity(headings: Sequence[object]) -> bool:
    """Whether the first two headings are those of measurements, or of a position."""
    names = [re.sub(r"[\W_]", "", str(heading).lower()) for heading in headings[:2]]
    return names == ["x", "y"] or any(map(QUANTITY.fullmatch, names))


def are_alike(first: str, second: str) -> bool:
    """Whether two words are built in one way, as `c` and `a` are, or `v7` and `v1`."""
    are_letters = len(first) == len(second) == 1 and first.isalpha() and second.isalpha()
    return are_letters or first.rstrip(digits) == second.rstrip(digits)


def doubt_about_lists(heads: Collection[str], neighbours: Collection[str]) -> str | None:
    """Say why some lists, each under its head, may be no lists of neighbours."""
    if mark := NOT_A_LABEL.search("\n".join([*heads, *neighbours])):
        return f"{mark[0][:40]!r} is no label"
    if not neighbours or not set(heads).isdisjoint(neighbours):
        return None
    head, neighbour = next(iter(heads)), next(iter(neighbours))
    are_of_one_kind = all(are_alike(head, each) for each in [*heads, *neighbours])
    return None if are_of_one_kind else f"{neighbour!r} has no list, and is unlike {head!r}"


class EdgeRows:
    """The rows of a table that may be edges. `ends` has their two words, or 0 for a missing one."""

    def __init__(self, document: Document, body: Table, ends: Ints) -> None:
        self._document, self._body, self._ends = document, body, ends
        self._values, self._is_lone = body.words.numbers[ends], ends[:, 1] == 0
        self._counts = np.bincount(ends.ravel(), minlength=len(body.words))
        self._is_text = np.isnan(self._values) & (ends > 0)

    def require_evidence(self, has_named_ends: bool = False) -> None:
        """Raise `Misfit` unless the rows are plainly edges."""
        self._refuse_marks_and_footers()
        if not has_named_ends and self._document.extension not in EDGE_LISTS:
            self._require_one_shape()
            self._require_labels_of_one_kind()
            self._refuse_sections()

    def _refuse(self, rows: Bools, cause: str) -> None:
        if rows.any():
            shown = " ".join(self._body[rows].row(0))[:40]
            advice = "if it is data, use --format edgelist"
            line = self._body.lines[rows][0]
            raise self._document.misfit(line, f"{shown!r} looks like {cause}; {advice}")

    def _rows_with(self, codes: list[int]) -> Bools:
        return np.isin(self._ends[:, 0], codes) | np.isin(self._ends[:, 1], codes)

    def _require_one_shape(self) -> None:
        """Only an isolated vertex stands alone among the edges, and only a weight is third."""
        body, ends, is_lone = self._body, self._ends, self._is_lone
        pairs = np.flatnonzero(~is_lone)
        if is_lone.any() and len(pairs):
            is_between = np.zeros(len(body), dtype=bool)
            is_between[pairs[0] : pairs[-1]] = True
            has_an_edge = np.isin(ends[:, 0], ends[pairs])
            self._refuse(is_lone & is_between & has_an_edge, "a part of a list of neighbours")
        has_third = (body.lengths == 3) & (body.column(2) != ends[:, 1])
        has_gaps = body.is_delimited and (body.widths[pairs] == 3).all()
        if has_third.any() and (body.lengths == 2).any() and not has_gaps:
            are_mostly_vertices = (self._counts[body.column(2)[has_third]] > 0).mean() >= 0.5
            if are_mostly_vertices:  # It may still be an edge list, so no other reading is sure.
                doubt = "only some rows have a third value, which may be a vertex or a weight"
                advice = "if these are edges, use --format edgelist"
                raise self._document.error(body.lines[has_third][0], f"{doubt}; {advice}")

    def _require_labels_of_one_kind(self) -> None:
        """A column of decimals measures something. So does one beside a column of unique names."""
        ends, values = self._ends[~self._is_lone], self._values[~self._is_lone]
        for column in range(2 if len(ends) else 0):
            if not np.isnan(values[:, column]).any():
                has_fraction = np.floor(self._values[:, column]) < self._values[:, column]
                self._refuse(has_fraction, "a position or a measurement")
        words = self._body.words
        kinds = [{_kind(words[code]) for code in column.tolist()} for column in ends[:SAMPLE].T]
        if len(ends) > 1 and kinds[0].isdisjoint(kinds[1]):
            has_unique_column = any((self._counts[column] == 1).all() for column in ends.T)
            self._refuse(~self._is_lone & has_unique_column, "a name and its value")

    def _refuse_sections(self) -> None:
        """Comments that are vertices, each above a list of others, head lists of neighbours."""
        text, body = self._document.text, self._body
        if not len(body) or not (first := ONE_WORD_COMMENT.match(text.lstrip("\n"))):
            return
        if not are_alike(first[1], body.row(0)[0]):
            return
        is_repeated = len(np.unique(self._ends[:, 0])) < len(body)
        if len(ONE_WORD_COMMENT.findall(text)) > 1 or not is_repeated:
            self._refuse(
                np.arange(len(body)) == 0, "a neighbour of the vertex in the comment above"
            )

    def _refuse_marks_and_footers(self) -> None:
        """Look for the rows of other formats, and for footers, which would pass as edges."""
        body, ends, values, words = self._body, self._ends, self._values, self._body.words
        is_lone, is_text, counts = self._is_lone, self._is_text, self._counts
        if (body.lengths == 3).all() and (np.diff(values[:, 0]) == 1).all() and len(body) > 1:
            self._refuse(ends[:, 0] == ends[:, 1], "a row number and an edge")
        is_last_mark = is_lone & (values[:, 0] < 0) & ((values < 0).sum() == 1)
        self._refuse(is_last_mark, "a mark that ends a list")
        if not is_text.any():
            return
        labels = [words[code] for code in (np.flatnonzero(counts[1:]) + 1).tolist()]
        if mark := NOT_A_LABEL.search("\n".join(labels)):
            codes = [words.index(mark[0])] if mark[0] in words else []
            self._refuse(self._rows_with(codes), "part of another format")
        known, lone = set(labels), np.unique(ends[is_lone, 0]).tolist()
        sections = [code for code in lone if SECTION.fullmatch(words[code])]
        self._refuse(self._rows_with(sections) & is_lone, "a section mark")
        parts = {code: re.split(r"[\s,;|]+", words[code]) for code in lone}
        joined = [code for code, own in parts.items() if own[1:] and not known.isdisjoint(own)]
        self._refuse(self._rows_with(joined), "an edge with another separator")
        has_text = is_text.any(axis=1)
        is_stray = has_text & ~(is_text & (counts[ends] > 1)).any(axis=1)
        if has_text.sum() <= 2 < (~has_text).sum():
            self._refuse(is_stray & (is_text.all(axis=1) | is_lone), "text among the numbers")
        is_total = counts[ends[-1, 0]] == 1 and TOTAL.fullmatch(words[ends[-1, 0]])
        self._refuse((np.arange(len(body)) == len(body) - 1) & bool(is_total), "a row of totals")
        if words[ends[0, 0]].lower() in ("e", "a") and (body.lengths == 3).all():
            self._refuse(
                ~is_text[:, 1] & (ends[:, 0] == ends[0, 0]).all(), "DIMACS with no 'p' line"
            )


def _kind(word: str) -> str:
    if re.fullmatch(r"[-+]?[\d.,]+([eE][-+]\d+)?", word):
        return "number"
    return "name" if re.search(r"\w", word) and "--" not in word else "symbol"
