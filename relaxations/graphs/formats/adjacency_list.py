"""Adjacency lists: "vertex: neighbours", or the same with no colon, as networkx writes them."""

import re
from collections.abc import Iterator

from relaxations.graphs.formats.convert import from_neighbours
from relaxations.graphs.formats.document import COMMENT_MARKS, Document, Evidence, Found, is_count
from relaxations.graphs.formats.evidence import doubt_about_lists
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.graph import MAX_VERTICES, Graph

WITH_COLON = re.compile(r"\s*(\"[^\"]+\"|[^:\"]+?)\s*:\s*[\[{]?([^:()\[\]{}]*?)[\]}]?[,;\s]*")
NETWORKX_HEADER = re.compile(r"\A#.*\n# GMT ")
TITLE = re.compile(r"graph \d+, order \d+\.?", re.IGNORECASE)
Lists = list[list[str]]


def read_adjacency_list(document: Document) -> Found:
    lines = (line for line in document.text[:20_000].split("\n") if _is_data(line))
    if any(WITH_COLON.fullmatch(line) for line, _ in zip(lines, range(3), strict=False)):
        graphs = [_graph(document, lists) for lists in _blocks(document)]
        return Found(graphs, "adjacency lists", Evidence.CONFIRMED)
    table = document.table.compact
    is_declared = document.reading.format or document.extension in (".adjlist", ".adj")
    is_declared = is_declared or bool(NETWORKX_HEADER.match(document.text))
    if not is_declared and not (0 < len(table) <= MAX_VERTICES and table.lengths.max() > 2):
        raise document.misfit(None, "it has no lists of neighbours")
    if len(set(table.column(0).tolist())) < len(table):
        raise document.misfit(None, "a vertex has two lists")
    lists = [table.row(index) for index in range(len(table))]
    arcs = {(head, other) for head, *others in lists for other in others}
    returned = sum((other, head) in arcs for head, other in arcs)
    if not document.reading.format:
        if not {other for _, other in arcs} <= {own[0] for own in lists}:
            raise document.misfit(None, "a neighbour has no list of its own")
        is_repeated = any(len(set(own)) < len(own) for own in lists)
        if not is_declared and (is_repeated or 0 < returned < len(arcs)):
            raise document.misfit(None, "the lists repeat a vertex, or do not agree")
    evidence = Evidence.CONFIRMED if is_declared or returned else Evidence.PLAIN
    return Found([_graph(document, lists)], "adjacency lists", evidence)


def _is_data(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(COMMENT_MARKS)


def _blocks(document: Document) -> Iterator[Lists]:
    """Yield each graph's lists. Another graph starts after a gap, with the first vertex again."""
    lists: Lists = []
    heads: set[str] = set()
    is_after_gap, count = False, None
    for number, line in enumerate(document.text.split("\n"), 1):
        if not _is_data(line) or TITLE.fullmatch(line.strip()):
            is_after_gap = True
            continue
        if not lists and count is None and is_count(line.strip()):
            count = int(line)
            continue
        if not (match := WITH_COLON.fullmatch(line)):
            raise document.misfit(number, "expected 'vertex: neighbours'")
        head, rest = match[1].strip("\"'"), match[2]
        if head in heads:
            if not is_after_gap or head != lists[0][0]:
                raise document.misfit(number, f"vertex {head} has two lists")
            yield lists
            lists, heads = [], set()
        words = rest.split(",") if "," in rest else re.findall(r'"[^"]*"|\S+', rest)
        lists.append([head, *filter(None, (word.strip().strip("\"'") for word in words))])
        heads.add(head)
        is_after_gap = False
    if count not in (None, len(lists)):
        raise document.misfit(None, f"it opens with the count {count}, and has {len(lists)} lists")
    yield lists


def _graph(document: Document, lists: Lists) -> Graph:
    heads = {own[0] for own in lists}
    # With no commas, "New York" is one neighbour if it has a list.
    lists = [
        [head, " ".join(rest)] if " ".join(rest) in heads else [head, *rest]
        for head, *rest in lists
    ]
    first, is_numbered = lists[0][0], all(is_count(own[0]) for own in lists[1:])
    if (
        lists[1:]
        and is_numbered
        and not is_count(first)
        and not any(first in own for own in lists[1:])
    ):
        raise document.misfit(None, f"{first!r} looks like a title, and not a vertex")
    others = dict.fromkeys(word for own in lists for word in own[1:])
    is_declared = document.reading.format or document.extension in (".adjlist", ".adj", ".lst")
    if not is_declared and (doubt := doubt_about_lists([own[0] for own in lists], others)):
        raise document.misfit(None, f"{doubt}; if these are neighbours, use --format adjlist")
    words = list(dict.fromkeys(word for own in lists for word in own))
    label_of = dict(zip(words, typed_labels(words), strict=True))
    neighbours = {label_of[head]: [label_of[word] for word in rest] for head, *rest in lists}
    return from_neighbours(neighbours, document.reading, document.name)
