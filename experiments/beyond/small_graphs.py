"""Every connected graph of up to 10 vertices with α < ϑ, and the time of exact values."""

import json
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row
from experiments.common.yardstick import DEFINITION, seconds_of_q

PUBLISHED = {5: "1", 7: "33", 8: "498", 9: "16,533", 10: "975,330 or 975,338"}
SOURCES = (
    "The counts in print are those of Cabello, Danielsen, López-Tarrida and Portillo. The second "
    "one for 10 vertices is that of the repository `aoktyabrev/contextuality-gap-exhaustive`."
)
FINEST_TOL, DIGITS, SMALLEST_SHOWN = 1e-12, 30, 10
REFINED = [("cycle:7", 60), ("cycle:9", 60), ("circulant:13,1,5", 60), ("petersen", 60)]
REFINED += [(f"gnp:10,0.5,{seed}", 60) for seed in (1, 2, 3)]
REFINED += [("cycle:29", 50), ("gnp:30,0.2,1", 50), ("gnp:30,0.5,1", 50)]


def census_lines(n: int, *options: str) -> Iterator[str]:
    """Yield what the command prints, with nauty's graphs piped into it."""
    command = [sys.executable, "-m", "relaxations", "compare", "-", "--where", "alpha < theta"]
    with (
        subprocess.Popen(["nauty-geng", "-cq", str(n)], stdout=subprocess.PIPE) as geng,
        subprocess.Popen(
            [*command, *options], stdin=geng.stdout, stdout=subprocess.PIPE, text=True
        ) as census,
    ):
        yield from census.stdout
    if geng.returncode or census.returncode:
        raise SystemExit(f"the census of {n} vertices failed")


def count(experiment: Experiment, n: int) -> Row:
    """At the finest tolerance, nearly every graph with no proof either way is listed."""
    options = ["--tol", str(FINEST_TOL), "--jobs", str(experiment.jobs)]
    options += ["--checkpoint", str(Path(experiment.root, ".stores", "census.db"))]
    gaps, undecided = [], []
    for line in census_lines(n, *options):
        if line.startswith("# undecided"):
            undecided.append(line.split()[2])
        elif line.startswith("#"):
            examined, kept, near, _ = (
                int(x.replace(",", "")) for x in re.findall(r"\d[\d,]*", line)
            )
        else:
            code, _, alpha, _, lower, _ = line.split()
            gaps.append((float(lower.strip("[,")) - int(alpha), code))
    smallest = [code for _, code in sorted(gaps)[:SMALLEST_SHOWN]]
    lists = {"undecided": json.dumps(undecided), "smallest": json.dumps(smallest)}
    return {"examined": examined, "kept": kept, "near": near} | lists


def gap(graph6: str) -> Row:
    refined = rx.refine(graph6.encode(), digits=DIGITS)
    alpha = rx.max_stable_set(graph6.encode()).size
    return {"least": float(refined.lower - alpha), "most": float(refined.upper - alpha)}


def timed(q: float, graph: str, digits: int) -> Row:
    started, matches = time.perf_counter(), ""
    if digits:
        refined = rx.refine(graph, digits=digits)
        assert refined.status == "optimal"
        matches = refined.summary().get("matches", "none").partition(", to")[0]
    else:
        matches = list(census_lines(int(graph)))[-1].removeprefix("# ").strip()
    return {"seconds": time.perf_counter() - started, "q": q, "matches": matches}


def main() -> None:
    experiment = Experiment("small_graphs", __doc__)
    orders = [5] if experiment.is_quick else [7, 8, 9, 10]
    counts = experiment.rows("counts", ({"n": n} for n in orders), partial(count, experiment))
    lists = [[*json.loads(row.undecided), *json.loads(row.smallest)] for row in counts.itertuples()]
    cases = [{"graph6": code} for codes in lists for code in codes]
    gaps = experiment.rows("gaps", cases, gap, experiment.jobs).set_index("graph6")
    open_ones = [gaps.loc[json.loads(codes)] for codes in counts["undecided"]]
    by_digits = [int((each["least"] > 0).sum()) for each in open_ones]
    equal = [each[each["least"] <= 0] for each in open_ones]
    smallest = gaps.loc[lists[-1]].query("least > 0").nsmallest(SMALLEST_SHOWN, "least")

    rx.refine("cycle:5", digits=5)  # This loads the libraries.
    jobs = [("cycle:5", 30), ("4", 0)] if experiment.is_quick else [*REFINED, ("9", 0)]
    cases = [{"graph": graph, "digits": digits} for graph, digits in jobs]
    times = experiment.rows("times", cases, partial(timed, seconds_of_q(experiment.is_quick)))
    times["Q"] = (times["seconds"] / times["q"]).round(2)
    experiment.write_page(
        "Every small graph with α < ϑ",
        "## The connected graphs with α < ϑ",
        '```text\nnauty-geng -c N | relaxations compare - --where "alpha < theta" --tol 1e-12\n```',
        "Most graphs have a cover by α cliques, which proves α = ϑ. The others are solved. Those "
        f"that the brackets leave undecided then go through `refine`, to {DIGITS} digits. `equal "
        "within tolerance` counts all that have no proof either way. The last column bounds their "
        f"ϑ − α where it was refined, and on any other it is under {FINEST_TOL:g}·ϑ. {SOURCES}",
        pd.DataFrame(
            {
                "vertices": counts["n"],
                "graphs": counts["examined"].map("{:,}".format),
                "α < ϑ, proved": (counts["kept"] + by_digits).map("{:,}".format),
                "of them by refine": by_digits,
                "in print": counts["n"].map(PUBLISHED),
                "equal within tolerance": counts["near"] + list(map(len, equal)),
                "their gap is under": [
                    rx.tables.rounded_up(each["most"].max(), 1) for each in equal
                ],
            }
        ),
        f"So on {orders[-1]} vertices no count under {counts['kept'].iloc[-1] + by_digits[-1]:,} "
        "can be right, and a greater one would need a gap too small for these brackets to show. "
        "The smallest gaps that they do show are these, rounded down:",
        smallest["least"].map(partial(rx.tables.rounded_down, digits=4)).reset_index(name="ϑ − α"),
        "## Time",
        DEFINITION.format(times["q"].iloc[0]),
        f"The whole command on {jobs[-1][0]} vertices, with the default tolerance and a compiled "
        f"kernel, takes **{times['Q'].iloc[-1]} Q**. It says: {times['matches'].iloc[-1]}.",
        "`refine` of ϑ takes the following. A polynomial matches to the digits shown, which is no "
        "proof of equality.",
        times.iloc[:-1][["graph", "digits", "Q", "matches"]],
    )


if __name__ == "__main__":
    main()
