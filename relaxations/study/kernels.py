"""Which compiled kernels a run may need, so that none is compiled while a run is timed."""

from collections.abc import Iterable

from relaxations.bounds.small.brackets import EXAMINE
from relaxations.bounds.theta.choice import SMALLEST_ORDER
from relaxations.graphs.algorithms.annealing import ANNEAL
from relaxations.graphs.algorithms.fractional_cover import GROW
from relaxations.graphs.algorithms.list_reductions import REDUCE, UNFOLD, is_large_and_sparse
from relaxations.graphs.algorithms.lists import HIGHEST_DEGREE
from relaxations.graphs.algorithms.local_search import ADVANCE
from relaxations.sdp.methods.low_rank import MINIMISE
from relaxations.stable_sets.search.clique_covers import MOST_COPIES, ORDER, SEARCH, widths_for
from relaxations.stable_sets.search.fold_search import SEARCH_WITH_FOLDS
from relaxations.stable_sets.search.prepared import SMALLEST_PREPARED
from relaxations.study.runs import Run, searches_for_alpha

FOR_LARGE_GRAPHS = REDUCE, UNFOLD, ANNEAL, GROW
KERNELS = {
    kernel.title: kernel
    for kernel in (ORDER, ADVANCE, SEARCH, SEARCH_WITH_FOLDS, MINIMISE, EXAMINE, *FOR_LARGE_GRAPHS)
}
SMALLEST_COMPILED_ORDER = 30
"""On smaller graphs the interpreter is quick enough, so a small batch never waits."""
Form = tuple[str, int]
"""A kernel's title and a width."""


def forms_for(run: Run) -> frozenset[Form]:
    graph, is_method = run.graph, run.relaxation is None
    forms = set()
    if run.solver == "low_rank" or (
        graph.n >= SMALLEST_ORDER and (is_method or run.solver == "auto")
    ):
        forms.add((MINIMISE.title, 0))
    if is_large_and_sparse(graph.n, graph.m):
        forms |= {(kernel.title, 0) for kernel in FOR_LARGE_GRAPHS}
    if graph.n >= SMALLEST_ORDER and run.time_limit is not None:
        forms.add((GROW.title, 0))
    if graph.n >= SMALLEST_COMPILED_ORDER:
        forms.add((ADVANCE.title, 0))
        if is_method or searches_for_alpha(graph):
            widths = widths_for(MOST_COPIES * graph.n if graph.is_weighted else graph.n)
            forms |= {(ORDER.title, 0), *((SEARCH.title, width) for width in widths)}
            # The nodes of a search are sparser than its graph, and presolve acts on low degrees.
            if 2 * graph.m <= HIGHEST_DEGREE * graph.n:
                forms |= {(SEARCH_WITH_FOLDS.title, width) for width in widths}
                forms |= {(REDUCE.title, 0)} if graph.n >= SMALLEST_PREPARED else set()
    return frozenset(forms)


def load(forms: Iterable[Form]) -> None:
    """Load these forms into this process, and compile those that are not on disk."""
    for title, width in sorted(forms):
        KERNELS[title].loads(width)


def compile_for_workers(forms: Iterable[Form]) -> None:
    """Put the missing forms on disk, where the workers will find them."""
    for title, width in sorted(forms):
        if not (kernel := KERNELS[title]).is_cached(width):
            kernel.loads(width)
            if not kernel.is_cached(width):
                return  # No folder can be written, so the workers must compile.
