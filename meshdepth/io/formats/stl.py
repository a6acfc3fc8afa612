"""Reading STL, as text or binary. It has no list of points: each triangle brings its own three."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from meshdepth.cells.raw import RawMesh, positions_by_value
from meshdepth.cells.weld import distinct_points
from meshdepth.io.formats.scan import as_text, parse_lines
from meshdepth.mesh.core import Group
from meshdepth.text import decoded

_OPENING, _CLOSING = re.compile(rb"\s*solid(.*)"), re.compile(rb"end ?solid.*")
_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read(data: bytes, path: Path) -> RawMesh:
    # The header of a binary file may begin with "solid" too, but text has no zero bytes.
    if b"\0" in data[:1000] or not re.match(rb"\s*solid", data, re.IGNORECASE):
        return _read_binary(data)
    return _read_text(as_text(data.rstrip(b"\0")))


def without_copies(raw: RawMesh) -> RawMesh:
    """Keep each distinct point once, in the order of first use, as other programs number them."""
    if not raw.blocks:
        return raw
    first, places = distinct_points(raw.points)
    repair = f"Merged the {len(raw.points):,} corners of the triangles into {len(first):,} distinct points."
    blocks = [block._replace(nodes=places[block.nodes]) for block in raw.blocks]
    return replace(raw, points=raw.points[first], blocks=blocks, repairs=[repair])


def _soup(corners: np.ndarray) -> RawMesh:
    raw = RawMesh(corners.reshape(-1, 3), weld=True)
    raw.add_cells("triangle", np.arange(len(raw.points)).reshape(-1, 3))
    return raw


def _read_binary(data: bytes) -> RawMesh:
    if len(data) < _HEADER_BYTES:
        raise ValueError("it neither begins with 'solid' nor has a whole binary header")
    count, room = int.from_bytes(data[80:84], "little"), (len(data) - _HEADER_BYTES) // _FACET.itemsize
    if count > room or (count < room and data[_HEADER_BYTES + count * _FACET.itemsize :].strip(b"\0")):
        raise ValueError(f"its header announces {count:,} triangles, but the file has room for {room:,}")
    return _soup(np.frombuffer(data, _FACET, count, _HEADER_BYTES)["corners"])


def _read_text(text: bytes) -> RawMesh:
    lower, corners, names, position = text.lower(), [], [], 0
    while opening := _OPENING.match(lower, position):
        closing = _CLOSING.search(lower, opening.end())
        if closing is None:
            raise ValueError("it ends before 'endsolid', so it is cut short")
        body, position = lower[opening.end() : closing.start()], closing.end()
        values, _, sizes = parse_lines(b"\n".join(re.findall(rb"vertex(.*)", body)))
        if (sizes != 3).any() or len(sizes) != 3 * body.count(b"endloop"):
            raise ValueError("a facet does not have three vertices of three coordinates each")
        corners.append(values)
        names.append(decoded(text[opening.start(1) : opening.end(1)]).strip())
    if b"vertex" in lower[position:]:
        raise ValueError("it has facets outside of a solid")

    raw = _soup(np.concatenate(corners))
    if len(names) > 1:
        names = [name or str(index + 1) for index, name in enumerate(names)]
        distinct, labels = np.unique(names, return_inverse=True)
        owners = np.repeat(labels, [len(part) // 9 for part in corners])
        raw.groups = {str(distinct[label]): Group(cells) for label, cells in positions_by_value(owners)}
    return raw
