"""The methods that search a tree. Their keywords are `SearchSettings` and their rule's fields."""

from typing import Any, Unpack

from relaxations.graphs.load import GraphLike
from relaxations.graphs.reading import ReadingOptions, split_reading
from relaxations.stable_sets.answer import Attempt, StableSet
from relaxations.stable_sets.keywords import RuleKeywords, SearchKeywords
from relaxations.stable_sets.search.auto.schedule import Auto
from relaxations.stable_sets.search.configuration import search_by
from relaxations.stable_sets.search.driver import SearchSettings, search
from relaxations.stable_sets.search.visit import Rule
from relaxations.support.process_state import with_numpy_defaults


def auto(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """Branch and bound with presolve, tabu search, bitset search and ϑ′: the fastest method here.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    **options
        The options below, the settings of `branch_and_bound`, and the reading options of `load`.
    patience : float, default 1.0
        A factor on the wait before a semidefinite bound is tried. With 1e9 there are none.
    relaxation : str, default "theta_prime"
        The semidefinite bound at the nodes. It is `theta` or `theta_prime`.
    warm_start : bool, default True
        Whether a node's solve starts from its ancestor's solution.
    early_fathoming : bool, default True
        Whether a solve stops as soon as its bound prunes the node.
    parent_dual : bool, default True
        Whether to try pruning with an ancestor's dual solution, before any solve.
    early_branching : bool, default True
        Whether a solve stops once it is clear that it will not prune.
    heuristics : bool, default True
        Whether to look for stable sets by rounding and by tabu search.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.auto("johnson8-4-4").size
    14
    """
    return search_by("auto", graph, time_limit, weights, seed, options)


def wilson(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """Wilson's depth-first branch and bound on ϑ, which includes or excludes one vertex.

    `presolve` is off by default, so that the rule sees the whole graph.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    **options
        The options below, the settings of `branch_and_bound`, and the reading options of `load`.
    simplicial : bool, default True
        Whether to take at once a vertex whose neighbours form a clique.
    skip_bounds : bool, default True
        Whether to skip the solve at a node whose estimate is too high to prune.
    relaxation : str, default "theta"
        The semidefinite bound at the nodes. It is `theta` or `theta_prime`.
    warm_start : bool, default True
        Whether a node's solve starts from its ancestor's solution.
    early_fathoming : bool, default True
        Whether a solve stops as soon as its bound prunes the node.
    parent_dual : bool, default True
        Whether to try pruning with an ancestor's dual solution, before any solve.
    early_branching : bool, default False
        Whether a solve stops once it is clear that it will not prune.
    heuristics : bool, default True
        Whether to look for stable sets by rounding and by tabu search.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.wilson("hamming6-4", warm_start=False).optimal
    True
    """
    return search_by("wilson", graph, time_limit, weights, seed, options)


def baniasadirad(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """The search of Baniasadirad §6.1 and §6.2, with a child for each vertex outside a set x̃.

    `presolve` is off by default, so that the rule sees the whole graph.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    **options
        The options below, the settings of `branch_and_bound`, and the reading options of `load`.
    x_tilde : str, default "cover"
        How x̃ is chosen; see the function `x_tilde`. It is `cover`, `degree` or `rounded`.
    beta : bool, default False
        Whether to try (5.4), which lowers a node's bound β if its optimum is under β².
    relaxation : str, default "theta_prime"
        The semidefinite bound at the nodes. It is `theta` or `theta_prime`.
    warm_start : bool, default True
        Whether a node's solve starts from its ancestor's solution.
    early_fathoming : bool, default True
        Whether a solve stops as soon as its bound prunes the node.
    parent_dual : bool, default True
        Whether to try pruning with an ancestor's dual solution, before any solve.
    early_branching : bool, default True
        Whether a solve stops once it is clear that it will not prune.
    heuristics : bool, default True
        Whether to look for stable sets by rounding and by tabu search.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.baniasadirad("paley:17", x_tilde="degree").size
    3
    """
    return search_by("baniasadirad", graph, time_limit, weights, seed, options)


def splits(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **options: Unpack[RuleKeywords],
) -> StableSet:
    """The branch and bound of Baniasadirad §6.3, with a child Xv = γx for each value γ.

    `presolve` is off by default, so that the rule sees the whole graph.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    **options
        The options below, the settings of `branch_and_bound`, and the reading options of `load`.
    vector : str, default "6.8"
        The equation of the thesis by which v is chosen. It is `6.5`, `6.7` or `6.8`.
    depth : int, default 2
        The most nested splits. Below them, the search branches on a vertex.
    infeasibility_test : bool, default False
        Whether to try pruning a split node by (6.15) first.
    beta : bool, default False
        Whether to try (5.4), which lowers a node's bound β if its optimum is under β².
    relaxation : str, default "theta_prime"
        The semidefinite bound at the nodes. It is `theta` or `theta_prime`.
    warm_start : bool, default True
        Whether a node's solve starts from its ancestor's solution.
    early_fathoming : bool, default True
        Whether a solve stops as soon as its bound prunes the node.
    parent_dual : bool, default True
        Whether to try pruning with an ancestor's dual solution, before any solve.
    early_branching : bool, default True
        Whether a solve stops once it is clear that it will not prune.
    heuristics : bool, default True
        Whether to look for stable sets by rounding and by tabu search.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.splits("paley:17", vector="6.5").size
    3
    """
    return search_by("splits", graph, time_limit, weights, seed, options)


@with_numpy_defaults
def branch_and_bound(
    graph: GraphLike,
    rule: Rule,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    **keywords: Unpack[SearchKeywords],
) -> StableSet:
    """Search with a branching rule of your own.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    rule : callable
        A function from a `Visit` to its children, in the order to explore them. If the node holds a
        set that beats the best so far, then some child must too.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    **keywords
        The settings below, which every exact method takes, and the reading options of `load`.
    presolve : bool, default True
        Whether to reduce the graph, and to search its components apart.
    initial_bound : float, optional
        Seek only heavier sets. If there is none, this is proved to be an upper bound. It turns
        presolve off.
    moves_per_vertex : int, default 10
        The length of the tabu search for the first set. With 0, the search starts from the empty
        set.
    node_limit : int, optional
        Stop after so many nodes.
    checkpoint : str or path, optional
        A file that is resumed from if it exists, and written at intervals and at the end.
    checkpoint_interval : float, default 30.0
        The seconds between two checkpoints.
    jobs : int, default 1
        The number of local processes.
    scheduler : Client or str, optional
        A `dask.distributed` client or a scheduler's address, in place of local processes.
    progress : bool, default False
        Whether to show a progress bar.
    certificate : bool, default False
        Whether the answer gets a `certificate`. Only the method `auto` writes one.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.
    StoreError
        If the checkpoint is damaged, or is about another graph.

    Examples
    --------
    >>> rx.stable_sets.branch_and_bound("petersen", lambda visit: visit.branch_on([0])).size
    4
    """
    reading, settings = split_reading(keywords)
    attempt = Attempt("branch_and_bound", graph, time_limit, weights, seed, **reading)
    return search(attempt, rule, SearchSettings(**settings))


@with_numpy_defaults
def local_search(
    graph: GraphLike,
    time_limit: float | None = None,
    weights: Any = None,
    seed: int = 0,
    *,
    moves_per_vertex: int = 200,
    presolve: bool = True,
    **reading: Unpack[ReadingOptions],
) -> StableSet:
    """Presolve and tabu search, with a clique cover as the bound.

    Parameters
    ----------
    graph : graph_like
        Anything that `load` takes: a name, a path, a matrix, pairs or a graph object.
    time_limit : float, optional
        Seconds after which the best result so far is returned. By default there is no limit.
    weights : array_like, dict, str or path, optional
        Vertex weights, as in `as_graph`. By default every vertex weighs 1.
    seed : int, default 0
        The seed of the random choices.
    moves_per_vertex : int, default 200
        The length of the tabu search.
    presolve : bool, default True
        Whether to reduce the graph first.
    **reading
        How to read the graph, as in `load`.

    Returns
    -------
    StableSet
        The best set that was found, and a proved bound on α.

    Raises
    ------
    GraphError
        If the graph cannot be read.
    OptionError
        If an option is unknown, or out of range.

    Examples
    --------
    >>> rx.stable_sets.local_search("queen8_8").size
    8
    """
    settings = SearchSettings(presolve, moves_per_vertex=moves_per_vertex, node_limit=0)
    attempt = Attempt("local_search", graph, time_limit, weights, seed, **reading)
    return search(attempt, Auto(), settings)
