"""Results that show themselves."""

import html
from abc import ABC, abstractmethod

from relaxations.support.spelling import printable


class Summarised(ABC):
    """Shows the lines of `summary` as text in a terminal, and as a table in Jupyter."""

    @abstractmethod
    def summary(self) -> dict[str, str]: ...

    def __repr__(self) -> str:
        lines = (f"{printable(key):16}{printable(text)}" for key, text in self.summary().items())
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        rows = (row.format(key, html.escape(text)) for key, text in self.summary().items())
        return f"<table>{''.join(rows)}</table>"
