"""Results that show themselves."""

import html
from abc import ABC, abstractmethod

from relaxations.support.spelling import printable

MOST_WORDS_IN_A_CELL = 500


class Summarised(ABC):
    """Shows the lines of `summary` as text in a terminal, and as a table in Jupyter."""

    @abstractmethod
    def summary(self) -> dict[str, str]: ...

    def __repr__(self) -> str:
        lines = (f"{printable(key):16}{printable(text)}" for key, text in self.summary().items())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        cells = {key: html.escape(_shortened(text)) for key, text in self.summary().items()}
        rows = (row.format(key, cell) for key, cell in cells.items())
        return f"<table>{''.join(rows)}</table>"


def _shortened(text: str) -> str:
    """The set of a large graph would fill hundreds of screens of a notebook."""
    words = text.split(" ")
    if len(words) <= MOST_WORDS_IN_A_CELL:
        return text
    return " ".join(words[:MOST_WORDS_IN_A_CELL]) + " … (print shows the rest)"
