"""The report of a batch: every table and plot, as CSV, Markdown, LaTeX and one HTML page."""

import base64
import io
import itertools
import re
from collections.abc import Callable, Iterator
from functools import partial
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd

from relaxations.study.reports import formats, plots, tables
from relaxations.study.reports.brackets import (
    best_runs,
    has_closed,
    has_result,
    outcomes,
    with_gaps,
)
from relaxations.study.reports.cells import NOTE, grid
from relaxations.study.reports.latex import latex, latex_text
from relaxations.study.store import load_results
from relaxations.support.errors import StoreError
from relaxations.support.files import write_atomically
from relaxations.support.process_state import warnings_ignored

MOST_ROWS, LATEX_LINE_LENGTH = 300, 135
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222 }
body { max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.2rem 0 0.2rem } p { color: #555; max-width: 50rem } div { overflow-x: auto }
table { border-collapse: collapse; border-block: 2px solid #222; font-size: 14px }
th, td { padding: 0.2rem 0.7rem; text-align: left } th { border-bottom: 1px solid #222 }
tbody tr:nth-child(even) { background: #f5f5f5 } img { max-width: 100%; zoom: 0.75 }
.span { text-align: center } .span:empty { border: 0 } td:first-child { white-space: nowrap }
ol { columns: 16rem; column-gap: 3rem } a { color: #0072b2 }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
"""
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[a4paper, landscape, margin=2cm]{geometry}
\usepackage{booktabs, graphicx, longtable}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\setlength{\parindent}{0pt}
\setlength{\LTleft}{0pt}
\begin{document}"""


class Section(NamedTuple):
    name: str
    title: str
    note: str
    table: pd.DataFrame | None = None
    image: bytes = b""


def report(results: str | Path | pd.DataFrame, out: str | Path | None = None) -> Path:
    """Write a report of some runs, with tables and plots.

    Parameters
    ----------
    results : str, path or DataFrame
        The folder of a batch, or a frame of runs.
    out : str or path, optional
        The folder to write to. A frame needs one; for a batch it is by default the subfolder
        `report`.

    Returns
    -------
    Path
        The HTML page.

    Raises
    ------
    RelaxationsError
        If the batch cannot be read, or a frame comes without `out`.

    Examples
    --------
    >>> rx.report(rx.compare("cycle:5", "theta"), "report").suffix
    '.html'
    """
    if isinstance(results, pd.DataFrame):
        runs, folder = results, Path(out or "report").expanduser()
    else:
        runs, folder = load_results(results), Path(out or Path(results, "report")).expanduser()
    if runs.empty:
        raise StoreError("there are no finished runs to report on yet")
    sections = [Section("", "Relaxations report", _overview(runs))]
    sections += _written(folder, _bounds(runs))
    sections += _plots(folder, runs)
    sections += _written(folder, _summaries(runs))
    for suffix, render in ((".md", _markdown), (".tex", _latex), (".html", _html)):
        write_atomically(folder / f"report{suffix}", render(sections))
    return folder / "report.html"


def _written(folder: Path, sections: Iterator[Section]) -> Iterator[Section]:
    """Write each table that has rows to files of its own, and yield what the pages show of it."""
    for section in sections:
        if (table := section.table) is not None and not table.empty:
            write_atomically(folder / f"{section.name}.csv", formats.csv_text(table))
            write_atomically(folder / f"{section.name}.tex", latex(table) + "\n")
            if section.title:
                yield _shortened(section, table)


def _overview(runs: pd.DataFrame) -> str:
    statuses = ", ".join(
        f"{count:,} {status}" for status, count in outcomes(runs).value_counts().items()
    )
    tolerances = ", ".join(f"{tol:g}" for tol in runs["tol"].unique())
    facts = [
        f"{len(runs):,} runs on {runs['graph'].nunique():,} graphs at tolerance {tolerances}: "
        f"{statuses}"
    ]
    facts += ["; ".join(runs[key].unique()) for key in ("hardware", "versions") if key in runs]
    return ". ".join(facts) + "."


def _bounds(runs: pd.DataFrame) -> Iterator[Section]:
    """Yield each suite's tables by graph. One with no title is written, but not shown."""
    suites = list(runs.groupby(runs["suite"].fillna("").replace("", "other"), sort=False))
    for suite, own in suites:
        for name, title, table in (
            ("paper", "Values and seconds", tables.paper(own)),
            ("values", "", tables.values(own).drop(columns="suite")),
            ("bounds", "Bounds on α", tables.values(own, rounding="up").drop(columns="suite")),
            ("gaps", "Gaps to α", tables.gaps(own).drop(columns="suite")),
        ):
            heading = f"{title}: {suite}" if title and len(suites) > 1 else title
            file = f"{name}_{re.sub(r'[^a-z0-9]', '', suite)}"
            yield Section(file, heading, table.attrs[NOTE], table)
    yield Section(
        "stable_sets",
        "Stable sets",
        "Each size is of a checked set, and each bound is proved.",
        tables.stable_sets(runs),
    )


def _summaries(runs: pd.DataFrame) -> Iterator[Section]:
    yield Section(
        "gap_summary",
        "Gaps by suite",
        "An open run counts with its proved bound. A bound proves α if it meets it, once rounded "
        "down where the weights are whole. That count and the gaps are over the graphs with a "
        "known α on which every relaxation has a bound. The last three columns are over all runs.",
        tables.gap_summary(runs),
    )
    yield Section(
        "equivalences",
        "Equivalences",
        "How the first relaxation stands to the second, on how many graphs, and the smallest "
        "graph that proves each difference.",
        tables.equivalences(runs),
    )
    matrix = tables.equivalence_matrix(runs)
    if len(matrix) > 1:
        yield Section(
            "equivalence_matrix",
            "Equivalence matrix",
            "How the row stands to the column.",
            matrix.reset_index(names="row"),
        )
    yield Section(
        "solvers",
        "Solvers",
        f"Seconds are a geometric mean shifted by {tables.SHIFT:g} s. A run that is not optimal "
        "counts its time limit, or with no limit the slowest run.",
        tables.solvers(runs),
    )
    yield Section("failures", "Failures", "Runs that have no result.", tables.failures(runs))


def _plots(folder: Path, runs: pd.DataFrame) -> Iterator[Section]:
    """Yield each plot that has something to show, and then a note on those that have not."""
    left_out = []
    for name, title, draw, obstacle in _figures(runs):
        if not obstacle:
            yield _drawn(folder, name, title, draw)
            continue
        left_out.append(f"{title}: {obstacle}.")
        for kind in ("pdf", "png"):  # An earlier report may have drawn it.
            (folder / f"{name}.{kind}").unlink(missing_ok=True)
    if left_out:
        yield Section("not_drawn", "Plots that are not drawn", " ".join(left_out))


def _figures(runs: pd.DataFrame) -> Iterator[tuple[str, str, Callable[[], Any], str]]:
    """Yield each plot's file, title and function, with the reason if it cannot be drawn."""
    best = best_runs(runs)
    ended = best[has_result(best)]
    too_few = (
        "" if ended["relaxation"].nunique() > 1 else "fewer than two relaxations have a result"
    )
    yield "hasse", "Which bounds are stronger", partial(plots.hasse, runs), too_few
    yield "equivalence", "Which bounds agree", partial(plots.equivalence, runs), too_few
    no_gap = "" if len(with_gaps(best)) else "no graph with a known α has a bound"
    yield "gaps", "How far the bounds lie above α", partial(plots.gaps, runs), no_gap
    none_closed = "" if has_closed(best).any() else "no run of a relaxation closed"
    yield "profile", "Performance profile", partial(plots.performance_profile, runs), none_closed
    for size, word in (("n", "vertices"), ("m", "edges")):
        has_sizes = ended.loc[ended[size] > 0, size].nunique() > 1
        one_size = "" if has_sizes else f"the graphs with a result do not differ in their {word}"
        yield f"time_{size}", f"Time against {word}", partial(plots.times, runs, size), one_size


def _drawn(folder: Path, name: str, title: str, draw: Callable[[], Any]) -> Section:
    figure, images = draw().figure, {}
    for kind in ("pdf", "png"):
        # A name may hold a glyph that the font lacks.
        with warnings_ignored():
            figure.savefig(buffer := io.BytesIO(), format=kind, dpi=150, bbox_inches="tight")
        images[kind] = buffer.getvalue()
        write_atomically(folder / f"{name}.{kind}", images[kind])
    plt.close(figure)
    return Section(name, title, "", image=images["png"])


def _shortened(section: Section, table: pd.DataFrame) -> Section:
    if len(table) <= MOST_ROWS:
        return section
    note = f"{section.note} The first {MOST_ROWS} of {len(table):,} rows in {section.name}.csv."
    return section._replace(note=note, table=table.head(MOST_ROWS))


def _markdown(sections: list[Section]) -> str:
    parts = []
    for index, (name, title, note, table, image) in enumerate(sections):
        parts += [f"{'##' if index else '#'} {title}", formats.markdown_text(note)]
        parts += [
            f"![{title}]({name}.png)" if image else "",
            "" if table is None else formats.markdown(table, bold=True, names=True),
        ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _latex(sections: list[Section]) -> str:
    parts = [PREAMBLE]
    for name, title, note, table, image in sections:
        parts += [rf"\section*{{{latex_text(title)}}}", latex_text(note)]
        if image:
            parts.append(rf"\includegraphics[height=0.4\textheight]{{{name}.pdf}}")
        if table is not None:
            parts += [f"{{\\small\n{latex(strip, long=True)}\n}}" for strip in _strips(table)]
    return "\n\n".join([*filter(None, parts), r"\end{document}"]) + "\n"


def _strips(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Cut a table into strips that fit the page, each of which repeats the first column."""
    cells, columns = grid(table, names=True), [0]
    widths = [3 + min(60, width) for width in cells.widths()]
    for _, group in itertools.groupby(range(1, len(widths)), cells.headings.__getitem__):
        together = list(group)
        if columns[1:] and sum(widths[k] for k in (*columns, *together)) > LATEX_LINE_LENGTH:
            yield table.iloc[:, columns]
            columns = [0]
        columns += together
    yield table.iloc[:, columns]


def _html(sections: list[Section]) -> str:
    parts = [
        '<!DOCTYPE html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{sections[0].title}</title>\n<style>{STYLE}</style>",
    ]
    first, *rest = sections
    links = (f'<li><a href="#{each.name}">{escape(each.title)}</a></li>' for each in rest)
    parts += [f"<h1>{first.title}</h1><p>{escape(first.note)}</p>"]
    parts += [f'<nav aria-label="Contents"><h2>Contents</h2><ol>{"".join(links)}</ol></nav>']
    for name, title, note, table, image in rest:
        parts.append(f'<h2 id="{name}">{escape(title)}</h2>')
        parts += [f"<p>{escape(note)}</p>"] if note else []
        if image:
            source = f"data:image/png;base64,{base64.b64encode(image).decode()}"
            parts.append(f'<img alt="{escape(title)}" src="{source}">')
        if table is not None:
            parts.append(f"<div>{formats.html(table, bold=True, names=True)}</div>")
    return "\n".join([*parts, "</html>\n"])
