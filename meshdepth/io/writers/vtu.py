"""Writing .vtu and .vtp. meshio does not escape names, and VTK is slow to load."""

import zlib
from base64 import b64encode
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.io.formats.vtk.cells import simplex_lists, with_manifest

_BLOCK_BYTES = 1 << 20
_POLYDATA_LISTS = {"Verts": "vertex", "Lines": "line", "Polys": "triangle"}


def write_vtu(raw: RawMesh, path: Path) -> None:
    connectivity, offsets, types = simplex_lists(raw.blocks)
    cells = {"connectivity": connectivity, "offsets": offsets[1:], "types": types}
    _write(raw, path, "UnstructuredGrid", {"Cells": cells})


def write_vtp(raw: RawMesh, path: Path) -> None:
    """The blocks must be ordered by dimension, as a PolyData numbers its cells."""
    lists = {}
    for name, shape in _POLYDATA_LISTS.items():
        connectivity, offsets, _ = simplex_lists([block for block in raw.blocks if block.shape == shape])
        if len(connectivity):
            lists[name] = {"connectivity": connectivity, "offsets": offsets[1:]}
    _write(raw, path, "PolyData", lists)


def _write(raw: RawMesh, path: Path, kind: str, lists: Mapping[str, Mapping[str, NDArray[Any]]]) -> None:
    counts = {f"NumberOf{name}": len(arrays["offsets"]) for name, arrays in lists.items()}
    encoding = {"byte_order": "LittleEndian", "header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    # A viewer colors by the active scalars.
    active = {"Scalars": "depth"} if "depth" in raw.point_data else {}
    with path.open("wb") as file:
        file.write(b'<?xml version="1.0"?>\n')
        with _element(file, "VTKFile", type=kind, version="1.0", **encoding), _element(file, kind):
            _write_arrays(file, "FieldData", with_manifest(raw))
            with _element(file, "Piece", NumberOfPoints=len(raw.points), **counts):
                _write_arrays(file, "PointData", raw.point_data, **active)
                _write_arrays(file, "CellData", raw.cell_data)
                _write_arrays(file, "Points", {"Points": raw.points})
                for name, arrays in lists.items():
                    _write_arrays(file, name, arrays)


@contextmanager
def _element(file: BinaryIO, tag: str, **attributes: object) -> Iterator[None]:
    text = "".join(f' {name}="{escape(str(value))}"' for name, value in attributes.items())
    file.write(f"<{tag}{text}>\n".encode())
    yield
    file.write(f"</{tag}>\n".encode())


def _write_arrays(file: BinaryIO, tag: str, arrays: Mapping[str, NDArray[Any]], **attributes: str) -> None:
    with _element(file, tag, **attributes):
        for name, values in arrays.items():
            kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
            shape = {"NumberOfTuples": len(values)} if tag == "FieldData" else {}
            if values.ndim == 2:
                shape["NumberOfComponents"] = values.shape[1]
            with _element(file, "DataArray", type=kind, Name=name, format="binary", **shape):
                file.writelines(_packed(values))


def _packed(values: NDArray[Any]) -> list[bytes]:
    data = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8).data
    blocks = [zlib.compress(data[at : at + _BLOCK_BYTES], 1) for at in range(0, len(data), _BLOCK_BYTES)]
    header = np.array([len(blocks), _BLOCK_BYTES, len(data) % _BLOCK_BYTES, *map(len, blocks)], "<u8")
    return [b64encode(header.tobytes()), b64encode(b"".join(blocks)), b"\n"]
