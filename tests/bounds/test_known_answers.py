"""One suite of closed forms and published values, run against every solver."""

import math

import networkx as nx
import pytest
from support import DATA, assert_brackets, needs_data, needs_program, table

import relaxations as rx

SOLVERS = ["auto", "bpm", "scs", "clarabel"]
EQUAL_TO_THETA = ["theta", "theta_dual", "theta_body", "sslo", "nn_ssslo", "benson_ye"]
EQUAL_TO_THETA_PRIME = [
    "theta_prime", "theta_prime_aggregated", "theta_prime_dual", "lift_4_6", "plus_minus",
]  # fmt: skip
COVERS = ["vcr1", "vcsdp", "vcmc"]
SQUARES = ["lift_4_7", "lift_4_18"]
# Its answer there supports no bracket of 1e-6 at any of its tolerances, and the status must say so.
CLARABEL_STALLS = ("clarabel", "vcsdp", "multipartite:3,2,1", "inaccurate")


def odd_cycle(n):
    return n * math.cos(math.pi / n) / (1 + math.cos(math.pi / n))


# On each of these ϑ′ = ϑ.
CLOSED_FORMS = {
    "cycle:5": math.sqrt(5),
    "cycle:7": odd_cycle(7),
    "complement:cycle:7": 7 / odd_cycle(7),
    "petersen": 4,
    "kneser:6,2": 5,
    "paley:13": math.sqrt(13),
    "multipartite:3,2,1": 3,
}


def optimum(relaxation, theta, n):
    return n - theta if relaxation in COVERS else theta**2 if relaxation in SQUARES else theta


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("relaxation", EQUAL_TO_THETA + EQUAL_TO_THETA_PRIME + COVERS + SQUARES)
def test_closed_forms(relaxation, solver):
    for name, theta in CLOSED_FORMS.items():
        result = rx.solve(name, relaxation, solver, presolve=False)
        if (solver, relaxation, name, result.status) == CLARABEL_STALLS:
            assert result.lower <= 3 <= result.upper
            assert result.upper - result.lower > 3e-6
        else:
            assert_brackets(result, optimum(relaxation, theta, result.n), slack=1e-13)
        assert theta - 1e-13 <= result.alpha_bound <= theta + 2e-5


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "relaxation", "value", "options"),
    [
        *(
            (name, relaxation, value, {})
            for relaxation in ("iota", "iota_dual")
            for name, value in {
                "cycle:5": 11.180340,
                "cycle:7": 23.223670,
                "complement:cycle:7": 14.769414,
                "petersen": 40,
                "complete:4": 4,
                "multipartite:3,2,1": 14,
                "atlas:41": 9.828427,
            }.items()
        ),
        ("atlas:41", "sslo", 2, {}),
        ("atlas:41", "ssslo", 2.25, {}),
        ("atlas:41", "vclo", 2.75, {}),
        ("cycle:7", "ssslo", 3.317667, {}),
        ("myciel3", "ssslo", 5.083054, {}),
        ("myciel3", "theta", 5, {}),
        ("petersen", "szegedy", 4, {}),
        ("cycle:7", "lp_edge", 3.5, {}),
        ("complete:5", "lp_edge", 2.5, {}),
        ("complement:cycle:7", "lp_clique", 7 / 3, {}),
        ("atlas:41", "lift_4_6", 2, {"nonnegative": False, "per_edge": True}),
    ],
)
def test_reference_values(name, relaxation, value, options, solver):
    assert_brackets(rx.solve(name, relaxation, solver, **options), value, slack=1e-6)


@pytest.mark.parametrize(
    ("name", "root"), [("lift_4_6", 2.3059), ("lift_4_7", 2.3182), ("lift_4_18", 2.4706)]
)
def test_one_aggregated_equation_without_nonnegativity_is_weaker_than_theta(name, root):
    assert rx.solve("atlas:41", name, nonnegative=False).alpha_bound == pytest.approx(
        root, abs=1e-4
    )


@pytest.mark.parametrize("relaxation", EQUAL_TO_THETA + EQUAL_TO_THETA_PRIME + SQUARES)
def test_nonnegativity_separates_the_two_families(relaxation):
    expected = 16 / 3 if relaxation in EQUAL_TO_THETA else 4
    assert rx.solve("hamming6-4", relaxation).alpha_bound == pytest.approx(expected, abs=2e-5)


@pytest.mark.parametrize("relaxation", rx.registered())
@pytest.mark.parametrize(
    ("graph", "alpha"), [("empty:0", 0), ("empty:1", 1), ("empty:4", 4), ("complete:4", 1)]
)
def test_degenerate_graphs(graph, alpha, relaxation):
    n = len(rx.load(graph))
    expected = optimum(relaxation, alpha, n)
    if relaxation in ("iota", "iota_dual"):
        expected = n * alpha
    elif relaxation == "vclo":
        expected = n - alpha
    elif (relaxation, graph) == ("lp_edge", "complete:4"):
        expected = alpha = 2
    for presolve in (True, False):
        result = rx.solve(graph, relaxation, presolve=presolve)
        assert_brackets(result, expected)
        assert math.floor(result.alpha_bound) == alpha
    literal = rx.build(graph, relaxation).problem.solve(solver="CLARABEL")
    assert literal == pytest.approx(expected, abs=1e-2 if relaxation in ("sslo", "vcr1") else 1e-5)


@pytest.mark.parametrize(
    "solver", ["ipm", "newton", pytest.param("csdp", marks=needs_program("csdp"))]
)
@pytest.mark.parametrize(
    "relaxation", ["theta", "theta_prime", "theta_dual", "lift_4_6", "benson_ye", "vcsdp"]
)
def test_second_order_solvers(solver, relaxation):
    for name in ("cycle:7", "petersen"):
        result = rx.solve(name, relaxation, solver, presolve=False)
        assert_brackets(result, optimum(relaxation, CLOSED_FORMS[name], result.n), slack=1e-13)


@pytest.mark.parametrize("relaxation", ["theta", "theta_prime"])
def test_the_low_rank_method(relaxation):
    for name, theta in (CLOSED_FORMS | {"cycle:101": odd_cycle(101), "myciel3": 5}).items():
        assert_brackets(rx.solve(name, relaxation, "low_rank", presolve=False), theta, slack=1e-13)
    for name, alpha in {"empty:0": 0, "empty:1": 1, "empty:4": 4, "complete:4": 1}.items():
        assert_brackets(rx.solve(name, relaxation, "low_rank", presolve=False), alpha)
    expected = 16 / 3 if relaxation == "theta" else 4
    assert_brackets(rx.solve("hamming6-4", relaxation, "low_rank"), expected, slack=1e-13)


@pytest.mark.parametrize("variant", ["plain", "inner_loop"])
def test_wilsons_variants(variant):
    result = rx.solve(nx.cycle_graph(9), "theta", "bpm", variant=variant)
    assert_brackets(result, odd_cycle(9))


@needs_data
@pytest.mark.parametrize(
    "name", ["MANN_a9", "MANN_a27", "brock200_2", "c-fat200-5", "hamming8-4", "johnson16-2-4",
             "keller4", "keller5", "san200_0.9_2", "sanr200_0.9"],
)  # fmt: skip
def test_published_theta(name):
    (row,) = (
        r for r in table(DATA / "published.csv") if (r["name"], r["quantity"]) == (name, "theta")
    )
    assert_brackets(rx.solve(name), float(row["value"]), slack=2e-4 * float(row["value"]))


@needs_data
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("keller4", 13.465896),
        ("brock200_4", 21.121074),
        ("c-fat200-5", 60.345275),
        ("1et.64", 18.8),
    ],
)
def test_reference_theta_prime(name, value):
    assert_brackets(rx.solve(name, "theta_prime"), value, slack=1e-6)


@pytest.mark.parametrize("name", ["1dc.128", "gnp:120,0.05,1", "gnp:100,0.5,1"])
def test_eight_digits_are_reachable(name):
    result = rx.solve(name, tol=1e-8)
    assert result.status == "optimal"
    assert result.upper - result.lower <= 1e-8 * result.value
