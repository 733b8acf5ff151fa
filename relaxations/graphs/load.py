"""Turns whatever a caller gives as a graph into one."""

import glob
import logging
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from relaxations.errors import GraphError, suggestion
from relaxations.graphs import catalogue, generators
from relaxations.graphs.convert import (
    from_matrix,
    from_networkx,
    to_networkx,
    with_checked_weights,
    with_weights,
)
from relaxations.graphs.families import connected_atlas_indices
from relaxations.graphs.formats.read import read_graphs
from relaxations.graphs.formats.write import write_graph
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import note

GraphLike: TypeAlias = Any
"""A networkx graph, an adjacency matrix, a catalogue name, a generator or a path."""


def load(
    source: GraphLike,
    complement: bool = False,
    *,
    format: str | None = None,
    allow_truncated: bool = False,
    header: bool | None = None,
) -> nx.Graph:
    """Return a catalogue graph, a generated graph or a file's graph, as a networkx graph.

    A file is read as written. A catalogue name gives the stable set instance, which is the
    complement of a DIMACS clique file. `complement` flips either. `header` says whether the first
    row of an edge list is a heading, where that is in doubt.

    >>> load("cycle:7", complement=True).number_of_edges()
    14
    """
    options = {"format": format, "allow_truncated": allow_truncated, "header": header}
    return to_networkx(as_graph(source, complement=complement, **options))


def load_all(source: GraphLike, complement: bool = False, **options: Any) -> list[nx.Graph]:
    """Like `load`, for a suite, a pattern or a file of many graphs."""
    return [to_networkx(graph) for graph in as_graphs(source, complement=complement, **options)]


def save(
    source: GraphLike, path: str | Path, format: str | None = None, weights: Any = None
) -> None:
    """Write a graph as DIMACS, or as graph6 if the name ends in `.g6`."""
    if (
        weights is None
        and isinstance(source, nx.Graph)
        and nx.get_node_attributes(source, "weight")
    ):
        weights = "weight"
    write_graph(as_graph(source, weights), path, format)


def as_graph(
    source: GraphLike, weights: Any = None, complement: bool = False, **options: Any
) -> Graph:
    """Return the one graph that `source` stands for."""
    if len(sources := expand(source)) == 1:
        sources = list(as_graphs(sources[0], weights, complement, **options))
    if len(sources) != 1:
        raise GraphError(f"{source} holds {len(sources):,} graphs; compare and load_all take many")
    return sources[0]


def as_edge_weighted(source: GraphLike) -> Graph:
    """Like `as_graph`, but also read a networkx graph's edge attribute `weight`."""
    graph = as_graph(source)
    if isinstance(source, nx.Graph) and nx.get_edge_attributes(source, "weight"):
        matrix = nx.to_scipy_sparse_array(source, dtype=float)
        graph = replace(graph, edge_weights=matrix[tuple(graph.edges.T)])
    if graph.edge_weights is not None and not np.isfinite(graph.edge_weights).all():
        raise GraphError(f"an edge weight of {graph.name or 'the graph'} is not finite")
    return graph


def as_graphs(
    source: GraphLike, weights: Any = None, complement: bool = False, **options: Any
) -> Iterator[Graph]:
    """Yield every graph that `source` stands for, reading each only when it is reached."""
    for single in expand(source):
        for graph in _resolve(single, complement, options):
            if weights is not None:
                graph = with_weights(graph, weights, single)
            elif graph.file_weights is not None and not isinstance(single, Graph):
                note(
                    graph.name,
                    "has vertex weights, which count with --weighted or weights='weight'",
                )
            yield graph.complement() if complement else graph


def is_name(text: str) -> bool:
    """Whether the text names a generator or a catalogue graph, which comes before any file."""
    return generators.is_generator(text) or catalogue.find(text) is not None


def expand(source: GraphLike) -> list[GraphLike]:
    """Replace a suite or a pattern by the names or paths that it matches."""
    if not isinstance(source, str | os.PathLike):
        return [source]
    text = os.fspath(source)
    if match := re.fullmatch(r"connected:(\d{1,9})", text):
        return [f"atlas:{index}" for index in connected_atlas_indices(int(match[1]))]
    if _is_file(text) or not (
        glob.has_magic(text) or text.lower().rstrip("/") in catalogue.suites()
    ):
        return [source]
    files = sorted(glob.glob(os.path.expanduser(text), recursive=True))  # noqa: PTH111, PTH207
    found: list[GraphLike] = [Path(file) for file in files if _is_file(file)]
    found = [instance.name for instance in catalogue.matching(text)] or found
    if not found:
        raise GraphError(f"no catalogue graph or file matches {text!r}")
    return found


def _resolve(source: GraphLike, complement: bool, options: dict[str, Any]) -> list[Graph]:
    if isinstance(source, Graph):
        return [with_checked_weights(source)]
    if isinstance(source, nx.Graph):
        return [from_networkx(source)]
    if not isinstance(source, str | os.PathLike):
        return [from_matrix(source)]
    text = os.fspath(source)
    if isinstance(source, str) and not (options.get("format") and _is_file(text)):
        if (graph := _named(text, complement)) is not None:
            if _is_file(text):
                note(text, f"read as a name; for the file of that name write ./{text}")
            return [graph]
        if text != "-" and not _is_file(text) and not re.search(r"[/\\]|\.[a-zA-Z]\w*$", text):
            known = [*generators.NAMES, *(each.name for each in catalogue.instances().values())]
            hint = suggestion(text.partition(":")[0], known) or "; see `relaxations list`"
            raise GraphError(f"{text!r} is not a file, a catalogue graph or a generator{hint}")
    graphs = read_graphs(text, **options)
    if ".clq" in text.lower() and not complement:
        note(text, "read as written; for the stable set instance of a clique file use --complement")
    return graphs


def _named(name: str, complement: bool) -> Graph | None:
    instance = catalogue.find(name)
    if instance is None:
        return generators.generate(name) if generators.is_generator(name) else None
    if generators.is_generator(instance.name):
        graph = generators.generate(instance.name)
    else:
        graph = _from_file(instance)
    if instance.is_clique_instance:
        which = (
            "DIMACS clique graph itself" if complement else "complement of the DIMACS clique graph"
        )
        note(instance.name, f"using the {which}", logging.INFO)
    return replace(
        graph,
        name=instance.name,
        known_alpha=instance.alpha,
        is_complement=instance.is_clique_instance,
    )


def _from_file(instance: catalogue.Instance) -> Graph:
    path = catalogue.fetch(instance, progress=sys.stderr.isatty() or "ipykernel" in sys.modules)
    graph = read_graphs(path)[0]
    if (graph.n, graph.m) != (instance.vertices, instance.edges):
        raise GraphError(
            f"{path} has {graph.n} vertices and {graph.m} edges, but the published {instance.name} "
            f"has {instance.vertices} and {instance.edges}; to use this file, give its path"
        )
    return graph.complement() if instance.is_clique_instance else graph


def _is_file(text: str) -> bool:
    path = os.path.expanduser(text)  # noqa: PTH111  (pathlib raises on odd names)
    return os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
