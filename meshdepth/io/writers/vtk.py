"""Writing legacy .vtk in version 4.2, which old programs read too. It is text: gmsh fails on binary."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.io.formats.vtk.cells import simplex_lists, with_manifest
from meshdepth.io.writers.text import write_rows

_TYPES = {
    **{"int8": "char", "int16": "short", "int32": "int", "float32": "float", "float64": "double"},
    **{"uint8": "unsigned_char", "uint16": "unsigned_short", "uint32": "unsigned_int"},
}
_UNESCAPED = "!#$&'()*+,/:;<=>?@[]^`{|}"


def write(raw: RawMesh, path: Path) -> None:
    _, offsets, types = simplex_lists(raw.blocks)
    with path.open("wb") as file:
        file.write(b"# vtk DataFile Version 4.2\nWritten by meshdepth\nASCII\nDATASET UNSTRUCTURED_GRID\n")
        _write_array(file, f"POINTS {len(raw.points)} double", raw.points)
        file.write(f"CELLS {len(types)} {len(types) + offsets[-1]}\n".encode())
        for block in raw.blocks:
            write_rows(file, [np.full(len(block.nodes), block.nodes.shape[1]), *block.nodes.T])
        _write_array(file, f"CELL_TYPES {len(types)}", types)
        _write_fields(file, "", with_manifest(raw))  # gmsh allows nothing before the points.
        _write_fields(file, f"POINT_DATA {len(raw.points)}\n", raw.point_data)
        _write_fields(file, f"CELL_DATA {len(types)}\n", raw.cell_data)


def _write_fields(file: BinaryIO, heading: str, fields: Mapping[str, NDArray[Any]]) -> None:
    if fields:
        file.write(f"{heading}FIELD FieldData {len(fields)}\n".encode())
    for name, values in fields.items():
        if values.dtype.name not in _TYPES:
            # This version has no portable name for integers of 64 bits.
            values = values.astype(np.int32 if (values == values.astype(np.int32)).all() else np.float64)
        shape = f"{values.size // len(values)} {len(values)}"
        _write_array(file, f"{quote(name, _UNESCAPED)} {shape} {_TYPES[values.dtype.name]}", values)


def _write_array(file: BinaryIO, line: str, values: NDArray[Any]) -> None:
    file.write(f"{line}\n".encode())
    write_rows(file, list(values.reshape(len(values), -1).T))
