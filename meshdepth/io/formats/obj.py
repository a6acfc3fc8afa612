"""Reading Wavefront OBJ. Textures and normals are ignored, so the points are the file's own."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.cells.raw import RawMesh, ragged_blocks
from meshdepth.io.formats.scan import as_text, check_not_cut, parse_lines
from meshdepth.mesh.core import Group
from meshdepth.text import decoded

# Per statement: the shape, and the fewest points that it takes.
_ELEMENTS = {b"f": ("polygon", 3), b"l": ("polyline", 2), b"p": ("polyvertex", 1)}


def read(data: bytes, path: Path) -> RawMesh:
    vertices: list[bytes] = []
    elements: list[bytes] = []
    keywords: list[bytes] = []
    vertices_before: list[int] = []
    namings: dict[bytes, list[tuple[int, bytes]]] = {b"g": [], b"o": [], b"usemtl": []}
    text = re.sub(rb"#.*", b"", as_text(data)).replace(b"\\\n", b" ").replace(b"\t", b" ")
    for line in BytesIO(text):
        keyword, _, rest = line.strip().partition(b" ")
        if keyword == b"v":
            vertices.append(rest)
        elif keyword in _ELEMENTS:
            elements.append(rest)
            keywords.append(keyword)
            vertices_before.append(len(vertices))
        elif keyword in namings:
            namings[keyword].append((len(elements), rest.strip()))
    if not vertices:
        raise ValueError("it has no line that begins with 'v'")

    values, starts, sizes = parse_lines(b"\n".join(vertices))
    if len(sizes) < len(vertices) or (sizes < 3).any():
        raise ValueError("a vertex has fewer than three coordinates")
    raw = RawMesh(values[starts[:, None] + np.arange(3)], weld=True, groups=_groups(namings, len(elements)))
    if (sizes == 6).all():
        raw.point_data["color"] = values.reshape(-1, 6)[:, 3:]

    # In batches, since a substitution keeps every piece until it is done.
    batches = (b"\n".join(elements[at : at + 50_000]) for at in range(0, len(elements), 50_000))
    indices, starts, sizes = parse_lines(b"\n".join(re.sub(rb"/\S*", b"", b) for b in batches), np.int64)
    if len(sizes) < len(elements):
        raise ValueError("a face has no vertices, so the file may be cut short")
    # A negative index counts back from the latest vertex.
    stream = np.where(
        indices < 0, indices + np.repeat(np.array(vertices_before, np.int64), sizes), indices - 1
    )
    if (bad := (stream < 0) | (stream >= len(vertices))).any():
        raise ValueError(f"it refers to vertex {indices[bad][0]}, but has the vertices 1 to {len(vertices)}")
    kinds = np.array(keywords, "S1")
    for keyword, (shape, fewest) in _ELEMENTS.items():
        rows = np.flatnonzero(kinds == keyword)
        if (sizes[rows] < fewest).any():
            raise ValueError(f"a {shape} has fewer than {fewest} vertices, so the file may be cut short")
        raw.blocks += ragged_blocks(shape, stream, starts[rows], sizes[rows], rows)
    return check_not_cut(data, raw)


def _groups(namings: dict[bytes, list[tuple[int, bytes]]], count: int) -> dict[str, Group]:
    """Groups, objects and materials. Each name holds until the next statement of its kind."""
    members: dict[bytes, list[Indices]] = {}
    for keyword, changes in namings.items():
        for (start, text), (stop, _) in zip(changes, [*changes[1:], (count, b"")], strict=False):
            for name in text.split() if keyword == b"g" else [text]:
                if name and stop > start:
                    members.setdefault(name, []).append(np.arange(start, stop))
    return {decoded(name): Group(np.unique(np.concatenate(parts))) for name, parts in members.items()}
