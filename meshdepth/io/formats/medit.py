"""Reading Medit's .mesh and its binary twin .meshb. The reference numbers of cells become groups."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.cells.raw import RawMesh
from meshdepth.errors import warn
from meshdepth.io.formats.scan import Scanner, as_text, parse_numbers, whole
from meshdepth.text import decoded

# Per keyword: its code in a binary file, the shape, and the number of nodes.
_CELLS = {
    "edges": (5, "line", 2),
    "triangles": (6, "triangle", 3),
    "quadrilaterals": (7, "quad", 4),
    "tetrahedra": (8, "tetra", 4),
    "prisms": (9, "wedge", 6),
    "hexahedra": (10, "hexahedron", 8),
    "pyramids": (49, "pyramid", 5),
    "edgesp2": (25, "line", 3),
    "trianglesp2": (24, "triangle", 6),
    "quadrilateralsq2": (27, "quad", 9),
    "tetrahedrap2": (30, "tetra", 10),
    "hexahedraq2": (33, "hexahedron", 27),
    "prismsp2": (86, "wedge", 18),
    "pyramidsp2": (87, "pyramid", 14),
}
# The codes of polyhedra, polygons, and cells of third and fourth order.
_OTHER_CODES = {46, 47, *range(88, 94), *range(96, 104)}
_SPELLINGS = {"hexaedra": "hexahedra", "pentahedra": "prisms", "quadrangles": "quadrilaterals"}
_OTHER_CELLS = re.compile(
    r"(edges|triangles|quadrilaterals|tetrahedra|prisms|hexahedra|pyramids)[pq]\d|polyhedra|polygons"
)
_DIMENSION, _VERTICES, _END = 3, 4, 54
_KEYWORD = re.compile(rb"\n[ \t]*+([A-Za-z]\w*)")

# A section's keyword, its coordinates or nodes, and its reference numbers.
_Section = tuple[str, NDArray[Any], Indices]


def read(data: bytes, path: Path) -> RawMesh:
    is_binary = data[:4] in (b"\1\0\0\0", b"\0\0\0\1")
    raw, references = RawMesh(np.empty((0, 3))), [np.empty(0, np.int64)]
    for keyword, rows, numbers in _binary_sections(data) if is_binary else _text_sections(data):
        if keyword == "vertices":
            raw.points, raw.point_data = rows, {"medit:ref": numbers} if numbers.any() else {}
        else:
            raw.add_cells(_CELLS[keyword][1], whole(rows) - 1)
            references.append(numbers)
    raw.add_labels(raw.labels_from(np.concatenate(references), {}))
    return raw


def _text_sections(data: bytes) -> Iterator[_Section]:
    before, *parts = _KEYWORD.split(b"\n" + re.sub(rb"#.*", b"", as_text(data)))
    keywords = [decoded(word).lower() for word in parts[::2]]
    if before.strip() or keywords[:1] != ["meshversionformatted"]:
        raise ValueError("it does not begin with 'MeshVersionFormatted'")
    if stated := re.search(rb"dimension\s+([123])", data[:10_000], re.IGNORECASE):
        dimension = int(stated[1])
    else:
        raise ValueError("it does not give a Dimension of 1, 2 or 3")

    for keyword, body in zip(keywords, parts[1::2], strict=True):
        keyword = _SPELLINGS.get(keyword, keyword)
        if keyword == "end":
            return
        if keyword == "vertices" or keyword in _CELLS:
            values = parse_numbers(body, np.float64 if keyword == "vertices" else np.int64)
            width = 1 + (dimension if keyword == "vertices" else _CELLS[keyword][2])
            if len(values) == 0 or len(values) - 1 != float(values[0]) * width:
                announced = f"{values[0]:,.0f}" if len(values) else "some"
                raise ValueError(
                    f"it announces {announced} {keyword} but holds {max(len(values) - 1, 0) // width:,}"
                )
            rows = values[1:].reshape(-1, width)
            yield keyword, rows[:, :-1], whole(rows[:, -1])
        elif _OTHER_CELLS.fullmatch(keyword) or keyword in ("nan", "inf"):
            raise ValueError(f"it has {keyword!r}, which is not supported")
    # Many programs write no 'End'. Every count has agreed, so only a last keyword without one is suspect.
    if not parts[-1].strip():
        warn(f"The Medit file stops at {keywords[-1]!r}, so it may be cut short. Check its counts of cells.")


def _binary_sections(data: bytes) -> Iterator[_Section]:
    scanner = Scanner(data, "<" if data[0] else ">")
    _, version = scanner.integers("i4", 2)
    real, offset, integer = (
        "f8" if version > 1 else "f4",
        "i8" if version > 2 else "i4",
        "i8" if version > 3 else "i4",
    )
    keywords, dimension = {code: keyword for keyword, (code, _, _) in _CELLS.items()}, 3
    while (code := scanner.integers("i4", 1)[0]) != _END:
        (following,) = scanner.integers(offset, 1)
        if code == _DIMENSION:
            (dimension,) = scanner.integers("i4", 1)
        elif code == _VERTICES:
            record = [("point", real, (dimension,)), ("reference", integer)]
            rows = scanner.numbers(record, *scanner.integers(integer, 1))
            yield "vertices", rows["point"], rows["reference"]
        elif code in keywords:
            rows = scanner.table(integer, scanner.integers(integer, 1)[0], _CELLS[keywords[code]][2] + 1)
            yield keywords[code], rows[:, :-1], rows[:, -1]
        elif code in _OTHER_CODES:
            raise ValueError(
                f"it has polyhedra or cells above second order (code {code}), which are not supported"
            )
        elif following < scanner.position:
            raise ValueError(f"its section with the code {code} does not say where it ends")
        else:
            scanner.position = following
