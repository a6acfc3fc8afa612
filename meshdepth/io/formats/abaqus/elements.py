"""The shapes behind the names of Abaqus elements, and the numbers of their faces."""

import re

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.cells.quadratic import QUADRATIC, node_names
from meshdepth.cells.raw import CORNERS, Block
from meshdepth.io.formats.scan import parse_lines

_SOLIDS = {
    4: "tetra",
    10: "tetra",
    5: "pyramid",
    13: "pyramid",
    6: "wedge",
    15: "wedge",
    8: "hexahedron",
    20: "hexahedron",
    27: "hexahedron",
    18: "wedge",
    14: "pyramid",
}
_SURFACES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_LINES = {2: "line", 3: "line"}

# A family's prefix is followed by the number of nodes.
_FAMILIES = [
    (r"(?:C|DC|DCC|AC|COH|EC|EMC|Q|QC|GK|FC?)3D|SC|CSS", _SOLIDS),
    (r"(?:T|RB)[23]D|DC1D|DCC1D|AC1D|R2D|RAX", _LINES),
    (r"CP[SE]G?|CG?AX|DCAX|ACAX|COHAX|(?:DC|DCC|AC|COH|EMC)2D|(?:M|SFM|R)3D|D?S|STRI", _SURFACES),
]
_WITHOUT_EXTENT = r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|D?GAP|JOINT|DCOUP|ITS|D$"

# The corners of the faces S1, S2 and so on. Those of a flat element are its edges.
_FACES = {
    "tetra": "012 013 123 023",
    "pyramid": "0123 014 124 234 034",
    "wedge": "012 345 0134 1245 0235",
    "hexahedron": "0123 4567 0145 1256 2367 0347",
    "triangle": "01 12 02",
    "quad": "01 12 23 03",
}


def element_kind(name: str) -> tuple[str, int] | None:
    """The shape and the number of nodes, or None for a mass, a spring or the like."""
    if re.match(_WITHOUT_EXTENT, name):
        return None
    if beam := re.match(r"(?:B|PIPE|FRAME)[23]([123D])|[SM]G?AX([12])", name):
        return "line", 3 if "2" in beam.groups() else 2
    for family, shapes in _FAMILIES:
        match = re.match(rf"(?:{family})(\d+)", "STRI6" if name == "STRI65" else name)
        if match and int(match[1]) in shapes:
            return shapes[int(match[1])], int(match[1])
    raise ValueError(f"it has elements of type {name[:40]!r}, which are not supported")


def element_nodes(name: str, shape: str, width: int, body: bytes) -> tuple[Indices, Indices]:
    """The numbers of the elements, and those of their nodes in VTK's order."""
    values, starts, sizes = parse_lines(body.replace(b",", b" "), np.int64)
    if (sizes > width).all():
        # A beam may name one more node, which only orients its section. CalculiX skips any spare ones.
        rows = values[starts[:, None] + np.arange(1 + width)]
    elif len(values) % (1 + width) or not np.isin(np.arange(0, len(values), 1 + width), starts).all():
        raise ValueError(
            f"an element of type {name} does not have {width} nodes, so the file may be cut short"
        )
    else:
        rows = values.reshape(-1, 1 + width)
    return rows[:, 0], rows[:, [1, 3, 2]] if (shape, width) == ("line", 3) else rows[:, 1:]


def is_shell(name: str) -> bool:
    return re.match(r"D?S\d|STRI|M3D", name) is not None


def face_nodes(block: Block, cells: Indices, face: str, of_shells: bool) -> Indices | None:
    """The nodes on one face of those of the cells that are in the block, or None if the face is unknown."""
    nodes = block.nodes[np.isin(block.numbers, cells)]
    if len(nodes) == 0 or face in ("SPOS", "SNEG", "SP", "SN"):
        return nodes.ravel()
    faces = _FACES.get(block.shape, "").split()
    if of_shells and face.startswith("S"):
        # Abaqus calls a shell's edges E1 and so on. CalculiX counts its two sides first, and then its edges.
        faces = ["0123", "0123", *faces]
    if not re.fullmatch(r"[SE][1-6]", face) or int(face[1]) > len(faces):
        return None
    kind = block.shape, nodes.shape[1]
    names = node_names(*kind) if kind in QUADRATIC else map(str, range(CORNERS[block.shape]))
    return nodes[:, [set(name) <= set(faces[int(face[1]) - 1]) for name in names]].ravel()
