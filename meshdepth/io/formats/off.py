"""Reading the Object File Format, with or without colors and normals."""

import re
from pathlib import Path

import numpy as np

from meshdepth.cells.raw import RawMesh, ragged_blocks
from meshdepth.io.formats.scan import as_text, counted_lists, parse_lines, whole


def read(data: bytes, path: Path) -> RawMesh:
    text = re.sub(rb"#.*", b"", as_text(data))
    if not (mark := re.match(rb"\s*(ST)?C?N?OFF", text, re.IGNORECASE)):
        raise ValueError("it does not begin with 'OFF'")
    values, starts, sizes = parse_lines(text[mark.end() :])
    if len(sizes) == 0 or sizes[0] < 2:
        raise ValueError("it does not give the numbers of vertices and faces")
    point_count, face_count = whole(values[:2]).tolist()
    if min(point_count, face_count) < 0 or len(sizes) - 1 < point_count + face_count:
        raise ValueError(
            f"it announces {point_count:,} vertices and {face_count:,} faces, in {len(sizes) - 1:,} lines"
        )
    edge_count = int(values[2]) if sizes[0] > 2 else 0
    if (
        len(sizes) - 1 == point_count + face_count + edge_count
        and (sizes[len(sizes) - edge_count :] == 2).all()
    ):
        starts, sizes = starts[: 1 + point_count + face_count], sizes[: 1 + point_count + face_count]
    elif len(sizes) - 1 > point_count + face_count:
        # Faces that run over several lines can have no colors, since nothing would say where those end.
        first = starts[1 + point_count]
        heads, counts = counted_lists(whole(values[first:]), face_count)
        starts = np.concatenate([starts[: 1 + point_count], first + heads - 1])
        sizes = np.concatenate([sizes[: 1 + point_count], counts + 1])
    vertices, faces = slice(1, 1 + point_count), slice(1 + point_count, None)
    corner_counts = whole(values[starts[faces]])
    if (sizes[vertices] < 3).any() or (sizes[faces] <= corner_counts).any():
        raise ValueError("a vertex or a face has too few numbers, so the file may be cut short")
    blocks = ragged_blocks("polygon", values, starts[faces] + 1, corner_counts, np.arange(face_count))
    return RawMesh(values[starts[vertices, None] + np.arange(3)], blocks, weld=True)
