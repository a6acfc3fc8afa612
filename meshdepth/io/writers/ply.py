"""Writing PLY, with fields as properties of the vertices and faces."""

from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.io.writers.text import write_rows

# The types that every reader knows. Any other is written as double.
_TYPES = {"uint8": "uint8", "int32": "int", "float32": "float", "float64": "double"}
# Some readers have a small buffer for a line of the header.
_COMMENT_LENGTH = 200


def write(raw: RawMesh, path: Path) -> None:
    """Segments and single points are written as faces with two corners or one."""
    vertices = _typed(dict(zip("xyz", raw.points.T, strict=True)) | raw.point_data)
    faces = _typed(raw.cell_data)
    # meshio cannot read the properties of faces from a binary file.
    encoding, write_table = ("ascii", write_rows) if faces else ("binary_little_endian", _write_binary)
    # The manifest's only spaces are in strings. Escaped, they survive the split into lines.
    manifest = (raw.manifest or "").replace(" ", r"\u0020")
    parts = [manifest[at : at + _COMMENT_LENGTH] for at in range(0, len(manifest), _COMMENT_LENGTH)]
    header = [
        "ply",
        f"format {encoding} 1.0",
        *(f"comment meshdepth {part}" for part in parts),
        f"element vertex {len(raw.points)}",
        *_declarations(vertices),
        f"element face {raw.cell_count}",
        "property list uchar int vertex_indices",
        *_declarations(faces),
        "end_header\n",
    ]
    with path.open("wb") as file:
        file.write("\n".join(header).encode())
        write_table(file, list(vertices.values()))
        for block in raw.blocks:
            sizes = np.full(len(block.nodes), block.nodes.shape[1], np.uint8)
            write_table(file, [sizes, *block.nodes.T, *(values[block.numbers] for values in faces.values())])


def _typed(fields: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    return {name: v if v.dtype.name in _TYPES else v.astype(np.float64) for name, v in fields.items()}


def _declarations(fields: dict[str, NDArray[Any]]) -> list[str]:
    return [f"property {_TYPES[values.dtype.name]} {name}" for name, values in fields.items()]


def _write_binary(file: BinaryIO, columns: list[NDArray[Any]]) -> None:
    file.write(
        np.rec.fromarrays([column.astype(column.dtype.newbyteorder("<")) for column in columns]).tobytes()
    )
