"""Draws a relaxation with a solver and settings, and checks what its result says."""

import math
import shutil
from collections.abc import Iterator
from fractions import Fraction

import relaxations as rx
from experiments.common.harness import Row
from experiments.soundness.certificates import false_claims_of_a_certificate
from experiments.soundness.instances import BEYOND, Instance
from experiments.soundness.oracles import Interval
from experiments.soundness.user_models import RECIPROCAL, USER_MODELS

SOLVERS = ["auto", "auto", "bpm", "ipm", "newton", "low_rank", "scs", "clarabel"]
SOLVERS += ["csdp"] * bool(shutil.which("csdp"))
LOW_RANK_SHARE = 0.2
"""It takes only ϑ and ϑ′, so it is drawn together with them."""
SETTINGS = {
    "tol": [1, 0.1, 1e-2, 1e-4, 1e-6, 1e-9, 1e-12],
    "max_iterations": [1, 3, 10, 40, 300, 300],
    "time_limit": [0, 0.01, 2, 2, 2, 2, 2],
    "presolve": [False, True],
    "variant": ["accelerated", "accelerated", "accelerated", "plain", "inner_loop"],
    "sigma": [None, None, None, None, 1e-3, 30.0],
    "memory": [None, None, 0, 3],
}
COVERS, SQUARES = {"vcr1", "vcsdp", "vcmc", "vclo"}, {"lift_4_7", "lift_4_18"}
FOR_ONE_COPY = ("frobenius_ball", "copositive")
CERTIFICATE_ROOM = Fraction(1, 10**8)
"""The share of the total weight that a certificate may add, for another machine's rounding."""


def false_claims_of_a_solve(instance: Instance, run: Row) -> Iterator[str]:
    """Draw a solve, describe it in `run`, and yield each of its claims that is false."""
    rng, models = instance.rng, {k: v for k, v in rx.registered().items() if v.is_builtin}
    if is_users := rng.random() < 0.3:
        models = USER_MODELS | ({RECIPROCAL.name: RECIPROCAL} if instance.alpha else {})
    names = [name for name, each in models.items() if each.weighted or not instance.is_weighted]
    names = [name for name in names if name not in FOR_ONE_COPY or instance.copies == 1]
    twice = [each for each in names if each.startswith(("lift_4", RECIPROCAL.name, *BEYOND))]
    name = rng.choice(names + twice)
    options = instance.options(name)
    settings, solver = instance.choose(SETTINGS), rng.choice(SOLVERS)
    if not is_users and rng.random() < LOW_RANK_SHARE:
        name, solver, options = rng.choice(["theta", "theta_prime"]), "low_rank", {}
    run.update(relaxation=name, solver=solver, options=options | settings)
    source, keywords, _ = instance.given(instance.graph, run)
    last = rng.choice([math.inf] * 5 + [1, 6, 25])  # This stops a solve as Ctrl-C does.
    keywords["callback"] = lambda now: now.iteration >= last
    result = rx.solve(source, models[name], solver, **keywords, **run["options"])
    run["status"] = str(result.status)

    if name.startswith("iota"):
        least, most = instance.oracle.iota.times(instance.copies**2)
    else:
        least, most = instance.bound(name, options)
        if result.alpha_bound < least or result.alpha_bound_lower > most:
            yield "the bracket on the scale of α misses the optimum"
        if name in COVERS:
            least, most = instance.signed_total - most, instance.signed_total - least
        elif name in SQUARES:
            least, most = least**2, most**2
        elif name == RECIPROCAL.name:
            least, most = 1 / most, 1 / least
    if not (result.lower <= most and least <= result.upper and result.lower <= result.upper):
        yield "the bracket misses the optimum"
    if not instance.alpha <= result.alpha_bound < math.inf:
        yield "alpha_bound is under α"
    if result.status in ("infeasible", "unbounded"):
        yield "the program has an optimum"
    if result.status == "optimal" and not _is_narrow(result, instance, settings["tol"]):
        yield "it is not optimal"
    yield from false_claims_on_sides(result)
    yield from false_claims_of_a_certificate(result, least, most, run)
    is_promised = name in rx.registered() and rx.registered()[name].certifies
    try:
        checked = rx.verify(result.alpha_certificate, instance.graph, instance.weights)
    except rx.CertificateError as error:
        if is_promised or "fails on the stable set" in str(error):
            yield f"it has no certificate of α: {error}"
        return
    if checked.alpha_bound < instance.alpha:
        yield "the certificate's bound is under α"
    if is_promised and checked.upper > result.upper + CERTIFICATE_ROOM * (instance.total or 1):
        yield "the certificate is weaker than the result"


def false_claims_on_sides(result: rx.Result | rx.SdpaResult) -> Iterator[str]:
    sides = math.isfinite(result.lower) + math.isfinite(result.upper)
    if result.closed != (sides == 2 and result.status == "optimal"):
        yield "closed is wrong"
    if sides == 1 and "side only" not in result.summary()["status"]:
        yield "the printed status hides a missing side"


def _is_narrow(result: rx.Result, instance: Instance, tol: float) -> bool:
    """Whether a side is proved, and the proved sides are as near as `optimal` says."""
    sides = [side for side in (result.lower, result.upper) if math.isfinite(side)]
    lightest = min((weight for weight in instance.weights if weight > 0), default=1)
    floor = 2 * lightest ** (1 + (result.relaxation in SQUARES))  # an entry counts twice in J•X
    if result.relaxation == RECIPROCAL.name:  # Its objective's coefficients are all 1.
        floor = 1
    width = max([result.value, *sides]) - min([result.value, *sides])
    return bool(sides) and width <= tol * max(floor, abs(result.value))


def false_claims_of_a_table(instance: Instance, run: Row) -> Iterator[str]:
    """Draw a comparison, and hold its rows, its cells and its verdicts to the oracles."""
    rng = instance.rng
    names = rng.sample(["theta", "theta_body", "theta_prime", "lp_edge", "vcsdp", "triangle"], 3)
    settings = instance.choose(
        {key: SETTINGS[key] for key in ("tol", "max_iterations", "presolve")}
    )
    run["options"] = {"names": names} | settings
    source, keywords, _ = instance.given(instance.graph, run)
    options = {"solver_options": {"auto": settings}, "progress": False}
    runs = rx.compare({"graph": source}, names, **options, **keywords)
    known = {name: instance.bound(name, {}) for name in names}

    if (runs["tol"] != settings["tol"]).any() or (runs["presolve"] != settings["presolve"]).any():
        yield "a row shows a setting that was not used"
    if any(alpha > instance.alpha for alpha in runs["alpha"]):
        yield "a row shows too large an α"
    for rounding in ("nearest", "up"):
        for name, cell in rx.tables.values(runs, 4, rounding).iloc[0][names].items():
            if cell not in ("error", "skipped") and not _is_true(cell, rounding, known[name]):
                yield f"the cell {cell} of {name} is false"
    for _, first, second, relation, *_ in rx.relations(runs).itertuples(index=False):
        below, above = (second, first) if relation == "weaker" else (first, second)
        if relation in ("stronger", "weaker") and known[below].least >= known[above].most:
            yield f"{first} is not {relation} than {second}"
        if (
            relation == "equal"
            and not runs.set_index("relaxation")["closed"][[first, second]].all()
        ):
            yield f"{first} is called equal to {second}, though one did not close"


def _is_true(cell: str, rounding: str, known: Interval) -> bool:
    number = Fraction(cell.removeprefix("≤ "))
    if rounding == "up" or cell.startswith("≤"):
        return number >= known.least
    half_a_digit = Fraction(1, 2 * 10 ** len(cell.partition(".")[2]))
    return known.least - half_a_digit <= number <= known.most + half_a_digit
