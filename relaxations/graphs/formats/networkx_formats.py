"""The formats that networkx parses: graph6, sparse6, GraphML and GML."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from xml.etree.ElementTree import ParseError

import networkx as nx

from relaxations.graphs.convert import from_networkx
from relaxations.graphs.formats.document import Document, is_number
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.weights import checked_weights, weight_from_text

SIX_BIT_LINE = re.compile(r"(?:>>(?:graph|sparse|digraph)6<<)?([:&]?)([?-~]+)")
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
    if match is None or match[1] or word.startswith(">>"):
        return match is not None
    n, width = _order(match[2])
    return len(match[2]) == width + (n * (n - 1) // 2 + 5) // 6


def read_six_bit(document: Document) -> Iterator[Graph]:
    """Yield the graph on each line."""
    for line, words in document.lines():
        if not words or words[0] in (">A", ">Z", ">>graph6<<", ">>sparse6<<"):  # geng's chatter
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


def read_graphml(document: Document) -> Graph:
    if "<!ENTITY" in document.text:
        raise document.error(
            None, "XML entities are not accepted, as they can expand without limit"
        )
    # The text is decoded already, so its own declaration of an encoding no longer holds.
    text = re.sub(r"<\?xml[^>]*\?>", "", document.text, count=1)
    return _converted(document, lambda: nx.parse_graphml(text))


def read_gml(document: Document) -> Graph:
    def parse() -> nx.Graph:
        # networkx refuses repeated edges unless the file declares a multigraph.
        text = document.text
        if not re.search(r"^\s*multigraph\s", text, re.MULTILINE):
            text = GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
        parsed = nx.parse_gml(text, label="id")
        labels = nx.get_node_attributes(parsed, "label")
        are_unique = len(set(labels.values())) == len(parsed)
        return nx.relabel_nodes(parsed, labels) if are_unique else parsed

    return _converted(document, parse)


def _converted(document: Document, parse: Callable[[], nx.Graph]) -> Graph:
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = parse()
    except PARSE_ERRORS as error:
        raise document.error(None, f"cannot be parsed: {error}") from None
    graph = from_networkx(parsed, document.name)
    if not nx.get_node_attributes(parsed, "weight"):
        return graph
    default = parsed.graph.get("node_default", {}).get("weight", 1.0)
    weights = [weight for _, weight in parsed.nodes(data="weight", default=default)]
    weights = [weight_from_text(w) if isinstance(w, str) and is_number(w) else w for w in weights]
    return replace(graph, file_weights=checked_weights(weights, graph.labels, document.name))
