"""Turns whatever a caller gives as a graph into one."""

import glob
import logging
import os
import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, Unpack

import networkx as nx
import numpy as np

from relaxations.graphs.families import catalogue, generators
from relaxations.graphs.families.classical import connected_atlas_indices
from relaxations.graphs.formats.convert import (
    attribute,
    checked_graph,
    to_networkx,
    with_weights,
)
from relaxations.graphs.formats.frames import from_frame, is_frame
from relaxations.graphs.formats.networkx_formats import is_six_bit
from relaxations.graphs.formats.objects import from_object
from relaxations.graphs.formats.read import read_graphs, read_text
from relaxations.graphs.formats.weights_file import read_weights
from relaxations.graphs.formats.write import write_graph
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import holding_notes, note
from relaxations.graphs.reading import Reading, ReadingOptions, lists_reading_options
from relaxations.support.errors import GraphError, suggestion

GraphLike: TypeAlias = Any
"""A name, a generator, a path, a graph6 string, a matrix, pairs, a dict of neighbours, a data
frame, or a graph of networkx, igraph or rustworkx."""


@lists_reading_options
def load(
    source: GraphLike, complement: bool = False, **reading: Unpack[ReadingOptions]
) -> nx.Graph:
    """Return any graph as a networkx graph. The keywords work wherever a graph is taken.

    A file is read as written. A catalogue name gives the stable set instance, which is the
    complement of a DIMACS clique file. `complement` flips either. The other keywords answer what
    an input leaves open: its `format`, whether its first row is a `header`, whether a cut-off file
    will do, whether arcs count as edges, whether rows of weight 0 do, which `sheet` to read, and
    the `encoding` of its text.

    >>> load("cycle:7", complement=True).number_of_edges()
    14
    """
    return to_networkx(as_graph(source, None, complement, **reading))


def load_all(
    source: GraphLike,
    complement: bool = False,
    **options: Any,
) -> list[nx.Graph]:
    """Like `load`, for a suite, a pattern or a file of many graphs."""
    return [to_networkx(graph) for graph in as_graphs(source, complement=complement, **options)]


def save(
    source: GraphLike,
    path: str | Path,
    format: str | None = None,
    weights: Any = None,
    **reading: Any,
) -> None:
    """Write a graph in the `format` that is given, or else in the one that the extension names."""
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
    """Return the one graph that `source` stands for."""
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


def is_name(text: str) -> bool:
    """Whether the text names a generator or a catalogue graph that comes before any file."""
    instance = catalogue.find(text)
    return generators.is_generator(text) or (instance is not None and not instance.yields_to_files)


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
    paths = sorted(glob.glob(os.path.expanduser(text), recursive=True))  # noqa: PTH111, PTH207
    files: list[GraphLike] = [Path(path) for path in paths if _is_file(path)]
    if _is_graph6(source):
        if files:
            raise GraphError(f"{text!r} may be graph6 or a pattern; put >>graph6<< or ./ before it")
        return [source]
    matches = [each for each in catalogue.matching(text) if not (files and each.yields_to_files)]
    if not (matches or files):
        raise GraphError(f"no catalogue graph or file matches {text!r}")
    return [instance.name for instance in matches] or files


def _weighted(
    source: GraphLike, weights: Any, reading: Reading, takes_many: bool = False
) -> list[Graph]:
    graphs = _resolve(source, reading, takes_many)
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
        isinstance(weights, str) and _is_file(weights) and not attribute(graph, weights, source)
    )
    is_file = is_path or isinstance(weights, Path)
    return read_weights(weights, graph, reading.encoding) if is_file else weights


def _resolve(source: GraphLike, reading: Reading, takes_many: bool) -> list[Graph]:
    if isinstance(source, Graph):
        return [checked_graph(source)]
    if isinstance(source, bytes):
        return _from_graph6(source.decode("latin-1"))
    if not isinstance(source, str | os.PathLike):
        return [from_frame(source, reading) if is_frame(source) else from_object(source, reading)]
    text = os.fspath(source)
    is_file = text == "-" or _is_file(text)
    if isinstance(source, str) and not (is_file and (reading.format or not is_name(text))):
        if (graph := _named(text)) is not None:
            if is_file:
                note(text, f"read as a name; for the file of that name write ./{text}")
            return [graph]
        if _is_graph6(text):
            return _from_graph6(text)
        if not re.search(r"[/\\]|\.[a-zA-Z]\w*$", text):
            known = [*generators.NAMES, *(each.name for each in catalogue.instances().values())]
            hint = suggestion(text.partition(":")[0], known) or "; see `relaxations list`"
            raise GraphError(f"{text!r} is not a file, a catalogue graph or a generator{hint}")
    return read_graphs(text, reading, takes_many)


def _is_graph6(source: GraphLike) -> bool:
    return isinstance(source, str) and is_six_bit(source.strip())


def _from_graph6(text: str) -> list[Graph]:
    if not is_six_bit(text := text.strip()):
        raise GraphError(f"{text[:40]!r} is not graph6 or sparse6; to read a file, give its path")
    name = text if len(text) <= 40 else f"{text[:39]}…"
    return [replace(graph, name=name) for graph in read_text(f"{text}\n", name, Reading())]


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


def _named(name: str) -> Graph | None:
    instance = catalogue.find(name)
    if instance is None:
        return generators.generate(name) if generators.is_generator(name) else None
    if generators.is_generator(instance.name):
        graph = generators.generate(instance.name)
    else:
        graph = _from_file(instance)
    return replace(
        graph,
        name=instance.name,
        known_alpha=instance.alpha,
        is_complement=instance.is_clique_instance,
    )


def _from_file(instance: catalogue.Instance) -> Graph:
    path = catalogue.fetch(instance, progress=sys.stderr.isatty() or "ipykernel" in sys.modules)
    with holding_notes():  # the published size settles how the file was read
        graph = read_graphs(path, Reading())[0]
    if (graph.n, graph.m) != (instance.vertices, instance.edges):
        raise GraphError(
            f"{path} has {graph.n} vertices and {graph.m} edges, but the published {instance.name} "
            f"has {instance.vertices} and {instance.edges}; to use this file, give its path"
        )
    return graph.complement() if instance.is_clique_instance else graph


def _is_file(text: str) -> bool:
    path = os.path.expanduser(text)  # noqa: PTH111  (pathlib raises on odd names)
    return os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
