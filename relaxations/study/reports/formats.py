"""A table as CSV, Markdown, LaTeX, HTML or plain text. In each, a user's text stays text."""

import re
from collections.abc import Callable
from html import escape

import pandas as pd

NUMBER = re.compile(
    r"([≤≥>] )?-?(\d[\d,]*\.?\d*(e[-+]?\d+)?|inf)[×%]?|\[[-\d.e+inf]+, [-\d.e+inf]+\]"
)
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}",
    "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}", "α": r"$\alpha$",
    "ϑ": r"$\vartheta$", "ι": r"$\iota$", "′": "$'$", "≤": r"$\le$", "≥": r"$\ge$",
    "×": r"$\times$",
}  # fmt: skip


def csv_text(table: pd.DataFrame) -> str:
    """Return CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(cell: object) -> object:
        is_formula = isinstance(cell, str) and cell.startswith(FORMULA_STARTS)
        return f"'{cell}" if is_formula and not NUMBER.fullmatch(str(cell)) else cell

    return table.map(guarded).rename(columns=guarded).to_csv(index=False, lineterminator="\n")


def markdown(table: pd.DataFrame) -> str:
    rows, is_numeric = _cells(table, markdown_text)
    rule = ["---:" if right else "---" for right in is_numeric]
    return "\n".join(f"| {' | '.join(row)} |" for row in [rows[0], rule, *rows[1:]])


def latex(table: pd.DataFrame) -> str:
    """Return a table that needs the packages booktabs and longtable, and the T1 encoding."""
    rows, is_numeric = _cells(table, str)
    lines = [" & ".join(map(latex_text, row)) + r" \\" for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "".join(
        "r" if right else "p{0.4\\linewidth}" if width > 60 else "l"
        for right, width in zip(is_numeric, widths, strict=True)
    )
    head = [rf"\begin{{longtable}}{{{layout}}}", r"\toprule", lines[0], r"\midrule\endhead"]
    return "\n".join([*head, r"\bottomrule\endfoot", *lines[1:], r"\end{longtable}"])


def html(table: pd.DataFrame) -> str:
    rows, is_numeric = _cells(table, escape)
    styles = [' class="number"' * right for right in is_numeric]

    def line(row: list[str], tag: str) -> str:
        cells = (f"<{tag}{style}>{cell}</{tag}>" for style, cell in zip(styles, row, strict=True))
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(line(row, "td") for row in rows[1:])
    return f"<table>\n<thead>{line(rows[0], 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def plain(table: pd.DataFrame) -> str:
    rows, is_numeric = _cells(table, str)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    layout = "  ".join(
        f"{{:{'<>'[right]}{width}}}" for right, width in zip(is_numeric, widths, strict=True)
    )
    return "\n".join(layout.format(*row).rstrip() for row in rows)


def markdown_text(text: str) -> str:
    if NUMBER.fullmatch(text):
        return text
    # An underscore between letters or digits has no meaning in Markdown.
    return re.sub(r"[\\`*\[\]|~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", escape(text, quote=False))


def latex_text(text: str) -> str:
    """Escape text. A letter that pdfLaTeX lacks is written as its code point."""

    def character(c: str) -> str:
        is_known = c.isascii() or (c.isalpha() and "À" <= c <= "ž" and c not in "ĦħĸĿŀŉŦŧ")
        return LATEX.get(c) or (c if is_known else f"(U+{ord(c):04X})")

    return "".join(map(character, text)).replace("--", "-{}-")


def _with_equal_decimals(column: pd.Series) -> pd.Series:
    """Pad a column of rounded floats with zeros, so that its decimal points line up."""
    if column.dtype.kind == "f":
        for decimals in range(8):
            if column.round(decimals).equals(column):
                return column.map(f"{{:.{decimals}f}}".format, na_action="ignore")
    return column


def _cells(table: pd.DataFrame, quote: Callable[[str], str]) -> tuple[list[list[str]], list[bool]]:
    """Return the heading and the rows as quoted text, and which columns hold mostly numbers."""

    def text(cell: object) -> str:
        return "" if pd.isna(cell) else re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", str(cell))

    table = table.apply(_with_equal_decimals) if len(table) else table
    rows = [list(map(text, row)) for row in [table.columns, *table.itertuples(index=False)]]
    is_numeric = [
        3 * sum(bool(NUMBER.fullmatch(cell)) for cell in column[1:]) > sum(map(bool, column[1:]))
        for column in zip(*rows, strict=True)
    ]
    return [list(map(quote, row)) for row in rows], is_numeric
