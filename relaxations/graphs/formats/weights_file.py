"""Vertex weights from a file of their own."""

from pathlib import Path

from relaxations.graphs.formats.containers import sheets
from relaxations.graphs.formats.document import Document, is_number
from relaxations.graphs.formats.labels import typed_labels
from relaxations.graphs.formats.source import decode, read_bytes
from relaxations.graphs.graph import Graph, check_size
from relaxations.graphs.reading import Reading


def read_weights(path: str | Path, graph: Graph) -> list[float]:
    """Read rows of a label and a weight, or just the weights of numbered vertices, in order."""
    document = _document(path)
    table = document.table.compact
    check_size(len(table) - 2, 0, document.name)
    rows = [(int(table.lines[index]), table.row(index)) for index in range(len(table))]
    if len(rows) == 1 < graph.n == len(rows[0][1]) and is_number(rows[0][1][0]):
        rows = [(rows[0][0], [word]) for word in rows[0][1]]
    while len(rows) > 1 and not is_number(_pointed(rows[0][1][-1])):  # a title or a heading
        rows.pop(0)
    if len(rows) == graph.n + 1 and rows[0][1] in ([str(graph.n)], ["", "0"], ["0", "1"]):
        rows.pop(0)  # a count, or pandas' own names
    for line, cells in rows:
        if len(cells) != len(rows[0][1]) or len(cells) > 2:
            raise document.error(line, "expected a weight, or a vertex and its weight, in each row")
    weights = [document.vertex_weight(line, _pointed(cells[-1])) for line, cells in rows]
    if rows and len(rows[0][1]) == 2:
        return _by_label(document, [cells[0] for _, cells in rows], weights, graph)
    numbers = [label for label in graph.labels if isinstance(label, int)]
    if len(numbers) < graph.n or numbers != sorted(numbers):
        raise document.error(None, "the vertices have no plain order; put each before its weight")
    if len(weights) != graph.n:
        raise document.error(None, f"it has {len(weights):,} weights for {graph.n:,} vertices")
    return weights


def _document(path: str | Path) -> Document:
    data = read_bytes(path)
    if not data.startswith(b"PK\x03\x04"):
        return Document(str(path), decode(data, str(path)), Reading())
    document = Document(str(path), "", Reading(), data=data)
    if len(tables := list(sheets(document).values())) != 1:
        raise document.error(None, "a workbook of weights must have one sheet")
    return Document(str(path), "", Reading(), cells=tables[0])


def _pointed(word: str) -> str:
    """Take a decimal comma as a point, unless it may separate thousands."""
    return word if len(word.partition(",")[2]) == 3 else word.replace(",", ".")


def _by_label(
    document: Document, words: list[str], weights: list[float], graph: Graph
) -> list[float]:
    names = [str(label) for label in graph.labels]
    words = words if set(words) <= set(names) else list(map(str, typed_labels(words)))
    weight_of = dict(zip(words, weights, strict=True))
    if len(weight_of) < len(words) or len(set(names)) < graph.n:
        raise document.error(None, "a vertex has two weights")
    for stray in sorted(weight_of.keys() - set(names)):
        cause = f"{stray!r} is not in the graph; if it is an isolated vertex, list it there too"
        raise document.error(None, cause)
    for missing in sorted(set(names) - weight_of.keys()):
        raise document.error(None, f"vertex {missing!r} has no weight")
    return [weight_of[name] for name in names]
