"""JSON: node-link data as networkx and D3 write it, or a matrix, pairs or lists of neighbours."""

import json
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from relaxations.graphs.edge_weights import weights_of_objects
from relaxations.graphs.formats.convert import from_arcs
from relaxations.graphs.formats.document import Document
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.formats.objects import from_object
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.notes import note
from relaxations.graphs.weights import checked_weights


def read_json(document: Document) -> Graph:
    try:
        content = json.loads(document.text)
    except (ValueError, RecursionError) as error:
        raise document.error(None, f"not valid JSON: {error}") from None
    try:
        if isinstance(content, dict) and content.keys() & {"nodes", "edges", "links", "elements"}:
            return _node_link(document, content)
        if isinstance(content, dict):  # its keys are text, whatever the neighbours are
            return from_object(_neighbours(content), document.reading, document.name)
        return from_object(content, document.reading, document.name)
    except (KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        cause = "expected node-link JSON: nodes with an id, and edges with a source and a target"
        raise document.error(None, cause) from None


def _neighbours(content: dict[str, Any]) -> dict[Hashable, Any]:
    if not all(isinstance(around, list | dict) for around in content.values()):
        raise TypeError
    others = [each for around in content.values() for each in around]
    if not all(isinstance(each, str | int) for each in others):
        raise TypeError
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
