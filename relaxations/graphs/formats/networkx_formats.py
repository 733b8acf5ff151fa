"""The formats that networkx parses: graph6, sparse6, GraphML, GEXF and GML."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, tostring

import networkx as nx

from relaxations.graphs.formats.convert import from_networkx
from relaxations.graphs.formats.document import COMMENT_MARKS, Document, Found, is_number
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.weights import checked_weights, weight_from_text
from relaxations.support.process_state import warnings_ignored

Parsed = TypeVar("Parsed")
GEXF = "http://www.gexf.net/1.2draft"
SIX_BIT_LINE = re.compile(r"(?:>>(?:graph|sparse|digraph)6<<)?([:&]?)([?-~]+)")
NAUTY_MARKS = (">A", ">Z", ">>graph6<<", ">>sparse6<<")
"""The lines that nauty's programs write around their graphs begin with one of these."""
GML_START = re.compile(r"^\s*graph\s*\[", re.MULTILINE)
# What networkx's parsers let out on damaged input.
PARSE_ERRORS = (
    nx.NetworkXError,
    ParseError,
    LookupError,
    ValueError,
    TypeError,
    AttributeError,
    RecursionError,
)


def is_six_bit(word: str) -> bool:
    """Whether a word is a whole graph in graph6, sparse6 or digraph6."""
    match = SIX_BIT_LINE.fullmatch(word)
    if match is None or match[1]:
        return match is not None
    n, width = _order(match[2])
    return len(match[2]) == width + (n * (n - 1) // 2 + 5) // 6


def starts_six_bit(head: str) -> bool:
    rows = [line.split() for line in head.split("\n", 50)[:50]]
    rows = [words for words in rows if words and not words[0].startswith(COMMENT_MARKS)][:5]
    # A header, or the line with which nauty's programs announce themselves, leaves no doubt.
    if rows and (rows[0][0] == ">A" or re.match(">>(graph|sparse|digraph)6<<", rows[0][0])):
        return True
    return bool(rows) and all(len(words) == 1 for words in rows) and is_six_bit(rows[0][0])


def read_six_bit(document: Document) -> list[Graph] | Found:
    graphs = list(_six_bit_lines(document))
    is_declared = document.extension in (".g6", ".s6") or document.text.startswith(">")
    return graphs if is_declared or not graphs else Found(graphs, "graph6 or sparse6")


def _six_bit_lines(document: Document) -> Iterator[Graph]:
    for line, words in document.lines():
        if not words or words[0] in NAUTY_MARKS:
            continue
        match = SIX_BIT_LINE.fullmatch(" ".join(words))
        if match is None:
            raise document.error(line, "not a graph6 or sparse6 line")
        if match[1] == "&":
            raise document.error(line, "digraph6 holds a directed graph")
        check_size(_order(match[2])[0], 0, f"{document.name}, line {line}: the graph")
        parse = nx.from_sparse6_bytes if match[1] else nx.from_graph6_bytes
        try:
            parsed = parse((match[1] + match[2]).encode())
        except PARSE_ERRORS as error:
            raise document.error(line, f"damaged or cut off: {error}") from None
        yield from_networkx(parsed, document.name)


def _order(code: str) -> tuple[int, int]:
    """Return the vertex count at the start of a code, and how many characters it takes."""
    digits = slice(2, 8) if code.startswith("~~") else slice(1, 4) if code[0] == "~" else slice(1)
    n = 0
    for character in code[digits]:
        n = 64 * n + ord(character) - 63
    return n, digits.stop


def read_graphml(document: Document) -> list[Graph]:
    root = _xml(document)
    for element in root.iter():
        if _tag(element) in ("node", "edge") and any(_tag(each) == "graph" for each in element):
            raise document.error(None, "a graph is nested in a node or an edge; flatten it first")
        if not element.tag.startswith("{"):  # some writers leave out the namespace
            element.tag = f"{{{nx.GraphMLReader.NS_GRAPHML}}}{element.tag}"
    _spell_out_default_weights(root)
    for graph in _children(root, "graph"):
        edges = _children(graph, "edge")
        default = "true" if graph.get("edgedefault") == "directed" else "false"
        # networkx refuses a graph in which some edges have a direction and others have none.
        directions = {edge.attrib.pop("directed", default) for edge in edges}
        graph.set("edgedefault", "directed" if directions & {"true", "1"} else "undirected")
    graphs = _parsed(document, lambda: list(nx.GraphMLReader()(string=tostring(root))))
    return [_converted(document, each) for each in graphs]


def _spell_out_default_weights(root: Element) -> None:
    """Give its key's default to each node or edge with no weight. A key may be for both kinds."""
    keys = [key for key in _children(root, "key") if key.get("attr.name") == "weight"]
    ids = {key.get("id") for key in keys}
    for key in keys:
        for default in _children(key, "default"):
            kinds = ["node", "edge"] if key.get("for", "all") == "all" else [key.get("for")]
            for element in [each for each in root.iter() if _tag(each) in kinds]:
                if ids.isdisjoint(data.get("key") for data in _children(element, "data")):
                    tag = f"{{{nx.GraphMLReader.NS_GRAPHML}}}data"
                    SubElement(element, tag, key=key.get("id", "")).text = default.text


def _children(element: Element, tag: str) -> list[Element]:
    return [child for child in element if _tag(child) == tag]


def read_gexf(document: Document) -> Graph:
    root = _xml(document)
    if sum(_tag(each) in ("graph", "nodes") for each in root.iter()) > 2:
        raise document.error(None, "it has nested nodes or several graphs; flatten it first")
    for element in root.iter():  # networkx knows only some versions, which differ in no edge
        element.tag = f"{{{GEXF}}}{_tag(element)}"
    edges = [each for each in root.iter() if _tag(each) == "edge"]
    for graph in _children(root, "graph"):
        types = {edge.attrib.pop("type", graph.get("defaultedgetype")) for edge in edges}
        graph.set("defaultedgetype", "directed" if "directed" in types else "undirected")
    parsed = _parsed(document, lambda: nx.read_gexf(io.BytesIO(tostring(root))))
    return _converted(document, _by_label(parsed))


def _xml(document: Document) -> Element:
    if "<!ENTITY" in document.text:
        cause = "XML entities are not accepted, as they can expand without limit"
        raise document.error(None, cause)
    nodes, edges = (len(re.findall(rf"<{tag}\s", document.text)) for tag in ("node", "edge"))
    check_size(nodes // max(document.text.count("</graph>"), 1), edges // 2, document.name)
    # The text is decoded already, so its own declaration of an encoding no longer holds.
    text = re.sub(r"<\?xml[^>]*\?>", "", document.text, count=1)
    return _parsed(document, lambda: fromstring(text.lstrip()))


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def read_gml(document: Document) -> Graph:
    # networkx refuses repeated edges unless the file declares a multigraph.
    text = document.text
    if not re.search(r"^\s*multigraph\s", text, re.MULTILINE):
        text = GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
    parsed = _parsed(document, lambda: _by_label(nx.parse_gml(text, label="id")))
    return _converted(document, parsed)


def _by_label(parsed: nx.Graph) -> nx.Graph:
    labels = {node: label for node, label in parsed.nodes(data="label") if label is not None}
    return nx.relabel_nodes(parsed, labels) if len(set(labels.values())) == len(parsed) else parsed


def _parsed(document: Document, parse: Callable[[], Parsed]) -> Parsed:
    try:
        with warnings_ignored():
            return parse()
    except PARSE_ERRORS as error:
        raise document.error(None, f"cannot be parsed: {error}") from None


def _converted(document: Document, parsed: nx.Graph) -> Graph:
    if "weight" in (defaults := parsed.graph.get("edge_default", {})):
        for *_, attributes in parsed.edges(data=True):
            attributes.setdefault("weight", defaults["weight"])
    graph = from_networkx(parsed, document.name, document.reading)
    defaults = parsed.graph.get("node_default", {})
    if not nx.get_node_attributes(parsed, "weight") and "weight" not in defaults:
        return graph
    default = defaults.get("weight", 1.0)
    weights = [weight for _, weight in parsed.nodes(data="weight", default=default)]
    weights = [weight_from_text(w) if isinstance(w, str) and is_number(w) else w for w in weights]
    return replace(graph, file_weights=checked_weights(weights, graph.labels, document.name))
