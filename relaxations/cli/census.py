"""Prints a census as it goes, so that it never holds the rows."""

import sys
from contextlib import ExitStack, suppress
from pathlib import Path

from tqdm import tqdm

from relaxations.cli.printing import as_json, writing_output
from relaxations.study.census.census import Census
from relaxations.study.frame import as_frame
from relaxations.study.reports.formats import csv_text
from relaxations.study.runs import COLUMNS, Row
from relaxations.support.digits import rounded_down, rounded_up
from relaxations.support.files import replacing

DIGITS = 11


def print_census(census: Census, is_json: bool, csv: Path | None) -> None:
    """Each line begins with a graph6, or with #. So the first column can go to another census."""
    runs = len(census.question.runs)

    def deliver(rows: list[Row]) -> None:
        if is_json:
            text = (", " if census.kept else "[") + as_json(rows)[1:-1]
        else:
            text = "".join(_line(rows[at : at + runs]) + "\n" for at in range(0, len(rows), runs))
        with writing_output():
            tqdm.write(text, end="")
        if table:
            table.write(csv_text(as_frame(rows, COLUMNS)).partition("\n")[2].encode())

    with ExitStack() as files, suppress(KeyboardInterrupt):
        table = csv and files.enter_context(replacing(csv, is_whole=lambda: census.is_complete))
        if table:
            table.write(csv_text(as_frame([], COLUMNS)).encode())
        census.run(deliver, progress=True)
    lines = [f"# undecided: {graph} ({reason})" for graph, reason in census.undecided.items()]
    if is_json:
        print("]" if census.kept else "[]")
    print(*lines, f"# {census.summary()}", sep="\n", file=sys.stderr if is_json else sys.stdout)


def _line(rows: list[Row]) -> str:
    first = rows[0]
    cells = [first["graph6"] or first["graph"]]
    if first["graph"] != cells[0]:
        cells.append(first["graph"])
    if first["alpha_is"] == "proved":
        cells.append(f"alpha {first['alpha']:.{DIGITS}g}")
    for row in rows:
        ends = rounded_down(row["lower"], DIGITS), rounded_up(row["upper"], DIGITS)
        cells.append(f"{row['relaxation']} [{', '.join(ends)}]")
    return "  ".join(cells)
