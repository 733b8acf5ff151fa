"""Files of arrays or sheets: NumPy's, MATLAB's and Excel's. Nothing in them is run or unpickled."""

import io
import itertools
import math
import re
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from relaxations.graphs.formats.document import Document, Found, Misfit
from relaxations.graphs.formats.objects import from_object
from relaxations.graphs.formats.recognise import read_bare
from relaxations.graphs.formats.source import MAX_BYTES, check_expansion, normalised
from relaxations.graphs.formats.table import Table
from relaxations.graphs.graph import check_size
from relaxations.graphs.notes import holding_notes, note
from relaxations.support.errors import GraphError, RelaxationsError, TooLargeError, unknown
from relaxations.support.process_state import warnings_ignored

MOST_CELLS, MOST_ROWS = 20_000_000, 2**20
MATLAB_COMPRESSED = 15
EDGE_NAME = re.compile(r"edge|link|arc|pair|graph|^e$", re.IGNORECASE)
Parts = dict[str, Callable[[], Found]]


def read_npy(document: Document) -> Found:
    with _reporting_damage(document):
        return _array(document, _loaded(document, document.data))


def read_npz(document: Document) -> Found:
    with _reporting_damage(document):
        archive = _archive(document)
        arrays = {
            name.removesuffix(".npy"): _loaded(document, archive.read(name))
            for name in archive.namelist()
        }
        if {"format", "shape", "data"} <= arrays.keys():
            check_size(arrays["shape"].max(), 0, document.name)
            return _array(document, sp.load_npz(io.BytesIO(document.data)))
        return _only_graph(document, _tables_among(document, arrays), "array")


def read_mat(document: Document) -> Found:
    """SuiteSparse keeps its matrix in the field A of a struct called Problem."""
    from scipy.io import loadmat

    if document.data.startswith(b"MATLAB 7.3"):
        raise document.error(None, "a version 7.3 file is HDF5; save it in MATLAB with -v7")
    with _reporting_damage(document):
        _check_compressed_variables(document)
        arrays = loadmat(io.BytesIO(document.data))
        for name, value in list(arrays.items()):
            if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
                fields = ["A"] if name == "Problem" else value.dtype.names
                arrays |= {f"{name}.{field}": value[field].item() for field in fields}
        return _only_graph(document, _tables_among(document, arrays), "variable")


def read_xlsx(document: Document) -> Found:
    parts: Parts = {
        name: partial(read_bare, replace(document, cells=table))
        for name, table in sheets(document).items()
    }
    return _only_graph(document, parts, "sheet")


def sheets(document: Document) -> dict[str, Table]:
    """Return the sheets that have cells. A formula counts as the value that was saved with it."""
    from openpyxl import load_workbook

    with _reporting_damage(document):
        archive = _archive(document)
        if any(b"<!ENTITY" in archive.read(name)[:100_000] for name in archive.namelist()):
            raise document.error(None, "XML entities are not accepted")
        values, formulas = (
            load_workbook(io.BytesIO(document.data), read_only=True, data_only=is_value)
            for is_value in (True, False)
        )
        has_formulas = any(b"</f>" in archive.read(name) for name in archive.namelist())
        tables = {
            sheet.title: Table.from_rows(
                _rows(document, sheet, has_formulas and formulas[sheet.title])
            )
            for sheet in values.worksheets
        }
    return {name: table for name, table in tables.items() if table.lengths.any()}


def _rows(document: Document, sheet: Any, formulas: Any) -> Iterator[list[str]]:
    """Yield the rows down to the last that has any cell."""
    cells, yielded = 0, 0
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # what a file says of its own size may be wrong
    written = formulas.iter_rows(values_only=True) if formulas else iter(tuple, None)
    for line, (row, source) in enumerate(
        zip(sheet.iter_rows(values_only=True), written, strict=False), 1
    ):
        if not row and line <= MOST_ROWS:
            continue
        if (cells := cells + len(row) + 1) > MOST_CELLS or line > MOST_ROWS:
            raise TooLargeError(
                f"{document.name} has over {MOST_CELLS:,} cells or {MOST_ROWS:,} rows in a sheet"
            )
        if any(value is None and formula for value, formula in zip(row, source, strict=False)):
            cause = "a formula has no saved value; open the workbook and save it again"
            raise document.error(line, cause)
        if line * len(row) > MOST_CELLS:
            row = _without_far_cells(document, line, row)
        yield from itertools.repeat([""], line - yielded - 1)
        yield [_text(value) for value in row] or [""]
        yielded = line


def _without_far_cells(document: Document, line: int, row: tuple[Any, ...]) -> tuple[Any, ...]:
    """Drop the cells far from the corner that have only a style, and refuse any with a value."""
    from openpyxl.utils import get_column_letter

    near = MOST_CELLS // line
    for column, value in enumerate(row[near:], near + 1):
        if value is not None:
            raise TooLargeError(
                f"{document.name} has a value in the cell {get_column_letter(column)}{line}, so "
                f"its table spans over {MOST_CELLS:,} cells; if that is a stray value, delete it"
            )
    return row[:near]


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return "" if value is None else normalised(str(value))


@contextmanager
def _reporting_damage(document: Document) -> Iterator[None]:
    try:
        with warnings_ignored():
            yield
    except RelaxationsError:
        raise
    except MemoryError:
        raise TooLargeError(f"{document.name} declares an array that cannot fit") from None
    except Exception as error:  # these libraries name no class for a damaged file
        raise document.error(None, f"damaged or cut off ({error})") from None


def _archive(document: Document) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(document.data))
    size = sum(member.file_size for member in archive.infolist())
    check_expansion(size, len(document.data), document.name)
    return archive


def _check_compressed_variables(document: Document) -> None:
    data, start, size = document.data, 128, 0
    order = "<" if data[126:128] == b"IM" else ">"
    while data.startswith(b"MATLAB") and start + 8 <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        pending, inflater = data[start + 8 : start + 8 + length], zlib.decompressobj()
        while kind == MATLAB_COMPRESSED and pending and not inflater.eof:
            size += len(inflater.decompress(pending, 2**22))
            pending = inflater.unconsumed_tail
            check_expansion(size, len(data), document.name)
        start += 8 + length


def _loaded(document: Document, data: bytes) -> np.ndarray:
    stream, npy = io.BytesIO(data), np.lib.format
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, kind = read_header(stream)
    if kind.hasobject:
        raise document.error(None, "it holds pickled objects, which are never loaded; save numbers")
    if math.prod(shape) * max(kind.itemsize, 1) > MAX_BYTES:
        raise TooLargeError(f"{document.name} declares more than {MAX_BYTES:,} bytes")
    return np.load(io.BytesIO(data), allow_pickle=False)


def _array(document: Document, array: Any) -> Found:
    if sp.issparse(array):
        check_size(max(array.shape), 0, document.name)
        if hasattr(array, "check_format"):  # bad indices would crash the conversion
            array.check_format(full_check=True)
    graph = from_object(array, document.reading, document.name)
    return Found(
        [graph], "an adjacency matrix" if array.shape == (graph.n,) * 2 else "an edge list"
    )


def _tables_among(document: Document, arrays: dict[str, Any]) -> Parts:
    tables = {
        name: array
        for name, array in arrays.items()
        if getattr(array, "ndim", 0) == 2 and array.dtype.kind in "biufU"
    }
    # MATLAB saves a number as a matrix of order 1.
    larger = {name: array for name, array in tables.items() if array.shape != (1, 1)}
    return {name: partial(_array, document, array) for name, array in (larger or tables).items()}


def _only_graph(document: Document, parts: Parts, kind: str) -> Found:
    """Read the part that was asked for, or else the only one that may be a graph."""
    wanted = document.reading.sheet
    if wanted is not None and wanted not in parts:
        raise unknown(f"{kind} of {document.name}", wanted, parts)
    names = list(parts) if wanted is None else [wanted]
    if len(names) > 1:
        names = [name for name in names if _may_be_graph(parts[name])] or names[:1]
    if len(names) > 1:
        choices = ", ".join(map(repr, names))
        raise document.error(
            None, f"each {kind} of {choices} may be the graph; name one with --sheet (sheet=)"
        )
    if not names:
        raise document.error(None, f"it has no {kind} with a table of numbers")
    found = parts[names[0]]()
    if len(parts) > 1 and wanted is None:
        if kind != "sheet" and not _stands_out(names[0], found):
            doubt = f"only the {kind} {names[0]!r} could be a graph, and it shows no sign of that"
            raise document.error(None, f"{doubt}; if it is one, name it with --sheet (sheet=)")
        note(document.name, f"left out every {kind} but {names[0]!r}")
    return found._replace(how=f"{found.how} from the {kind} {names[0]!r}")


def _stands_out(name: str, found: Found) -> bool:
    """Any few whole numbers parse as edges. Among other arrays they must be named so, or meet."""
    (graph,) = found.graphs
    have_common_ends = len(np.unique(graph.edges)) < 2 * graph.m
    return "matrix" in found.how or have_common_ends or bool(EDGE_NAME.search(name))


def _may_be_graph(read: Callable[[], Found]) -> bool:
    """A part that leaves a question open may be one."""
    try:
        with holding_notes():
            read()
    except GraphError as error:
        return "--" in str(error) and not isinstance(error, Misfit)
    return True
