"""Text as rows of cells. Each distinct word is kept once, so a cell takes four bytes."""

import csv
import io
import math
import re
from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count
from typing import Any

import numpy as np

from relaxations.graphs.edge_weights import with_default_weights
from relaxations.graphs.formats.separators import may_be_number, plain_numbers
from relaxations.graphs.formats.tokens import Tokens, tokens
from relaxations.support.arrays import Bools, Floats, Ints

HASHTAG = re.compile(r"[,;|\t]\"?#[^\W\d]|^[^\s#%/]\S*[ ]+#[^\W\d]\S*$|^#\w+ +#\w+$", re.MULTILINE)
"""A # that starts the second cell of a row shows that labels start with one."""
WELL_QUOTED = re.compile(r'[^"]*|\s*"[^"]*"\s*')
QUOTED = re.compile(r'"([^"]*)"|(\S+)')
PAIR_IN_BRACES = re.compile(r"""\{\s*["']?([^{},:"'\n]+)["']?,\s*["']?([^{},:"'\n]+)["']?\s*\}""")


class Words(list[str]):
    """The distinct cells of a table; the first is the empty one."""

    @cached_property
    def numbers(self) -> Floats:
        """Each word's value, or NaN. A decimal comma counts as a point."""
        values, initials = np.full(len(self), np.nan), np.array(self, dtype="U1").view(np.uint32)
        may_be_number = (initials >= ord("+")) & (initials <= ord("9"))
        candidates = list(compress(self, may_be_number.tolist()))
        try:
            values[may_be_number] = np.fromiter(map(float, candidates), dtype=float)
        except ValueError:
            values[may_be_number] = np.fromiter(map(_number, candidates), dtype=float)
        return values


def _number(word: str) -> float:
    if not word or word[0] not in "0123456789+-.":
        return math.nan
    try:
        return float(word.replace(",", "."))
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class Table:
    """Row k is the `lengths[k]` words whose numbers start at `codes[starts[k]]`."""

    words: Words
    codes: Ints
    starts: Ints
    lengths: Ints
    """These leave out the empty cells at the end of a row, which `widths` count."""
    widths: Ints
    lines: Ints
    is_delimited: bool
    has_semicolons: bool = False

    @classmethod
    def from_text(cls, text: str) -> "Table":
        """Split text at its delimiter or its spaces. Raise csv.Error if the quotes are broken."""
        text = _without_braces(_without_comment_lines(text))
        delimiter = _delimiter(text)
        return replace(cls._split(text, delimiter), has_semicolons=delimiter == ";")

    @classmethod
    def _split(cls, text: str, delimiter: str | None) -> "Table":
        text = re.sub(r"\A\s*sep=.", "", text) if delimiter else _without_line_ends(text)
        found = tokens(text, delimiter) if (delimiter or " ").isascii() else None
        if found and ('"' not in text or all(map(WELL_QUOTED.fullmatch, found.words))):
            return cls._from_tokens(found, delimiter is not None, are_quoted='"' in text)
        if delimiter is None:
            return cls.from_rows(map(_split_quoted, text.split("\n")), is_delimited=False)
        lines = io.StringIO(text)
        return cls.from_rows(
            csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        )

    @classmethod
    def from_rows(cls, rows: Iterable[Sequence[str]], is_delimited: bool = True) -> "Table":
        index: dict[str, int] = defaultdict(count().__next__)
        codes, widths = array("i"), array("i")
        for row in rows:
            widths.append(len(row))
            codes.extend(map(index.__getitem__, row))
        return cls._from_tokens(
            Tokens(list(index), np.array(codes), np.array(widths)), is_delimited
        )

    @classmethod
    def _from_tokens(cls, found: Tokens, is_delimited: bool, are_quoted: bool = False) -> "Table":
        words, codes, widths = ["", *found.words], found.codes + 1, found.widths
        stripped = [word.strip().strip('"') for word in words] if are_quoted else words
        stripped = list(map(str.strip, stripped)) if is_delimited else stripped
        if stripped != words or "" in found.words:
            index: dict[str, int] = defaultdict(count().__next__)
            codes = np.fromiter(map(index.__getitem__, stripped), np.int32)[codes]
            words = list(index)
        starts = np.cumsum(widths) - widths
        lengths = widths if codes.all() else _filled_lengths(codes, starts, widths)
        lines = np.arange(1, len(widths) + 1, dtype=np.int32)
        return cls(Words(words), codes, starts, lengths, widths, lines, is_delimited)[widths > 0]

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | Bools) -> "Table":
        parts: dict[str, Any] = {
            name: getattr(self, name)[rows] for name in ("starts", "lengths", "widths", "lines")
        }
        return replace(self, **parts)

    def row(self, index: int) -> list[str]:
        start = self.starts[index]
        return [self.words[code] for code in self.codes[start : start + self.lengths[index]]]

    def column(self, index: int) -> Ints:
        """Return the numbers of the words in a column, with 0 where a row has none."""
        return self.codes.take(self.starts + index, mode="clip") * (index < self.lengths)

    def edge_weights(self, index: int, what: str) -> Floats | None:
        """Return a column as the weights of the rows' edges, or None if it is empty."""
        codes = self.column(index)
        return with_default_weights(self.values(codes), codes == 0, what)

    def values(self, codes: Ints) -> Floats:
        """Return the numbers in some cells, which share one way of separating their thousands.

        A cell that is no number, or that could be either of two, gives NaN.
        """
        is_used = np.bincount(codes.ravel(), minlength=len(self.words)) > 0
        used, numbers = list(compress(self.words, is_used.tolist())), self.words.numbers
        joined = "".join(used)
        if self.has_semicolons or not joined.isascii() or re.search("[,' ]", joined):
            plain, numbers = plain_numbers(used, self.has_semicolons), numbers.copy()
            numbers[is_used] = [
                float(each) if each and may_be_number(each) else math.nan for each in plain
            ]
        return numbers[codes]

    def grid(self, width: int) -> Ints:
        return np.column_stack([self.column(index) for index in range(width)])

    @cached_property
    def compact(self) -> "Table":
        """The table without empty rows and rules, and without empty columns in front."""
        table = self[self.lengths > 0]
        while len(table) and not table.column(0).any():
            shifted = {"starts": table.starts + 1, "lengths": table.lengths - 1}
            table = replace(table, **shifted, widths=table.widths - 1)  # type: ignore[arg-type]
        is_rule = np.zeros(len(table), dtype=bool)
        for index in range(min(len(table), 8)):
            cells = table.row(index)
            is_rule[index] = len(cells) > 1 and not "".join(cells).strip("-:=")
        if len(table) and table.lengths[-1] > 1:
            is_rule[-1] = not "".join(table.row(-1)).strip("-:=")
        return table[~is_rule]


def _without_comment_lines(text: str) -> str:
    """Blank the comments. "#," heads a column of row numbers, and "#tea" may be a label."""
    if not any(mark in text for mark in ("#", "%", "//")):
        return text
    kept_after_hash = r"[,;]|[^\W\d]" if "#" in text and HASHTAG.search(text[:200_000]) else "[,;]"
    return re.sub(rf"(?m)^[ \t]*(?:#(?!{kept_after_hash})|%|//).*", "", text)


def _without_braces(text: str) -> str:
    """Make rows of pairs such as {1, 2}, if the text has nothing else.

    Two pairs on each of several lines could be the ends of an edge, so they are left as they are.
    """
    if not re.match(r"\s*(\w+ *= *)?[\[{]", text):
        return text
    rest = PAIR_IN_BRACES.sub("p", text)
    is_a_column = re.fullmatch(r"(?:\s*+p[ \t,;]*+\n)++\s*", rest)
    is_one_list = re.fullmatch(r"\s*(\w+ *= *)?([\[{][p,\s]++[\]}]|[p, ]++)[;.]?\s*", rest)
    if not (is_a_column or is_one_list):
        return text
    rows = (f'"{u.strip()}" "{v.strip()}"' for u, v in PAIR_IN_BRACES.findall(text))
    return "".join(row + "\n" for row in rows)


def _without_line_ends(text: str) -> str:
    """Drop what follows an edge: a comment, or the attributes that networkx writes."""
    if "{" in text:
        text = re.sub(r"[ \t]\{.*", "", text)
    if "#" in text:
        text = re.sub(r"[ \t]#(?=\s).*", "", text)
        text = re.sub(r"(?m)^([ \t]*\S+[ \t]+\S.*?)[ \t]#.*", r"\1", text)
    return text


def _filled_lengths(codes: Ints, starts: Ints, widths: Ints) -> Ints:
    filled = np.concatenate([[-1], np.flatnonzero(codes)])
    last = filled[np.searchsorted(filled, starts + widths) - 1]
    return np.maximum(last + 1 - starts, 0)


def _split_quoted(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in QUOTED.findall(line)]


def _delimiter(text: str) -> str | None:
    """Return the separator that most of the first lines have, or None for white space."""
    head = re.sub(r'"[^"\n]*"|\{.*\}', "x", text.lstrip("\n")[:20_000])
    lines = [line.strip(" ") for line in head.split("\n") if line.strip()]
    if lines and re.fullmatch(r"sep=.", lines[0]):
        return lines[0][-1]
    counts = {mark: sum(mark in line.rstrip("\t") for line in lines) for mark in "\t;|,"}
    best = max(counts, key=counts.__getitem__)
    is_spaced = sum(best not in line and " " in line for line in lines) > counts[best]
    if counts[best] == 0 or is_spaced:
        return None
    # Numbers may be aligned with any mix of tabs and spaces; a blank corner heads a matrix.
    is_numeric = not any(math.isnan(_number(word)) for word in " ".join(lines[1:]).split())
    has_gaps = len({line.count("\t") for line in lines}) == 1 and "\t\t" in f"\t{head}".replace(
        "\n", "\t"
    )
    return (
        None
        if best == "\t" and is_numeric and not (has_gaps and lines[0].count("\t") + 2 >= len(lines))
        else best
    )
