"""A seeded campaign that holds every kind of run, however rough, to exact oracles."""

import json
import logging
import random
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, Row
from experiments.soundness import cones, moments, planted, programs, sets, solves, symmetry, typed
from experiments.soundness.instances import Instance

BATCHES, GRAPHS_IN_A_BATCH, RUNS_ON_A_GRAPH = 200, 10, 10
CHECKS = {
    "solve": (solves.false_claims_of_a_solve, 24),
    "solve, nearly moments": (moments.false_claims_of_moments, 5),
    "solve, as typed": (typed.false_claims_of_a_typed_model, 12),
    "solve, on orbits and plain": (symmetry.false_claims_of_symmetry, 3),
    "solve, with second-order cones": (cones.false_claims_of_cones, 6),
    "hard programs": (planted.false_claims_of_a_planted_program, 6),
    "compare": (solves.false_claims_of_a_table, 4),
    "solve_sdpa": (programs.false_claims_of_a_program, 10),
    "a search for a set": (sets.false_claims_of_a_search, 16),
    "colour": (sets.false_claims_of_a_colouring, 5),
    "max_cut": (sets.false_claims_of_a_cut, 6),
    "shannon_capacity": (sets.false_claims_of_a_capacity, 3),
}
"""Each function that states a bound, with its check and its percentage of the runs."""
REFUSALS = ("scs failed", "clarabel failed", "csdp failed", "highs failed")
REFUSALS += ("the program's numbers range", "low_rank cannot take")
"""A solver may decline a program, or give up on it, so long as it says so."""


def false_claims(instance: Instance, run: Row) -> list[str]:
    """Draw one run, describe it in `run`, and return what it gets wrong."""
    shares = [share for _, share in CHECKS.values()]
    (run["function"],) = instance.rng.choices(list(CHECKS), shares)
    try:
        return list(CHECKS[run["function"]][0](instance, run))
    except Exception as error:
        run["status"] = "refused"
        is_refusal = isinstance(error, rx.SolverError) and str(error).startswith(REFUSALS)
        is_refusal |= isinstance(error, rx.TooLargeError) and "the limit is" in str(error)
        return [] if is_refusal else [repr(error)]


def measure(batch: int) -> Row:
    logging.getLogger("relaxations").setLevel(logging.ERROR)
    counts, faults = Counter(), []
    with tempfile.TemporaryDirectory() as folder:
        for index in range(GRAPHS_IN_A_BATCH):
            instance = Instance(random.Random(f"{batch} {index}"), Path(folder))
            for _ in range(RUNS_ON_A_GRAPH):
                run: Row = {"weights": instance.kind}
                if claims := false_claims(instance, run):
                    faults.append(f"graph {index}, {run}: {'; '.join(claims)}")
                counts.update(f"{kind}={value}" for kind, value in run.items() if kind != "options")
    return {
        "runs": GRAPHS_IN_A_BATCH * RUNS_ON_A_GRAPH,
        "faults": len(faults),
        "description": " | ".join(faults),
        "counts": json.dumps(counts, sort_keys=True, separators=(",", ":")),
    }


def coverage(batches: pd.DataFrame) -> pd.DataFrame:
    counts = sum((Counter(json.loads(each)) for each in batches["counts"]), Counter())
    kinds: dict[str, list[str]] = {}
    for key, count in sorted(counts.items()):
        kind, value = key.split("=")
        kinds.setdefault(kind, []).append(f"{value} ({count:,})")
    return pd.DataFrame({"by": list(kinds), "runs": map(", ".join, kinds.values())})


def main() -> None:
    experiment = Experiment("soundness", __doc__)
    cases = [{"batch": batch} for batch in range(1 if experiment.is_quick else BATCHES)]
    batches = experiment.rows("batches", cases, measure, experiment.jobs)
    faulty = batches[batches["faults"] > 0]
    experiment.write_page(
        "Soundness against exact oracles",
        f"**{batches['faults'].sum():,} false claims or unexpected errors in "
        f"{batches['runs'].sum():,} runs.**",
        "Each run draws a graph of up to 10 vertices or disjoint copies of one, its weights, a "
        "form of input, and a function that states a bound. Tolerances go from 1 to 1e-12, limits "
        "go down to one iteration and no time, and some solves are interrupted. The users' models "
        "in `user_models.py` declare no facts but a `to_alpha`, and some have extra cones. The "
        "SDPA files have optima in closed form, and numbers from 2⁻⁹⁹⁰ to 2⁹⁹⁰. So have the "
        "programs of cones, up to 2¹⁰⁰. The models of `typed.py` have implied equations, "
        "divisions, cancelling terms and approximated atoms, and their optima are those of the "
        "typed form. The hard programs are built around a known optimum, with a bad scaling, or an "
        "interior that is thin or empty, and some start from the solution of another."
        " The draws are seeded; where a time limit cuts in depends "
        "on the machine.",
        "Every bracket, bound, certificate, set, colouring, cut, cell of a table, `optimal` and "
        "`closed` is compared in rational arithmetic. α, χ, the largest cut and the edge LP come "
        "from enumeration. ϑ and ϑ′ are α on perfect graphs; otherwise they, and ι, lie in "
        "intervals whose two matrices are checked on fractions. For the other programs the oracle "
        "is only a sandwich between those. `refused` is a solver that declined the program or said "
        "that it failed. A program on orbits is also held to the plain program, on a shuffled "
        "graph of up to 24 vertices that has a rotation. A model that is taken for moments, or "
        "nearly, is held to the same program with its objective turned round, which is not.",
        coverage(batches),
        *([faulty[["batch", "description"]]] if len(faulty) else []),
    )
    if len(faulty):
        raise SystemExit(f"false claims in the batches {faulty['batch'].tolist()}")


if __name__ == "__main__":
    main()
