"""Schrijver's tables of bounds on binary codes, with each cell proved by `rx.prove`."""

import math
import time
from functools import partial

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row, published
from experiments.common.yardstick import DEFINITION, seconds_of_q
from experiments.papers.code_programs import CodeProgram

TOL = 1e-7


def measure(q: float, cell: str) -> Row:
    started = time.perf_counter()
    program = CodeProgram(*map(int, cell[2:-1].split(",")))
    result = rx.prove(program.problem(), tol=TOL)
    figures = {key: getattr(result, key) for key in ("lower", "upper", "closed", "iterations")}
    seconds = time.perf_counter() - started
    return figures | {"variables": len(program.columns), "seconds": seconds, "q": q}


def main() -> None:
    experiment = Experiment("codes", __doc__)
    printed = {
        f"A({', '.join(filter(None, (row.length, row.distance, row.weight)))})": int(row.published)
        for row in published("schrijver_codes").itertuples()
    }
    if experiment.is_quick:
        printed = {cell: printed[cell] for cell in ("A(19, 8)", "A(17, 6, 7)")}
    q = seconds_of_q(experiment.is_quick)
    rows = experiment.rows("cells", ({"cell": cell} for cell in printed), partial(measure, q))
    rows["published"] = rows["cell"].map(printed)
    rows["proved"] = rows["upper"].map(
        lambda upper: math.floor(upper) if upper < math.inf else upper
    )
    differing = rows[rows["proved"] != rows["published"]]
    in_q, is_binary = rows["seconds"] / rows["q"], rows["cell"].str.count(",") == 1
    table = rows[["cell", "variables", "published", "proved"]].assign(
        bracket=list(map(partial(rx.tables.bracket, digits=10), rows["lower"], rows["upper"])),
        seconds=rows["seconds"].map(rx.tables.short),
    )
    experiment.write_page(
        "Schrijver's bounds on codes",
        f"Both sides are proved to {TOL:g} in **{rows['closed'].sum()} of {len(rows)}** cells, and "
        f"the bound is the published one in **{len(rows) - len(differing)}**. "
        f"{differences(differing)} All cells together take {in_q.sum():.0f} Q, and a cell of any "
        f"weights at most {in_q[is_binary].max():.2f} Q.",
        "A(n, d) is the size of the largest binary code of length n and distance d, and A(n, d, w) "
        "that of one whose words have weight w. Each is α of a graph, here of up to 2²⁸ vertices. "
        "The programs are in `experiments/papers/code_programs.py`. They are those of Schrijver "
        "(2005), without his inequalities x_i + x_j ≤ 1 + x_ij, and all their coefficients are "
        "whole numbers that doubles hold exactly. We have his values only as others quote them. "
        "`proved` is the floor of the bracket's upper side, and a time includes writing the "
        "program.",
        table,
        DEFINITION.format(rows["q"].median()),
    )


def differences(rows: pd.DataFrame) -> str:
    each = (f"{row.cell} ≤ {row.proved}, for {row.published}" for row in rows.itertuples())
    return f"The others are {'; '.join(each)}." if len(rows) else "No cell differs."


if __name__ == "__main__":
    main()
