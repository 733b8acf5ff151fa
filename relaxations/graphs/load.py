"""Turns whatever a caller gives as a graph into one."""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import networkx as nx
import numpy as np

from relaxations.graphs.families import generators
from relaxations.graphs.formats.convert import (
    attribute,
    to_networkx,
    with_weights,
)
from relaxations.graphs.formats.weights_file import read_weights
from relaxations.graphs.formats.write import write_graph
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import note
from relaxations.graphs.reading import Reading, ReadingOptions, lists_reading_options
from relaxations.graphs.sources import (
    GraphLike,
    expand,
    is_existing_file,
    resolve,
)
from relaxations.support.errors import GraphError


@lists_reading_options
def load(
    source: GraphLike, complement: bool = False, **reading: Unpack[ReadingOptions]
) -> nx.Graph:
    """Read any graph into a networkx graph.

    A file is read as written. A catalogue name gives the stable set instance, which is the
    complement of a DIMACS clique file. The keywords answer what an input leaves open, and work
    wherever a graph is taken.

    Parameters
    ----------
    source : graph_like
        A catalogue name, a generator such as `"cycle:5"`, a path, a graph6 string, a matrix, pairs,
        a dict of neighbours, a data frame, or a graph of networkx, igraph or rustworkx.
    complement : bool, default False
        Whether to take the complement of the graph.
    format : str, optional
        The format, in place of the one that is recognised.
    header : bool, optional
        Whether the first row of a table is a heading; by default this is worked out.
    allow_truncated : bool, default False
        Whether to accept fewer edges than the file declares.
    undirected : bool, default False
        Whether to take each arc of a directed graph as an edge.
    zero_edges : bool, optional
        Whether a row of an edge list with the weight 0 is an edge.
    sheet : str, optional
        The sheet of a workbook, the array of an .npz or .mat file, or a relation of a Pajek file.
    encoding : str, optional
        The text encoding of a file, such as `cp1251`, where it is not UTF-8.

    Returns
    -------
    networkx.Graph
        The graph, with the source's own labels.

    Raises
    ------
    GraphError
        If the source cannot be read, or can be read in two ways. The message names the keyword that
        settles it.
    DownloadError
        If a benchmark's file is not on this machine, and cannot be fetched.
    TooLargeError
        If it has over 2 million vertices or 50 million edges.

    Examples
    --------
    >>> rx.load("cycle:7", complement=True).number_of_edges()
    14
    """
    return to_networkx(as_graph(source, None, complement, **reading))


def load_all(
    source: GraphLike,
    complement: bool = False,
    **options: Any,
) -> list[nx.Graph]:
    """Read all graphs of a suite, of a pattern, or of a file that holds many.

    Parameters
    ----------
    source : graph_like
        Anything that `load` takes, a suite's name, or a pattern such as `"brock200_*"`.
    complement : bool, default False
        Whether to take the complement of each graph.
    **options
        How to read the graphs, as in `load`.

    Returns
    -------
    list of networkx.Graph
        The graphs in order.

    Raises
    ------
    GraphError
        If nothing matches, or a graph cannot be read.

    Examples
    --------
    >>> [len(graph) for graph in rx.load_all("hamming6-*")]
    [64, 64]
    """
    return [to_networkx(graph) for graph in as_graphs(source, complement=complement, **options)]


def save(
    source: GraphLike,
    path: str | Path,
    format: str | None = None,
    weights: Any = None,
    **reading: Any,
) -> None:
    """Write a graph to a file.

    Parameters
    ----------
    source : graph_like
        Anything that `load` takes.
    path : str or path
        The file to write.
    format : str, optional
        The format; by default the one that the extension names.
    weights : array_like, dict, str or path, optional
        Vertex weights to write, as in `as_graph`. By default, the node attribute `weight` of a
        networkx graph.
    **reading
        How to read `source`, as in `load`.

    Raises
    ------
    RelaxationsError
        If the graph cannot be read, or cannot be written in that format.

    Examples
    --------
    >>> rx.save("petersen", "petersen.graphml")
    >>> rx.load("petersen.graphml").number_of_edges()
    15
    """
    if (
        weights is None
        and isinstance(source, nx.Graph)
        and nx.get_node_attributes(source, "weight")
    ):
        weights = "weight"
    write_graph(as_graph(source, weights, **reading), path, format)


def as_graph(
    source: GraphLike,
    weights: Any = None,
    complement: bool = False,
    **options: Unpack[ReadingOptions],
) -> Graph:
    """Read any graph into a `Graph`, the compact type that relaxations work on.

    This is quicker than `load` for a large graph. Pass the result on, to read a file only once.

    Parameters
    ----------
    source : graph_like
        Anything that `load` takes.
    weights : array_like, dict, str or path, optional
        Vertex weights: one for each vertex in order, a dict by label, the name of a node attribute,
        or a file. `"weight"` also takes those in the graph's own file. By default every vertex
        weighs 1.
    complement : bool, default False
        Whether to take the complement of the graph.
    **options
        How to read the graph, as in `load`.

    Returns
    -------
    Graph
        The graph, with its labels and weights.

    Raises
    ------
    GraphError
        If the source cannot be read, can be read in two ways, or holds several graphs.
    TooLargeError
        If it has over 2 million vertices or 50 million edges.

    Examples
    --------
    >>> rx.as_graph("cycle:5", weights=[3, 1, 1, 2, 1]).weights
    array([3., 1., 1., 2., 1.])
    """
    graph = _only(source, weights, Reading.from_keywords(options))
    _note_orientation(source, graph, is_flipped=complement)
    return graph.complement() if complement else graph


def as_published(
    source: GraphLike,
    weights: Any = None,
    complement: bool = False,
    **options: Unpack[ReadingOptions],
) -> Graph:
    """Like `as_graph`, for cliques and colourings: a DIMACS name gives the graph in its file."""
    graph = _only(source, weights, Reading.from_keywords(options))
    if is_complemented := _is_clique_name(source, graph):
        _note_orientation(source, graph, is_flipped=not complement)
    return graph.complement() if complement != is_complemented else graph


def _only(source: GraphLike, weights: Any, reading: Reading) -> Graph:
    if len(sources := expand(source)) == 1:
        sources = _weighted(sources[0], weights, reading)
    if len(sources) != 1:
        raise GraphError(f"{source} holds {len(sources):,} graphs; compare and load_all take many")
    return sources[0]


def as_edge_weighted(source: GraphLike, **reading: Unpack[ReadingOptions]) -> Graph:
    """Like `as_graph`, for max-cut, which needs a number as the weight of every edge."""
    graph = as_graph(source, **reading)
    if graph.edge_weights is not None and not (is_number := np.isfinite(graph.edge_weights)).all():
        u, v = graph.labelled(graph.edges[is_number.argmin()])
        edge = f"the edge from {u!r} to {v!r} in {graph.name or 'the graph'}"
        raise GraphError(f"the weight of {edge} is not finite, or is not a number")
    return graph


def without_vertex_weights(graph: Graph, problem: str) -> Graph:
    """Return the graph for a problem that has no weighted form, with a note if it had weights."""
    if not graph.is_weighted:
        return graph
    note(graph.name, f"the vertex weights do not count in {problem}")
    return replace(graph, vertex_weights=None)


def as_graphs(
    source: GraphLike,
    weights: Any = None,
    complement: bool = False,
    **options: Unpack[ReadingOptions],
) -> Iterator[Graph]:
    """Yield every graph that `source` stands for, reading each only when it is reached."""
    reading = Reading.from_keywords(options)
    for single in expand(source):
        graphs = _weighted(single, weights, reading, takes_many=True)
        _note_orientation(single, graphs[0], is_flipped=complement)
        yield from (graph.complement() if complement else graph for graph in graphs)


def _weighted(
    source: GraphLike, weights: Any, reading: Reading, takes_many: bool = False
) -> list[Graph]:
    graphs = resolve(source, reading, takes_many)
    if weights is not None:
        return [
            with_weights(graph, _given(weights, graph, source, reading), source) for graph in graphs
        ]
    for graph in graphs:
        if graph.file_weights is not None and not isinstance(source, Graph):
            note(graph.name, "has vertex weights, which count with --weighted or weights='weight'")
    return graphs


def _given(weights: Any, graph: Graph, source: GraphLike, reading: Reading) -> Any:
    """Read the weights if they are a file; the name of an attribute comes first."""
    is_path = (
        isinstance(weights, str)
        and is_existing_file(weights)
        and not attribute(graph, weights, source)
    )
    is_file = is_path or isinstance(weights, Path)
    return read_weights(weights, graph, reading.encoding) if is_file else weights


def _is_clique_name(source: GraphLike, graph: Graph) -> bool:
    """Whether a DIMACS name gave this graph, which is the complement of the published one."""
    if not isinstance(source, str):
        return False
    return graph.is_complement or generators.is_clique_name(source)


def _note_orientation(source: GraphLike, graph: Graph, is_flipped: bool) -> None:
    if _is_clique_name(source, graph):
        which = (
            "DIMACS clique graph itself" if is_flipped else "complement of the DIMACS clique graph"
        )
        note(graph.name, f"using the {which}", logging.INFO)
    elif isinstance(source, str | os.PathLike) and ".clq" in graph.name.lower() and not is_flipped:
        advice = "for the stable set instance of a clique file use --complement"
        note(os.fspath(source), f"read as written; {advice}")
