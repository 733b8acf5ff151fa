"""Results that show themselves."""

import html
from abc import ABC, abstractmethod


class Summarised(ABC):
    """Shows the lines of `summary` as text in a terminal, and as a table in Jupyter."""

    @abstractmethod
    def summary(self) -> dict[str, str]: ...

    def __repr__(self) -> str:
        return "\n".join(f"{key:16}{text}" for key, text in self.summary().items())

    def _repr_html_(self) -> str:
        row = '<tr><th style="text-align:left">{}</th><td style="text-align:left">{}</td></tr>'
        rows = (row.format(key, html.escape(text)) for key, text in self.summary().items())
        return f"<table>{''.join(rows)}</table>"
