"""A table as LaTeX, in which a user's text stays text."""

import itertools
import re
from collections.abc import Iterator

import pandas as pd

from relaxations.study.reports.cells import NOTE, NUMBER, Cell, Grid, grid
from relaxations.support.errors import OptionError

MOST_ROWS_OF_A_PAGE, LONGEST_LINE = 40, 60
TEXT = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}",
    "[": "{[}", "]": "{]}", "*": "{*}", "`": r"\textasciigrave{}", "–": r"\textendash{}",
}  # fmt: skip
MATHEMATICS = {
    "α": r"\alpha", "ϑ": r"\vartheta", "ι": r"\iota", "′": "'", "⁺": "^{+}", "≤": r"\le",
    "≥": r"\ge", "×": r"\times", "±": r"\pm", "−": "-",
}  # fmt: skip
BOOKTABS, PLAIN = (r"\toprule", r"\midrule", r"\bottomrule"), (r"\hline",) * 3


def latex(
    table: pd.DataFrame,
    *,
    caption: str | None = None,
    label: str | None = None,
    bold: bool = True,
    names: bool = True,
    booktabs: bool = True,
    long: bool | None = None,
) -> str:
    r"""Write a table as LaTeX.

    Parameters
    ----------
    table : DataFrame
        Any frame. Those of `values`, `gaps` and `paper` bring a note on their rounding, which ends
        the caption.
    caption : str, optional
        Text, in which `$…$` is mathematics.
    label : str, optional
        The label for `\ref`.
    bold : bool, default True
        Whether the best bound of each row is bold.
    names : bool, default True
        Whether relaxations get their display names, such as ϑ′.
    booktabs : bool, default True
        Whether the rules are those of the package booktabs, and not `\hline`.
    long : bool, optional
        Whether to write a `longtable`, which breaks across pages; by default, past 40 rows.

    Returns
    -------
    str
        A `tabular`. With a caption or a label, it is inside a `table`.

    Examples
    --------
    >>> "toprule" in rx.tables.latex(rx.tables.values(rx.compare("cycle:5", "theta")))
    True
    """
    cells, (top, middle, bottom) = grid(table, names, bold), BOOKTABS if booktabs else PLAIN
    layout = "".join(
        "r" if is_numeric else r"p{0.4\linewidth}" if width > LONGEST_LINE else "l"
        for is_numeric, width in zip(cells.is_numeric, cells.widths(), strict=True)
    )
    note = table.attrs.get(NOTE, "")
    title, head = _title(caption, label, note), [top, *_headings(cells, booktabs), middle]
    body = [_line(list(map(_cell, row))) for row in cells.rows]
    if len(body) > MOST_ROWS_OF_A_PAGE if long is None else long:
        first = [rf"{title}\\", *head, r"\endfirsthead"] if title else []
        frame = [*first, *head, r"\endhead", rf"{bottom}\endfoot"]
        lines = [rf"\begin{{longtable}}{{{layout}}}", *frame, *body, r"\end{longtable}"]
    else:
        lines = [rf"\begin{{tabular}}{{{layout}}}", *head, *body, bottom, r"\end{tabular}"]
        if title:
            lines = [r"\begin{table}", r"\centering", title, r"\smallskip", *lines, r"\end{table}"]
    if note and not title:
        lines.insert(1, f"% {latex_text(note)}")
    return "\n".join(lines)


def latex_text(text: str) -> str:
    """Escape text. A letter that pdfLaTeX lacks is written as its code point."""

    def character(c: str) -> str:
        is_known = c.isascii() or (c.isalpha() and "À" <= c <= "ž" and c not in "ĦħĸĿŀŉŦŧ")
        return TEXT.get(c) or (c if is_known else f"(U+{ord(c):04X})")

    runs = (
        f"${''.join(map(MATHEMATICS.__getitem__, run))}$"
        if is_math
        else "".join(map(character, run))
        for is_math, run in itertools.groupby(text, MATHEMATICS.__contains__)
    )
    return "".join(runs).replace("--", "-{}-").replace("^{+}^", "^{+}{}^").replace("}'$", "}{}'$")


def _title(caption: str | None, label: str | None, note: str) -> str:
    if label is not None and not re.fullmatch(r"[\w:./+-]+", label, re.ASCII):
        raise OptionError(f"a label has letters, digits and _:./+- only, unlike {label!r}")
    if caption is None and label is None:
        return ""
    caption = " ".join((caption or "").split())
    stop = "." if note and caption and caption[-1] not in ".?!" else ""
    parts = re.split(r"(\$[^$%#&]+\$)", f"{caption}{stop} {note}".strip())
    text = "".join(part if k % 2 else latex_text(part) for k, part in enumerate(parts))
    return rf"\caption{{{text}}}" + (rf"\label{{{label}}}" if label else "")


def _headings(cells: Grid, booktabs: bool) -> Iterator[str]:
    """Yield one line; or, with two levels, a line whose headings span those of the next."""
    if any(cells.subheadings):
        spans, rules, column = [], [], 1
        for top, count in cells.spans():
            spans.append(rf"\multicolumn{{{count}}}{{c}}{{{_cell(top) if top else ''}}}")
            rule = r"\cmidrule(lr)" if booktabs else r"\cline"
            rules.append(f"{rule}{{{column}-{column + count - 1}}}" if top else "")
            column += count
        yield _line(spans) + "".join(rules)
    yield _line([f"${c.text}$" if c.text in ("n", "m") else _cell(c) for c in cells.lowest()])


def _cell(cell: Cell) -> str:
    text = (cell.name.latex or latex_text(cell.name.text)) + latex_text(cell.rest)
    if NUMBER.fullmatch(cell.text):
        text = re.sub(r"(?<!e)-(?=\d)", "$-$", text).replace("$ ", "$~")
    return rf"\textbf{{{text}}}" if cell.is_best else text


def _line(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
