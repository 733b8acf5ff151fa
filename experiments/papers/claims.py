"""Each claim of the papers that numbers can test, with its verdict and its smallest witness."""

import math
from collections.abc import Iterator

import networkx as nx
import numpy as np
import pandas as pd

import relaxations as rx
from experiments.common.harness import Experiment, published
from experiments.papers.evidence import Bracket, Claim, Evidence, exactly, optimum, rising, verdict
from experiments.soundness.oracles import is_perfect
from relaxations.stable_sets import axis_scores


def pinar(evidence: Evidence) -> Iterator[Claim]:
    yield "SSLO = ϑ", "=", evidence.pair("sslo", "theta")
    yield "SSSLO with X_ij ≥ 0 on edges = ϑ", "=", evidence.pair("nn_ssslo", "theta")
    yield "ϑ ≤ SSSLO", "≤", evidence.pair("theta", "ssslo")
    yield "Conjecture: SSSLO = ϑ", "=", evidence.pair("ssslo", "theta")
    yield "SSSLO ≤ SSLO", "≤", evidence.pair("ssslo", "sslo")
    for family, sizes in (("cycle", range(3, 13, 2)), ("complete", range(2, 9))):
        names = [f"{family}:{n}" for n in sizes]
        cases = ((name, optimum(name, "ssslo"), optimum(name, "theta")) for name in names)
        yield f"SSSLO = ϑ on {names[0]}, {names[1]}, …", "=", cases
    for name in ("vcr1", "vcsdp", "vcmc"):
        yield f"W − {name.upper()} = ϑ", "=", evidence.pair(name, "theta")
    yield "§3, stated as observed: W − VCLO = ϑ", "=", evidence.pair("vclo", "theta")


def ujvari(evidence: Evidence) -> Iterator[Claim]:
    yield "(TP⁻) = (TD⁻)", "=", evidence.pair("iota_dual", "iota")
    yield "α ≤ bound (3)", "≤", evidence.pair("alpha", "iota")
    yield "bound (3) ≤ √ι", "≤", evidence.pair("iota", "root iota")
    yield (
        "Open question, answered no: √ι is never below ϑ",
        "≤",
        evidence.pair("theta", "root iota"),
    )
    yield "bound (3) is never below ϑ", "≤", evidence.pair("theta", "iota")
    factors = [f"atlas:{index}" for index in range(2, 4 if evidence.is_quick else 19)]
    pairs = [(a, b) for index, b in enumerate(factors) for a in factors[: index + 1]]
    for part, name in (
        ("a", "product:{}+{}"),
        ("b", "complement:product:complement:{}+complement:{}"),
    ):
        cases = (
            (
                name.format(a, b),
                optimum(name.format(a, b), "iota"),
                rising(np.multiply, optimum(a, "iota"), optimum(b, "iota")),
            )
            for a, b in pairs
        )
        yield f"Theorem 2.1 {part}): ι is multiplicative", "=", list(cases)

    def bound_3(graph: str) -> Bracket:
        result = rx.solve(graph, "iota")
        return Bracket(result.alpha_bound_lower, result.alpha_bound)

    cases = (
        (
            f"product:{a}+{b}",
            bound_3(f"product:{a}+{b}"),
            rising(np.multiply, bound_3(a), bound_3(b)),
        )
        for a, b in pairs
    )
    yield "Open problem: bound (3) is submultiplicative", "≤", cases
    chain = {
        name: []
        for name in ("Σ (uᵀb)² ≤ ϑ", "ι/n ≤ Σ (uᵀb)²", "n/ϑ of the complement ≤ ι/n", "corollary")
    }
    for graph in evidence.small:
        n, iota = evidence.graphs.at[graph, "n"], evidence.bounds["iota itself", graph]
        total = axis_scores(rx.solve(graph, "iota").matrices["M"]).sum()
        axis, mean = (
            Bracket(total * (1 - 1e-4), total * (1 + 1e-4)),
            rising(lambda x, n=n: x / n, iota),
        )
        other = optimum(f"complement:{graph}", "theta")
        size = rx.max_stable_set(graph, "ujvari", complete=False).size
        links = [
            (axis, evidence.bounds["theta", graph]),
            (mean, axis),
            (rising(lambda x, n=n: n / x, Bracket(*other[::-1])), mean),
            (rising(lambda x, n=n: max(2 * x - n - 1e-12, 0), mean), exactly(size)),
        ]
        for cases, link in zip(chain.values(), links, strict=True):
            cases.append((graph, *link))
    for statement, cases in chain.items():
        yield (
            (
                "Corollary 3.1: 2ι/n − n ≤ the heuristic's size"
                if statement == "corollary"
                else f"Theorem 3.1: {statement}"
            ),
            "≤",
            cases,
        )
    parts = ["2,1", "2,2", "3,2,1", "3,3,1", "4,4,2,2"]
    cases = (
        (
            f"multipartite:{p}",
            exactly(len(set(rx.stable_sets.colouring(f"multipartite:{p}").values()))),
            exactly(p.count(",") + 1),
        )
        for p in parts
    )
    yield "Iterating the heuristic colours complete multipartite graphs optimally", "=", cases


def baniasadirad(evidence: Evidence) -> Iterator[Claim]:
    yield "α ≤ ϑ′", "≤", evidence.pair("alpha", "theta_prime")
    yield "ϑ′ ≤ ϑ", "≤", evidence.pair("theta_prime", "theta")
    yield "ϑ ≤ the clique LP", "≤", evidence.pair("theta", "lp_clique")
    yield "The clique LP ≤ the edge LP", "≤", evidence.pair("lp_clique", "lp_edge")
    equal = {
        "(4.9)": "theta_prime_aggregated",
        "(5.2)": "theta_prime_dual",
        "(4.6)": "lift_4_6",
        "√(4.7)": "lift_4_7",
        "√(4.18)": "lift_4_18",
        "(7.3)": "plus_minus",
    }
    for equation, name in equal.items():
        same = ", which compile to one program" if equation == "(4.9)" else ""
        yield f"{equation} = ϑ′{same}", "=", evidence.pair(name, "theta_prime")
    yield "Corollary 1: Benson–Ye = ϑ", "=", evidence.pair("benson_ye", "theta")
    for equation in ("(4.6)", "√(4.7)", "√(4.18)"):
        yield (
            f"§4.6: without X̂ ≥ 0, {equation} = ϑ",
            "=",
            evidence.pair(f"{equal[equation]} loose", "theta"),
        )
        yield (
            "The same with an equation for each edge",
            "=",
            evidence.pair(f"{equal[equation]} per edge", "theta"),
        )
    grown, remark = [], {0: [], 1: []}
    for name in evidence.small:
        graph = rx.load(name)
        result = rx.solve(nx.disjoint_union(graph, nx.empty_graph(1)), presolve=False)
        grown.append(
            (
                name,
                Bracket(result.lower, result.upper),
                rising(lambda x: x + 1, evidence.bounds["theta", name]),
            )
        )
        child = rx.solve(graph.subgraph(nx.non_neighbors(graph, 0)), "theta_prime")
        with_vertex = rising(lambda x: x + 1, Bracket(child.lower, child.upper))
        for gamma, cases in remark.items():
            split = rx.solve(graph, "lift_4_6", tol=1e-3, splits=[(np.eye(len(graph))[0], gamma)])
            cases.append((name, with_vertex, Bracket(0, split.upper)))
    yield "Lemma 12: an isolated vertex adds 1 to ϑ", "=", grown
    yield "Remark 18 as printed: 1 + ϑ′(G_i) of §6.1 is (6.3) with v = e_i, γ = 0", "=", remark[0]
    yield "Remark 18 with γ = 1, which is probably meant", "=", remark[1]
    cases = []
    for name in (
        ["paley:17"]
        if evidence.is_quick
        else ["paley:17", "paley:29", "paley:37", "MANN_a9", "power:2,cycle:7", "paley:61"]
    ):
        beta = math.floor(optimum(name, "theta_prime").upper)
        cases.append(
            (
                name,
                exactly(beta**2),
                Bracket(0, rx.solve(name, "lift_4_7", tol=1e-4, beta=beta, time_limit=20).upper),
            )
        )
    yield "Remark 8: (5.4) with β = ⌊ϑ′⌋ > α is never below β²", "≤", cases
    counts = (
        (p, sum(1 for _ in nx.find_cliques(rx.load(f"G_{p}", complement=True))))
        for p in range(2, 6)
    )
    yield (
        "§8.1: G_p has 2p² maximum stable sets",
        "=",
        ((f"G_{p}", exactly(count), exactly(2 * p * p)) for p, count in counts),
    )


def yildirim_fan(evidence: Evidence) -> Iterator[Claim]:
    yield "(T2) = (T1), which compile to one program", "=", evidence.pair("theta_dual", "theta")
    yield "(T3) = (T1)", "=", evidence.pair("theta_body", "theta")
    perfect = [name for name in evidence.graphs.index if is_perfect(rx.load(name))]
    yield "ϑ = α on perfect graphs", "=", evidence.pair("theta", "alpha", perfect)
    found = [(rx.max_stable_set(name, "perfect"), evidence.graphs.loc[name]) for name in perfect]
    yield (
        "Theorem 4.1: Algorithm 1 finds α on them",
        "=",
        ((s.graph, exactly(s.size), exactly(g["alpha"])) for s, g in found),
    )
    cases = (
        (s.graph, exactly(max(s.solves - 1, 0)), exactly(min(g["alpha"], g["n"] / 3)))
        for s, g in found
    )
    yield "Theorem 4.1: its loop solves ϑ at most min(α, n/3) times", "≤", cases
    if (runs := evidence.stored("yildirim_fan/runs.csv")) is not None:
        rows = runs.merge(published("yildirim_fan_1"), on="graph").itertuples()
        yield (
            "Table 1: the numbers of edges",
            "=",
            ((row.graph, exactly(row.m), exactly(int(row.edges))) for row in rows),
        )


def without_simplicial_vertices(graph: nx.Graph) -> nx.Graph:
    def is_simplicial(vertex: object) -> bool:
        return all(graph[vertex].keys() - graph[other].keys() == {other} for other in graph[vertex])

    while (vertex := next(filter(is_simplicial, graph), None)) is not None:
        graph.remove_nodes_from([vertex, *graph[vertex]])
    return graph


def wilson(evidence: Evidence) -> Iterator[Claim]:
    yield "α ≤ ϑ", "≤", evidence.pair("alpha", "theta")
    sloane = published("wilson_4_1").head(1 if evidence.is_quick else 28).itertuples()
    cases = (
        (
            row.graph,
            exactly(without_simplicial_vertices(rx.load(row.graph)).number_of_edges()),
            exactly(int(row.edges)),
        )
        for row in sloane
    )
    yield "Table 4.1: the Sloane graphs' edges, once simplicial vertices are fixed", "=", cases
    if (runs := evidence.stored("theta_suites/runs.csv")) is not None:
        rows = runs.query(
            "suite == 'bhoslib' and relaxation == 'theta' and requested_solver == 'auto'"
        ).itertuples()
        yield (
            "ϑ = α on the BHOSLIB graphs",
            "=",
            ((row.graph, Bracket(row.lower, row.upper), exactly(row.alpha)) for row in rows),
        )


def main() -> None:
    experiment = Experiment("claims", __doc__)
    evidence = Evidence(experiment)
    papers = {
        "Pınar": pinar,
        "Ujvári": ujvari,
        "Baniasadirad": baniasadirad,
        "Yıldırım–Fan": yildirim_fan,
        "Wilson": wilson,
    }
    table = pd.DataFrame(
        verdict(paper, *claim) for paper, claims in papers.items() for claim in claims(evidence)
    )
    experiment.write_page(
        "The papers' claims",
        "A claim is refuted only by disjoint proved brackets, or by an exact count. The witness "
        "is the smallest such graph, with the claim's left side and then its right. `consistent "
        "on N` means that N cases did not refute it, which is evidence and no proof. Most cases "
        "are the connected graphs of up to 6 or 7 vertices, solved to 1e-6; `atlas:K` is graph K "
        "of the networkx atlas. The sum Σ (uᵀb)² is not proved, and is taken to 1e-4. A split "
        "has no interior point, so only its upper side tests Remark 18.",
        "Some equalities hold because both sides [compile to one program]"
        "(../../docs/relaxations.md#pairs-that-are-one-program), and are no evidence. Wilson's "
        "§4.2.3, that the parent's dual pruned no node, describes his own runs, so ours cannot "
        "test it; [our counts](../wilson_search/README.md) are beside his tables.",
        experiment.save_table(table, "claims"),
    )


if __name__ == "__main__":
    main()
