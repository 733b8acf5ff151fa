"""Numbers as spreadsheets write them, with decimal commas and separators of thousands."""

import re
import unicodedata
from collections.abc import Sequence

GROUPED = {
    point: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:[{others} '’]\d{{3}})+)(?:[{point}]\d*)?(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for point, others in ((".", ","), (",", "."))
}
"""The form of a number under each decimal mark."""


def may_be_number(word: str) -> bool:
    return bool(_possible_marks(word))


def are_numbers(words: Sequence[str]) -> bool:
    return any(_are_ungrouped(words, mark) for mark in ".,") or all(map(may_be_number, words))


def _are_ungrouped(words: Sequence[str], mark: str) -> bool:
    """Whether all have only digits and this decimal mark. One match of a whole column is quick."""
    column = "\n".join([*words, ""])
    number = rf"-?+[0-9]++(?:[{mark}][0-9]++)?+(?:[eE][-+]?+[0-9]++)?+"
    return column.count("\n") == len(words) and bool(re.fullmatch(rf"(?:{number}\n)*+", column))


def plain_numbers(words: Sequence[str], has_semicolons: bool = False) -> list[str | None]:
    """Return a column of numbers as Python writes them, with None for one that has two readings.

    Whether 1,250 is a thousand depends on the decimal mark, which other cells may show. With no
    such cell, 1.250 is a decimal, unless semicolons between the cells suggest decimal commas.

    >>> plain_numbers(["1,250", "2.5"]), plain_numbers(["1.250", "2,5"]), plain_numbers(["1,250"])
    (['1250', '2.5'], ['1250', '2.5'], [None])
    """
    for mark in ".,":
        if _are_ungrouped(words, mark):
            is_default = mark == "." and not has_semicolons
            if is_default or any(_possible_marks(word) == [mark] for word in words):
                return list(words) if mark == "." else [word.replace(",", ".") for word in words]
    marks = [_possible_marks(word) for word in words]
    shown = {each[0] for each in marks if len(each) == 1}
    plain: list[str | None] = []
    for word, possible in zip(words, marks, strict=True):
        if len(possible) == 2 and len(shown) == 1:
            possible = list(shown)
        elif len(possible) == 2 and not shown and "," not in word and not has_semicolons:
            possible = ["."]
        readings = {_with_mark(word, mark) for mark in possible} or {word}
        plain.append(readings.pop() if len(readings) == 1 else None)
    return plain


def _possible_marks(word: str) -> list[str]:
    word = _in_ascii(word)
    has_digit = any(map(str.isdigit, word.lower().partition("e")[0]))
    return [mark for mark, form in GROUPED.items() if has_digit and form.fullmatch(word)]


def _with_mark(word: str, mark: str) -> str:
    kept = (each for each in _in_ascii(word) if each == mark or each not in ".,'’ ")
    return "".join(kept).replace(",", ".")


def _in_ascii(word: str) -> str:
    return unicodedata.normalize("NFKC", word).replace("−", "-")
