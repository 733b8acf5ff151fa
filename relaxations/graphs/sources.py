"""What a name, a pattern, a path or an object stands for, before weights and orientation."""

import glob
import os
import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

from relaxations.graphs.families import catalogue, generators
from relaxations.graphs.families.classical import connected_atlas_indices
from relaxations.graphs.formats.convert import (
    checked_graph,
)
from relaxations.graphs.formats.frames import from_frame, is_frame
from relaxations.graphs.formats.networkx_formats import is_six_bit
from relaxations.graphs.formats.objects import from_object
from relaxations.graphs.formats.read import read_graphs, read_text
from relaxations.graphs.graph import Graph
from relaxations.graphs.notes import holding_notes, note
from relaxations.graphs.reading import Reading
from relaxations.support.errors import GraphError, suggestion

GraphLike: TypeAlias = Any
"""A name, a generator, a path, a graph6 string, a matrix, pairs, a dict of neighbours, a data
frame, or a graph of networkx, igraph or rustworkx."""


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
    if is_existing_file(text) or not (
        glob.has_magic(text) or text.lower().rstrip("/") in catalogue.suites()
    ):
        return [source]
    paths = sorted(glob.glob(os.path.expanduser(text), recursive=True))  # noqa: PTH111, PTH207
    files: list[GraphLike] = [Path(path) for path in paths if is_existing_file(path)]
    if _is_graph6(source):
        if files:
            raise GraphError(f"{text!r} may be graph6 or a pattern; put >>graph6<< or ./ before it")
        return [source]
    matches = [each for each in catalogue.matching(text) if not (files and each.yields_to_files)]
    if not (matches or files):
        raise GraphError(f"no catalogue graph or file matches {text!r}")
    return [instance.name for instance in matches] or files


def resolve(source: GraphLike, reading: Reading, takes_many: bool) -> list[Graph]:
    if isinstance(source, Graph):
        return [checked_graph(source)]
    if isinstance(source, bytes):
        return _from_graph6(source.decode("latin-1"))
    if not isinstance(source, str | os.PathLike):
        return [from_frame(source, reading) if is_frame(source) else from_object(source, reading)]
    text = os.fspath(source)
    is_file = text == "-" or is_existing_file(text)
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


def is_existing_file(text: str) -> bool:
    path = os.path.expanduser(text)  # noqa: PTH111  (pathlib raises on odd names)
    return os.path.exists(path) and not os.path.isdir(path)  # noqa: PTH110, PTH112
