"""Writing binary PLY, with fields as properties of the vertices and faces."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.io.formats.ply import TYPES
from meshdepth.mesh.raw import RawMesh

_TYPE_NAMES = {dtype: name for name, dtype in TYPES.items()}
# Some readers have a small buffer for a line of the header.
_COMMENT_LENGTH = 200


def write(raw: RawMesh, path: Path) -> None:
    """Segments and single points are written as faces with two corners or one."""
    vertices = _typed(dict(zip("xyz", raw.points.T, strict=True)) | raw.point_data)
    faces = _typed(raw.cell_data)
    # Its only spaces are in strings. Escaped, they survive the split into lines.
    manifest = (raw.manifest or "").replace(" ", r"\u0020")
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *(
            f"comment meshdepth {manifest[at : at + _COMMENT_LENGTH]}"
            for at in range(0, len(manifest), _COMMENT_LENGTH)
        ),
        f"element vertex {len(raw.points)}",
        *_declarations(vertices),
        f"element face {raw.cell_count}",
        "property list uchar int vertex_indices",
        *_declarations(faces),
        "end_header\n",
    ]
    with path.open("wb") as file:
        file.write("\n".join(header).encode())
        file.write(_records(list(vertices.values())))
        for block in raw.blocks:
            sizes = np.full(len(block.nodes), block.nodes.shape[1], np.uint8)
            columns = [sizes, *block.nodes.T.astype(np.int32), *(v[block.numbers] for v in faces.values())]
            file.write(_records(columns))


def _typed(fields: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
    """PLY has no integers of 64 bits."""
    return {name: v if v.dtype.name in _TYPE_NAMES else v.astype(np.float64) for name, v in fields.items()}


def _declarations(fields: dict[str, NDArray[Any]]) -> list[str]:
    return [f"property {_TYPE_NAMES[values.dtype.name]} {name}" for name, values in fields.items()]


def _records(columns: list[NDArray[Any]]) -> bytes:
    return np.rec.fromarrays([column.astype(column.dtype.newbyteorder("<")) for column in columns]).tobytes()
