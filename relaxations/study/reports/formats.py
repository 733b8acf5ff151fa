"""A table as CSV, Markdown, HTML or plain text. In each, a user's text stays text."""

import re
from html import escape

import pandas as pd

from relaxations.study.reports.cells import NUMBER, Cell, grid
from relaxations.support.formulas import with_guard


def csv_text(table: pd.DataFrame) -> str:
    """Write a table as CSV.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Parameters
    ----------
    table : DataFrame
        Any frame, such as one from `values`.

    Returns
    -------
    str
        The CSV, without the index.

    Examples
    --------
    >>> print(rx.tables.csv_text(rx.compare("petersen", "theta")[["graph", "n"]]), end="")
    graph,n
    petersen,10
    """

    def guarded(cell: object) -> object:
        return with_guard(cell) if isinstance(cell, str) and not NUMBER.fullmatch(cell) else cell

    if isinstance(table.columns, pd.MultiIndex):
        table = table.set_axis([" ".join(map(str, each)).strip() for each in table], axis=1)
    return table.map(guarded).rename(columns=guarded).to_csv(index=False, lineterminator="\n")


def markdown(table: pd.DataFrame, *, bold: bool = False, names: bool = False) -> str:
    """Write a table as Markdown, in GitHub's dialect.

    Parameters
    ----------
    table : DataFrame
        Any frame, such as one from `values`.
    bold : bool, default False
        Whether the best bound of each row is bold.
    names : bool, default False
        Whether relaxations get their display names, such as ϑ′.

    Returns
    -------
    str
        The table, in which all text is escaped.

    Examples
    --------
    >>> print(rx.tables.markdown(rx.compare("petersen", "theta")[["graph", "n"]]))
    | graph | n |
    | --- | ---: |
    | petersen | 10 |
    """

    def text(cell: Cell) -> str:
        return f"**{markdown_text(cell.text)}**" if cell.is_best else markdown_text(cell.text)

    cells = grid(table, names, bold)
    head, *rows = (list(map(text, row)) for row in cells.flat())
    rule = ["---:" if right else "---" for right in cells.is_numeric]
    return "\n".join(f"| {' | '.join(row)} |" for row in [head, rule, *rows])


def html(table: pd.DataFrame, *, bold: bool = False, names: bool = False) -> str:
    """Write a table as HTML.

    Parameters
    ----------
    table : DataFrame
        Any frame, such as one from `values`.
    bold : bool, default False
        Whether the best bound of each row is bold.
    names : bool, default False
        Whether relaxations get their display names, such as ϑ′.

    Returns
    -------
    str
        A `<table>` element, in which all text is escaped.

    Examples
    --------
    >>> "0.2361" in rx.tables.html(rx.tables.gaps(rx.compare("cycle:5", "theta")))
    True
    """
    cells = grid(table, names, bold)
    styles = [' class="number"' * right for right in cells.is_numeric]

    def line(row: list[Cell], tag: str) -> str:
        texts = (("<strong>{}</strong>" if c.is_best else "{}").format(escape(c.text)) for c in row)
        parts = (f"<{tag}{style}>{text}</{tag}>" for style, text in zip(styles, texts, strict=True))
        return f"<tr>{''.join(parts)}</tr>"

    spans = (
        f'<th colspan="{count}" class="span">{escape(top.text) if top else ""}</th>'
        for top, count in cells.spans()
    )
    head = f"<tr>{''.join(spans)}</tr>" * any(cells.subheadings) + line(cells.lowest(), "th")
    body = "\n".join(line(row, "td") for row in cells.rows)
    return f"<table>\n<thead>{head}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def plain(table: pd.DataFrame) -> str:
    cells = grid(table)
    layout = "  ".join(
        f"{{:{'<>'[right]}{width}}}"
        for right, width in zip(cells.is_numeric, cells.widths(), strict=True)
    )
    return "\n".join(layout.format(*(cell.text for cell in row)).rstrip() for row in cells.flat())


def markdown_text(text: str) -> str:
    if NUMBER.fullmatch(text):
        return text
    # An underscore between letters or digits has no meaning in Markdown.
    return re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", escape(text, quote=False))
