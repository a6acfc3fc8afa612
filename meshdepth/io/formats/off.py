"""Reading the Object File Format, with or without colors and normals."""

import re
from pathlib import Path

import numpy as np

from meshdepth.cells.raw import RawMesh, ragged_blocks
from meshdepth.io.formats.scan import as_text, parse_lines, whole


def read(data: bytes, path: Path) -> RawMesh:
    text = re.sub(rb"#.*", b"", as_text(data))
    if not (mark := re.match(rb"\s*(ST)?C?N?OFF", text, re.IGNORECASE)):
        raise ValueError("it does not begin with 'OFF'")
    values, starts, sizes = parse_lines(text[mark.end() :])
    if len(sizes) == 0 or sizes[0] < 2:
        raise ValueError("it does not give the numbers of vertices and faces")
    point_count, face_count = whole(values[:2]).tolist()
    if min(point_count, face_count) < 0 or len(sizes) - 1 != point_count + face_count:
        raise ValueError(
            f"it announces {point_count:,} vertices and {face_count:,} faces, in {len(sizes) - 1:,} lines"
        )
    vertices, faces = slice(1, 1 + point_count), slice(1 + point_count, None)
    corner_counts = whole(values[starts[faces]])
    if (sizes[vertices] < 3).any() or (sizes[faces] <= corner_counts).any():
        raise ValueError("a vertex or a face has too few numbers, so the file may be cut short")
    blocks = ragged_blocks("polygon", values, starts[faces] + 1, corner_counts, np.arange(face_count))
    return RawMesh(values[starts[vertices, None] + np.arange(3)], blocks, weld=True)
