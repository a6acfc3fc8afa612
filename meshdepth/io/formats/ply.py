"""Reading PLY, as text or binary, with its properties as fields."""

import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.cells.raw import RawMesh, ragged_blocks, ranges
from meshdepth.io.formats.scan import ByteOrder, Scanner, as_text, count_in, parse_lines, whole

_TYPES = {
    "char": "int8",
    "uchar": "uint8",
    "short": "int16",
    "ushort": "uint16",
    "int": "int32",
    "uint": "uint32",
    "float": "float32",
    "double": "float64",
}
_BYTE_ORDERS: dict[str, ByteOrder | None] = {
    "ascii": None,
    "binary_little_endian": "<",
    "binary_big_endian": ">",
}


class _Property(NamedTuple):
    name: str
    dtype: np.dtype[Any]
    size_type: np.dtype[Any] | None  # for a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


# Per property: its values, and for a list the size of each row.
_Columns = dict[str, tuple[NDArray[Any], Indices | None]]


def read(data: bytes, path: Path) -> RawMesh:
    scanner = Scanner(data.replace(b"\r", b"\n") if re.match(rb"ply\r[^\n]", data) else data)
    elements, manifest = _read_header(scanner)
    if scanner.byte_order is None:
        tables = _read_text(as_text(scanner.data[scanner.position :]), elements)
    else:
        tables = {element.name: _read_binary(scanner, element) for element in elements}

    vertices = _scalars(tables.get("vertex", {}))
    if not {"x", "y"} <= vertices.keys():
        raise ValueError("its vertices have no properties x and y")
    points = np.column_stack([vertices.pop(axis) for axis in "xyz" if axis in vertices])
    raw = RawMesh(points, point_data=vertices, weld=True, manifest=manifest)
    if corners := _corner_lists(tables.get("face", {})):
        stream, sizes = corners
        raw.blocks = ragged_blocks("polygon", stream, np.cumsum(sizes) - sizes, sizes, np.arange(len(sizes)))
        raw.cell_data = _scalars(tables["face"])
    if corners := _corner_lists(tables.get("tristrips", {})):
        # A strip ends with its row, or at an index of -1.
        stream = np.insert(corners[0], np.cumsum(corners[1]), -1)
        ends = np.flatnonzero(stream < 0)
        sizes = np.diff(ends, prepend=-1) - 1
        numbers = raw.cell_count + np.arange(len(ends))
        raw.blocks += ragged_blocks("strip", stream, ends - sizes, sizes, numbers)
    if {"vertex1", "vertex2"} <= (edges := _scalars(tables.get("edge", {}))).keys():
        raw.add_cells("line", np.column_stack([edges["vertex1"], edges["vertex2"]]))
    raw.pad_cell_data()
    return raw


def _scalars(columns: _Columns) -> dict[str, NDArray[Any]]:
    return {name: values for name, (values, sizes) in columns.items() if sizes is None}


def _corner_lists(columns: _Columns) -> tuple[Indices, Indices] | None:
    stream, sizes = columns.get("vertex_indices") or columns.get("vertex_index") or (np.empty(0), None)
    return None if sizes is None else (whole(stream), sizes)


def _read_header(scanner: Scanner) -> tuple[list[_Element], str | None]:
    if scanner.line().lower() != "ply":
        raise ValueError("it does not begin with 'ply'")
    elements: list[_Element] = []
    manifest = []
    while (line := scanner.line()) != "end_header":
        match line.split():
            case []:
                raise ValueError("it ends before 'end_header', so it is cut short")
            case ["format", encoding, _] if encoding in _BYTE_ORDERS:
                scanner.byte_order = _BYTE_ORDERS[encoding]
            case ["element", name, count]:
                elements.append(_Element(name, count_in(count, f"{name} elements"), []))
            case ["property", "list", size_type, dtype, name] if elements:
                elements[-1].properties.append(_Property(name, _dtype(dtype), _dtype(size_type)))
            case ["property", dtype, *words] if elements and words:
                elements[-1].properties.append(_Property(" ".join(words), _dtype(dtype), None))
            case ["comment", "meshdepth", part]:
                manifest.append(part)
            case ["format" | "element" | "property", *_]:
                raise ValueError(f"its header has the malformed line {line[:60]!r}")
    return [element for element in elements if element.properties], "".join(manifest) or None


def _dtype(name: str) -> np.dtype[Any]:
    if name not in {*_TYPES, *_TYPES.values(), "int64", "uint64"}:
        raise ValueError(f"it has a property of the unknown type {name[:40]!r}")
    return np.dtype(_TYPES.get(name, name))


def _too_short(element: _Element) -> ValueError:
    return ValueError(f"it announces {element.rows:,} {element.name} elements but ends before them")


def _read_text(text: bytes, elements: list[_Element]) -> dict[str, _Columns]:
    values, line_starts, line_sizes = parse_lines(text)
    tables: dict[str, _Columns] = {}
    for element in elements:
        if element.rows > len(line_starts):
            raise _too_short(element)
        positions, line_starts = np.split(line_starts, [element.rows])
        lengths, line_sizes = np.split(line_sizes, [element.rows])
        ends, columns = positions + lengths, tables.setdefault(element.name, {})
        for name, dtype, size_type in element.properties:
            too_few = ValueError(f"a {element.name} has too few numbers, so the file may be cut short")
            if (positions >= ends).any():
                raise too_few
            column, sizes, positions = values[positions], None, positions + 1
            if size_type is not None:
                sizes = whole(column)
                if (sizes < 0).any() or (positions + sizes > ends).any():
                    raise too_few
                column, positions = values[ranges(positions, sizes)], positions + sizes
            columns[name] = column if dtype.kind == "f" else whole(column), sizes
    if len(line_starts):
        raise ValueError(f"it has {len(line_starts):,} more lines than its header announces")
    return tables


def _read_binary(scanner: Scanner, element: _Element) -> _Columns:
    data, order = scanner.data, scanner.byte_order
    if element.rows > len(data) - scanner.position:
        raise _too_short(element)
    positions, scanner.position = _row_starts(scanner, element)

    def gather(dtype: np.dtype[Any], offsets: Indices) -> NDArray[Any]:
        # A view with an item at every byte.
        items: NDArray[Any] = np.ndarray(
            len(data) - dtype.itemsize + 1, f"{order}{dtype.char}", data, 0, (1,)
        )
        return items[offsets].astype(dtype)

    columns: _Columns = {}
    for name, dtype, size_type in element.properties:
        if size_type is None:
            columns[name], positions = (gather(dtype, positions), None), positions + dtype.itemsize
        else:
            sizes, positions = gather(size_type, positions).astype(np.int64), positions + size_type.itemsize
            columns[name] = gather(dtype, ranges(positions, sizes, dtype.itemsize)), sizes
            positions = positions + sizes * dtype.itemsize
    return columns


def _row_starts(scanner: Scanner, element: _Element) -> tuple[Indices, int]:
    """Where each row begins, and where the last one ends."""
    data, start = scanner.data, scanner.position
    # Per list: the bytes before its size, how to read that, and the bytes of an item.
    lists, tail = [], 0
    for _, dtype, size_type in element.properties:
        if size_type is None:
            tail += dtype.itemsize
        else:
            code = {1: "B", 2: "H", 4: "I", 8: "Q"}[size_type.itemsize]
            lists.append((tail, struct.Struct(f"{scanner.byte_order}{code}"), dtype.itemsize))
            tail = 0

    starts, position = [], start
    try:
        for _ in range(element.rows if lists else 0):
            starts.append(position)
            for skipped, size, itemsize in lists:
                position += skipped + size.size + itemsize * size.unpack_from(data, position + skipped)[0]
            position += tail
    except (struct.error, OverflowError):
        raise _too_short(element) from None
    end = position if lists else start + tail * element.rows
    if end > len(data):
        raise _too_short(element)
    return np.array(starts, np.int64) if lists else np.arange(start, end, tail), end
