"""JSON: node-link data as networkx and D3 write it, or a matrix, edges or lists of neighbours."""

import json
import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from relaxations.graphs.edge_weights import weights_of_objects
from relaxations.graphs.formats.columns import named_columns
from relaxations.graphs.formats.convert import from_arcs
from relaxations.graphs.formats.document import Document, Found
from relaxations.graphs.formats.edge_list import with_isolated
from relaxations.graphs.formats.evidence import doubt_about_lists
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.formats.objects import from_object, rows_of_columns
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.graphs.weights import checked_weights

EDGE_KEYS = ("edges", "links")
NODE_LINK_KEYS = {"nodes", "elements", *EDGE_KEYS}
COUNT_KEYS = re.compile(r"n|order|(n|num|number(of)?)?(vertices|nodes)|(vertex|node)count")


def read_json(document: Document) -> Graph | Found:
    try:
        content = json.loads(document.text)
    except (ValueError, RecursionError) as error:
        raise document.error(None, f"not valid JSON: {error}") from None
    try:
        content = _unwrapped(content)
        if not isinstance(content, dict) or rows_of_columns(content) is not None:
            return _edges_or_matrix(document, content)
        if "nodes" in content and isinstance(content["nodes"], list | dict):
            return _node_link(document, content)
        if content.keys() & NODE_LINK_KEYS:
            return _edges_with_no_nodes(document, content)
        graph = from_object(_neighbours(document, content), document.reading, document.name)
        return Found([graph], "lists of neighbours")
    except (KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        cause = "expected node-link JSON: nodes with an id, and edges with a source and a target"
        raise document.error(None, f"{cause}; it has no other known format either") from None


def _unwrapped(content: Any) -> Any:
    """Return the graph inside {"graph": {…}}, or under any other key if only one has edges."""
    if not isinstance(content, dict) or content.keys() & NODE_LINK_KEYS:
        return content
    inner = [
        each
        for each in content.values()
        if isinstance(each, dict) and any(isinstance(each.get(key), list) for key in EDGE_KEYS)
    ]
    if len(inner) != 1:
        return content
    return {"directed": content.get("directed")} | inner[0]


def _edges_or_matrix(document: Document, content: Any) -> Graph:
    """A record such as {"source": 0, "target": 1} is a row of named columns."""
    if isinstance(content, list) and content and isinstance(content[0], dict):
        if named_columns(names := list(content[0])) is None:
            raise KeyError("source")
        content = {name: [record.get(name) for record in content] for name in names}
    graph = from_object(content, document.reading, document.name)
    texts = [label for label in graph.labels if isinstance(label, str)]
    if 0 < len(texts) < graph.n and any(isinstance(label, int) for label in graph.labels):
        cause = f"some ends are numbers, and others text such as {texts[0]!r}; write them alike"
        raise document.error(None, cause)
    return graph


def _edges_with_no_nodes(document: Document, content: dict[str, Any]) -> Graph:
    """The vertices are the ends of the edges, unless they are listed or counted."""
    if isinstance(content.get("vertices"), list):
        return _node_link(document, content | {"nodes": content["vertices"]})
    if content.get("directed"):
        document.reading.meet_direction(document.name, "is directed")
    edges = content["edges" if "edges" in content else "links"]
    if isinstance(edges, dict) and rows_of_columns(edges) is None:
        raise KeyError("source")
    as_edges = replace(document, reading=replace(document.reading, format="edgelist"))
    graph = _edges_or_matrix(as_edges, edges) if edges else Graph.from_pairs([], [])
    for key, count in content.items():
        if COUNT_KEYS.fullmatch(key.lower().replace("_", "")):
            (count,) = typed_labels([str(count)])
            if not isinstance(count, int):
                raise document.error(None, f"{key} must be the number of vertices, not {count}")
            check_size(count, 0, document.name)
            if count < graph.n:
                cause = f"it declares {count:,} vertices, but the edges name {graph.n:,}"
                raise document.error(None, cause)
            graph = with_isolated(document, graph, count)
    return graph


def _neighbours(document: Document, content: dict[str, Any]) -> dict[Hashable, Any]:
    """The keys of JSON are text, whatever the neighbours are."""
    if not all(isinstance(around, list | dict) for around in content.values()):
        raise TypeError
    others = [each for around in content.values() for each in around]
    data = [
        each for around in content.values() if isinstance(around, dict) for each in around.values()
    ]
    if not all(isinstance(each, str | int) for each in others):
        raise TypeError
    if any(isinstance(each, str | list) for each in data):
        raise TypeError
    doubt = doubt_about_lists(content, dict.fromkeys(map(str, others)))
    if doubt and document.reading.format is None:
        advice = "if these are lists of neighbours, say so with --format json (format=)"
        raise document.error(None, f"{doubt}; {advice}")
    words = list(dict.fromkeys([*content, *map(str, others)]))
    label_of = dict(zip(words, typed_labels(words), strict=True))

    def labelled(around: Any) -> Any:
        labels = [label_of[str(each)] for each in around]
        return (
            dict(zip(labels, around.values(), strict=True)) if isinstance(around, dict) else labels
        )

    return {label_of[key]: labelled(around) for key, around in content.items()}


def _node_link(document: Document, content: dict[str, Any]) -> Graph:
    if content.get("directed") or content.get("options", {}).get("type") == "directed":
        document.reading.meet_direction(document.name, "is directed")
    nodes, links = content["nodes"], [*content.get("links", ()), *content.get("edges", ())]
    if not content.keys() & {"links", "edges"}:
        raise KeyError("edges")
    check_size(len(nodes), len(links) // 2, document.name)
    labels = [_label(node, position) for position, node in enumerate(nodes)]
    index = {label: position for position, label in enumerate(labels)}
    if len(index) < len(labels):
        raise document.error(None, "two nodes have the same id")
    ends = [_hashable(end) for link in links for end in _ends(link)]
    if _are_positions(document, ends, nodes, index):
        note(document.name, "its links refer to the nodes by their positions, from 0")
        index = {position: position for position in range(len(labels))}
    data = (link.get("attributes", link) if isinstance(link, dict) else None for link in links)
    edge_weights = weights_of_objects(data, document.name)
    graph = from_arcs(labels, [index[end] for end in ends], edge_weights, document.name)
    if not any(isinstance(node, dict) and "weight" in node for node in nodes):
        return graph
    weights = [node.get("weight", 1) for node in nodes]
    return replace(graph, file_weights=checked_weights(weights, labels, document.name))


def _are_positions(
    document: Document, ends: list[Hashable], nodes: list[Any], index: dict[Hashable, int]
) -> bool:
    """Whether the links count the nodes, as those of D3 and of early networkx do."""
    strays = [end for end in ends if end not in index]
    fit_as_positions = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    have_ids = not any(isinstance(node, dict) and not node.keys() & {"id", "key"} for node in nodes)
    if not strays:
        if fit_as_positions and not have_ids and any(index[end] != end for end in ends):
            doubt = "its links may give the names of nodes or their positions; give each node an id"
            raise document.error(None, doubt)
        return False
    # Where some ends are ids, the others are more likely to be mistakes.
    if not fit_as_positions or (have_ids and len(strays) < len(ends)):
        raise document.error(None, f"an edge ends at {strays[0]!r}, which is not among the nodes")
    return True


def _label(node: Any, position: int) -> Hashable:
    if not isinstance(node, dict):
        return _hashable(node)
    return _hashable(next((node[key] for key in ("id", "key", "name") if key in node), position))


def _ends(link: Any) -> tuple[Any, Any]:
    if isinstance(link, list) and len(link) == 2:
        return link[0], link[1]
    return (link["from"], link["to"]) if "from" in link else (link["source"], link["target"])


def _hashable(label: Any) -> Hashable:
    return tuple(map(_hashable, label)) if isinstance(label, list) else label
