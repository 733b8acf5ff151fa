"""One small job for each group of entries in the table of costs.

A job sets itself up, and returns what the package predicts for it and a function that does it.
If the prediction is known only afterwards, it is None here, and the function returns it.
`k` scales the sizes.
"""

from collections import Counter
from itertools import islice

import numpy as np
import scipy.sparse as sp

import relaxations as rx
from experiments.benchmarks.typed_models import neighbourhoods
from relaxations import sdp
from relaxations.bounds.certificates.factor_proof import multipliers_upper
from relaxations.bounds.small.brackets import brackets
from relaxations.bounds.theta.direct import Theta, theta_program
from relaxations.bounds.theta.exact_points import ExactPoints
from relaxations.graphs.algorithms import presolve as presolving
from relaxations.graphs.algorithms.annealing import annealed, sweep_cost
from relaxations.graphs.algorithms.greedy import quick_set
from relaxations.graphs.algorithms.local_search import seconds_per_move, tabu_search
from relaxations.sdp.frontend.compiled import Compiled, Statement
from relaxations.sdp.methods import predictions
from relaxations.sdp.methods.gram import gram_solver
from relaxations.sdp.methods.interior_point import InteriorPoint
from relaxations.sdp.methods.low_rank.method import LowRank
from relaxations.sdp.precise.bracket import predicted_cost
from relaxations.stable_sets import Node, Visit
from relaxations.stable_sets.search.auto import clique_lp, root_bounds, tools
from relaxations.stable_sets.search.auto.reductions import reduced
from relaxations.stable_sets.search.auto.state import AutoOptions, AutoState
from relaxations.stable_sets.search.clique_covers import CoverSearch
from relaxations.stable_sets.search.tree import Tree
from relaxations.support import costs
from relaxations.support.budget import Budget

TIMES, SIZES = {}, {}
"""Each job by its title, with the entries that it measures."""


def job(table, title, entries, **arguments):
    def register(function):
        table[title] = entries.split(), lambda k: function(k, **arguments)
        return function

    return register


def random_graph(n, density=0.3):
    return rx.as_graph(f"gnp:{max(int(n), 12)},{density},1")


def cubic_graph(n):
    return rx.as_graph(f"regular:{2 * max(int(n) // 2, 6)},3,1")


def program_of(graph):
    return theta_program(graph.adjacency, graph.weights)


def root_of(graph):
    root = Node(0, (1 << graph.n) - 1, graph.n)
    return Visit(Tree(graph.adjacency, graph.weights, [root]), root, 0, Budget(), Counter())


@job(TIMES, "a product of matrices", "FLOP")
def product(k):
    matrix = np.ones((n := int(1200 * k), n))
    return 2 * costs.FLOP * n**3, lambda: matrix @ matrix


@job(TIMES, "a sparse factorisation that fills in", "SPARSE_FLOP")
def sparse_factorisation(k):
    A = sp.csr_array(np.random.default_rng(0).random((n := int(700 * k), n)))
    return costs.SPARSE_FLOP * 4 * n**3 / 3, lambda: gram_solver(A)


@job(TIMES, "a large eigendecomposition", "DECOMPOSITION_PER_CUBE", order=1200)
@job(TIMES, "a middling eigendecomposition", "DECOMPOSITION_PER_ENTRY", order=120)
@job(TIMES, "a tiny eigendecomposition", "DECOMPOSITION_CALL", order=12)
def decomposition(k, order):
    matrix = np.random.default_rng(0).random((n := max(int(order * k), 12), n))
    return costs.decomposition_of_order(n), lambda: np.linalg.eigh(matrix)


@job(TIMES, "large boundary point steps", "FIRST_ORDER_PER_NUMBER", order=400)
@job(TIMES, "tiny boundary point steps", "FIRST_ORDER_STEP", order=15)
def boundary_point(k, order):
    program = program_of(random_graph(order * k))
    steps = sdp.iterates(program, sdp.Settings(), None)
    return 20 * predictions.boundary_point_step(program), lambda: list(islice(steps, 20))


@job(TIMES, "large interior point steps", "FLOPS_PER_GATHER", order=120)
@job(TIMES, "tiny interior point steps", "INTERIOR_POINT_STEP", order=15)
def interior_point(k, order):
    program = program_of(random_graph(order * k))
    steps = InteriorPoint(program).steps()
    return 5 * predictions.interior_point_step(program), lambda: list(islice(steps, 5))


@job(TIMES, "interior point steps on small blocks", "SMALL_BLOCK_STEP", is_interior=True)
@job(TIMES, "boundary point steps on small blocks", "STACKED_DECOMPOSITION", is_interior=False)
def small_blocks(k, is_interior):
    problem = neighbourhoods(cubic_graph(60 * k))
    program = Compiled(Statement(problem), sdp.Context(sdp.Settings())).program
    if is_interior:
        cost, steps = predictions.interior_point_step(program), InteriorPoint(program).steps()
    else:
        cost = predictions.boundary_point_step(program)
        steps = sdp.iterates(program, sdp.Settings(), None)
    return 3 * cost, lambda: list(islice(steps, 3))


@job(TIMES, "the shortest solve of ϑ", "PROGRAM_PER_ENTRY PROOF_PER_NUMBER")
def shortest_solve(k):
    graph = random_graph(600 * k)
    return predictions.shortest_solve(graph.n), lambda: one_step(graph, "theta", "bpm")


def one_step(graph, relaxation, solver):
    return rx.solve(graph, relaxation, solver, presolve=False, max_iterations=1)


@job(TIMES, "low-rank steps", "LOW_RANK_PER_PRODUCT")
def low_rank(k):
    graph = cubic_graph(2000 * k)
    method = LowRank(graph.weights, graph.edges, False)

    def run():
        list(islice(method.steps(), 10))
        return method.work * costs.LOW_RANK_PER_PRODUCT

    return None, run


@job(TIMES, "a sparse proof", "SPARSE_PROOF_PER_NUMBER SPARSE_PROOF_PER_DENSE_ENTRY")
def sparse_proof(k):
    graph = cubic_graph(6000 * k)
    half = sp.csr_array((np.ones(graph.m), graph.edges.T), shape=(graph.n, graph.n))
    cost = predictions.sparse_factorisation(graph.n, graph.m)
    return cost, lambda: multipliers_upper(graph.weights, half + half.T, 2.0 * graph.n)


@job(TIMES, "a clique cover for ϑ", "CLIQUE_COVER_PER_PAIR")
def clique_cover(k):
    problem = Theta(graph := random_graph(1000 * k), False)
    context = sdp.Context(sdp.Settings())
    return costs.CLIQUE_COVER_PER_PAIR * graph.n**2, lambda: ExactPoints(problem, context)


@job(TIMES, "one step on a compiled lift", "LIFT_PER_ENTRY", rate=costs.LIFT_PER_ENTRY)
@job(TIMES, "one step on a compiled model", "MODEL_PER_ENTRY", rate=costs.MODEL_PER_ENTRY)
def compiled_model(k, rate):
    graph = random_graph(300 * k)
    name = "lift_4_6" if rate == costs.LIFT_PER_ENTRY else "theta_body"
    return rate * (graph.n**2 + graph.m), lambda: one_step(graph, name, "bpm")


@job(TIMES, "a search for triangle cuts", "SEPARATION_PER_TRIPLE")
def separation(k):
    graph = random_graph(200 * k)
    lift = rx.maps.theta_to_lift(rx.solve(graph, "theta_prime", tol=1e-2).matrices["X"])
    separate = rx.registered()["triangle"].separate
    return costs.SEPARATION_PER_TRIPLE * graph.n**3, lambda: list(separate(graph, lift))


@job(TIMES, "one step of SCS, with compiling", "HANDOVER_PER_NUMBER")
def handover(k):
    graph = random_graph(300 * k)
    numbers = len(program_of(graph).c) + graph.n
    cost = costs.MODEL_PER_ENTRY * (graph.n**2 + graph.m) + costs.HANDOVER_PER_NUMBER * numbers
    return cost, lambda: one_step(graph, "theta", "scs")


@job(TIMES, "one step of Clarabel", "CLARABEL_PER_PAIR")
def clarabel(k):
    pairs = len(program_of(graph := random_graph(70 * k)).c) ** 2
    cost = costs.CLARABEL_PER_PAIR * pairs + costs.FLOP * pairs**1.5
    return cost, lambda: one_step(graph, "theta", "clarabel")


@job(TIMES, "the bitset search", "BITSET_STEP")
def bitset_search(k):
    graph = random_graph(250 * k, 0.1)
    search = CoverSearch(graph.adjacency, graph.weights, 1, Budget())

    def run():
        search.run(0.3 * k**4)
        return search.work

    return None, run


@job(TIMES, "the subgraph of a node", "VISIT_PER_PAIR")
def subgraph(k):
    visit = root_of(random_graph(2000 * k))
    node = Node(0, visit.node.candidates >> 1, visit.node.bound)
    return node.seconds_to_set_up, lambda: Visit(visit.tree, node, 0, visit.budget, Counter()).graph


@job(TIMES, "setting up a large node", "NODE_SETUP_PER_PAIR", order=1000)
@job(TIMES, "setting up a small node", "NODE_SETUP", order=100)
def node_setup(k, order):
    graph = random_graph(order * k)
    cost = costs.NODE_SETUP + costs.NODE_SETUP_PER_PAIR * graph.n**2
    return cost, lambda: CoverSearch(graph.adjacency, graph.weights, 1, Budget())


@job(TIMES, "reducing a node", "REDUCTION_TEST")
def reducing(k):
    visit, state = root_of(random_graph(1000 * k, 0.008)), AutoState()

    def run():
        reduced(visit, state, 0.0)
        return state.work

    return None, run


@job(TIMES, "tabu search on a large graph", "TABU_MOVE_PER_VERTEX", order=3000)
@job(TIMES, "tabu search on a small graph", "TABU_MOVE", order=100)
def tabu(k, order):
    graph, moves = random_graph(order * k), int(200_000 * k**3) + 1
    task = graph.adjacency, graph.weights, np.arange(1), moves, np.random.default_rng(0)
    return moves * seconds_per_move(graph.n), lambda: tabu_search(*task, np.inf, Budget())


@job(TIMES, "rounds of the clique LP", "LP_ROUND LP_ROUND_PER_COEFFICIENT")
def lp_rounds(k):
    visit, state = root_of(rx.as_graph(f"disk:{int(1000 * k)},12,1")), AutoState()
    cliques = clique_lp.maximal_cliques(visit, AutoState())

    def run():
        clique_lp.CliqueLP(visit, state, cliques, True).tighten()
        return state.work

    return None, run


@job(
    TIMES,
    "root: communities",
    "COMMUNITIES_PER_NUMBER",
    name="gnp:{n},0.02",
    n=500,
    by="communities",
)
@job(
    TIMES,
    "root: a clique cover",
    "COVER_PASS_PER_VERTEX COVER_PER_PAIR",
    name="gnp:{n},0.3",
    n=800,
    by="cliques",
)
@job(TIMES, "root: low-rank ϑ", "ROOT_LOW_RANK", name="regular:{n},4", n=2000, by="low_rank")
@job(TIMES, "root: ϑ′", "ROOT_THETA", name="gnp:{n},0.3", n=200, by="theta")
@job(
    TIMES, "root: the clique LP", "ROOT_LP ROOT_LP_PER_NUMBER", name="disk:{n},12", n=1000, by="lp"
)
def root_bound(k, name, n, by):
    graph, tighten = rx.as_graph(name.format(n=int(n * k))), getattr(root_bounds, f"by_{by}")
    shape = tools.Shape(graph.n, graph.m, is_weighted=False, has_time_limit=False)
    cost = next(tool.cost(shape) for tool in tools.TOOLS if tool.tighten is tighten)
    return cost, lambda: tighten(root_of(graph), AutoState(), AutoOptions())


@job(SIZES, "X from a factor", "MATRIX_BYTES_PER_ENTRY", presolve=False)
@job(SIZES, "X from the kernels", "POSTSOLVE_BYTES_PER_ENTRY", presolve=True)
def matrices(k, presolve):
    graph = random_graph(n := int(1000 * k), 3.5 / n)
    result = rx.solve(graph, "theta", "low_rank", 1e-2, presolve=presolve)
    rate = costs.POSTSOLVE_BYTES_PER_ENTRY if presolve else costs.MATRIX_BYTES_PER_ENTRY
    return rate * graph.n**2, lambda: result.matrices


@job(SIZES, "presolve", "PRESOLVE_BYTES_PER_PAIR")
def presolve(k):
    graph = cubic_graph(20_000 * k**2)
    return costs.PRESOLVE_BYTES_PER_PAIR * graph.n**2, lambda: presolving._neighbour_masks(graph)


@job(TIMES, "ϑ of many small graphs", "SMALL_GRAPH_PER_FOURTH_POWER")
def small_graphs(k):
    graphs = np.array([random_graph(12, 0.5).adjacency] * max(int(300 * k), 1))
    cost = costs.SMALL_GRAPH_PER_FOURTH_POWER * len(graphs) * 12**4
    return cost, lambda: brackets(graphs, ("zero", "free"), presolve=False)


@job(TIMES, "annealing", "LIST_STEP")
def annealing(k):
    graph, sweeps = cubic_graph(5000 * k**2), max(int(1000 * k**3), 1)
    start = quick_set(graph)
    return sweeps * sweep_cost(graph), lambda: annealed(graph, start, sweeps, 0, Budget())


@job(TIMES, "50 digits of ϑ", "PRECISE_PER_PRODUCT")
def precise(k):
    graph = random_graph(20 * k, 0.4)
    return predicted_cost(graph.m + 1, [graph.n], 50), lambda: rx.refine(graph)


@job(TIMES, "a complement and a first clique", "COMPLEMENT_PER_EDGE")
def first_clique(k):
    # The clique of a sparser graph is sought in its neighbourhoods, with no complement.
    graph = random_graph(3000 * k, 0.15)
    cost = costs.COMPLEMENT_PER_EDGE * (graph.n**2 / 2 - graph.m)
    return cost, lambda: rx.max_clique(graph, node_limit=0, moves_per_vertex=1)


@job(TIMES, "a search with no time", "FIRST_ANSWER_PER_ITEM")
def first_answer(k):
    graph = cubic_graph(300_000 * k**3)
    cost = costs.FIRST_ANSWER_PER_ITEM * (graph.n + graph.m)
    return cost, lambda: rx.max_stable_set(graph, time_limit=0, presolve=False)


@job(SIZES, "a complement", "COMPLEMENT_BYTES_PER_PAIR")
def complement(k):
    graph = random_graph(2000 * k, 0.01)
    return costs.COMPLEMENT_BYTES_PER_PAIR * graph.n**2, graph.complement


@job(SIZES, "a lift with every cut, compiled", "ALL_CUTS_BYTES_PER_PAIR")
def all_cuts(k):
    graph = random_graph(150 * k)
    cost = costs.ALL_CUTS_BYTES_PER_PAIR * graph.n**2
    return cost, lambda: rx.build(graph, "lift_4_6", cuts=True).problem.get_problem_data("SCS")


@job(SIZES, "written-out triangles, compiled", "INEQUALITY_BYTES")
def inequalities(k):
    n = (graph := random_graph(50 * k)).n
    cost = costs.INEQUALITY_BYTES * 4 * n * (n - 1) * (n - 2) / 6
    return cost, lambda: rx.build(graph, "triangle").problem.get_problem_data("SCS")


@job(SIZES, "matrix inequalities on few variables, solved", "MATRIX_INEQUALITY_BYTES")
def matrix_inequalities(k):
    graph = rx.as_graph("paley:601" if k >= 1 else "paley:29")
    cost = costs.MATRIX_INEQUALITY_BYTES * 1.25 * graph.n**2
    return cost, lambda: rx.solve(graph, "three_point", max_iterations=1)


@job(SIZES, "the plan of a study", "RUN_BYTES GRAPH_BYTES GRAPH_BYTES_PER_NUMBER")
def study(k):
    count, graph = int(2000 * k), rx.as_graph("cycle:30")
    each = costs.RUN_BYTES + costs.GRAPH_BYTES + costs.GRAPH_BYTES_PER_NUMBER * (graph.n + graph.m)
    return count * each, rx.Study("regular:30,2,{seed}", seeds=list(range(count))).runs
