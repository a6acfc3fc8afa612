"""Second-order cells as linear pieces that use every node, and no other point.

A node is named by the corners that it lies between: "01" halves an edge, and "0123" centers a face.
"""

from collections.abc import Iterator

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import CORNERS, Block
from meshdepth.cells.solids import FACES, split_solids

# The nodes after the corners, in VTK's order. A cell without face nodes has the first few.
_NODES = {
    "line": "01",
    "triangle": "01 12 02 012",
    "quad": "01 12 23 03 0123",
    "tetra": "01 12 02 03 13 23",
    "pyramid": "01 12 23 03 04 14 24 34 0123",
    "wedge": "01 12 02 34 45 35 03 14 25 0134 1245 0235",
    "hexahedron": "01 12 23 03 45 56 67 47 04 15 26 37 0347 1256 0145 2367 0123 4567 01234567",
}

# A complete cell has a half-size copy of itself at each corner, and these pieces between them.
_BETWEEN_COPIES = {
    ("line", 3): [],
    ("triangle", 6): [("triangle", "01 12 02")],
    ("quad", 9): [],
    ("hexahedron", 27): [],
    ("wedge", 18): [("wedge", "01 12 02 0134 1245 0235"), ("wedge", "0134 1245 0235 34 45 35")],
    ("pyramid", 14): [
        ("pyramid", "04 34 24 14 0123"),
        ("tetra", "01 04 14 0123"),
        ("tetra", "12 14 24 0123"),
        ("tetra", "23 24 34 0123"),
        ("tetra", "03 34 04 0123"),
    ],
}
_OTHER_SURFACES = {
    ("triangle", 7): [
        ("triangle", f"{edge} 012") for edge in ("0 01", "01 1", "1 12", "12 2", "2 02", "02 0")
    ],
    ("quad", 8): [
        *[("triangle", corner) for corner in ("0 01 03", "1 12 01", "2 23 12", "3 03 23")],
        ("quad", "01 12 23 03"),
    ],
}
_EDGE_NODES_ONLY = {("tetra", 10), ("pyramid", 13), ("wedge", 15), ("hexahedron", 20)}

QUADRATIC = {*_BETWEEN_COPIES, *_OTHER_SURFACES, *_EDGE_NODES_ONLY}


def node_names(shape: str, width: int) -> list[str]:
    """The names of the nodes of a second-order cell, in VTK's order."""
    return [*map(str, range(CORNERS[shape])), *_NODES[shape].split()][:width]


def in_true_order(points: Floats, shape: str, nodes: Indices) -> Indices:
    """Cells with their further nodes in VTK's order, going by where those lie.

    Programs number them in many ways, and converters often pass them on as they are.
    """
    if (shape, nodes.shape[1]) not in QUADRATIC or not len(nodes):
        return nodes
    count, sample = CORNERS[shape], points[nodes[:: len(nodes) // 200 + 1]]
    names = node_names(shape, nodes.shape[1])[count:]
    expected = np.stack([sample[:, list(map(int, name))].mean(axis=1) for name in names], axis=1)
    squares = ((expected[:, :, None] - sample[:, None, count:]) ** 2).sum(axis=3)
    misfits = (squares / np.maximum(squares.max(axis=(1, 2), keepdims=True), 1e-300)).sum(axis=0)
    if (misfits.diagonal() <= misfits.min(axis=1)).all() or not np.isfinite(misfits).all():
        return nodes
    from scipy.optimize import linear_sum_assignment

    rows, order = linear_sum_assignment(misfits)
    # Strongly curved cells fit no order well, and then the given one is believed.
    if misfits[rows, order].sum() > 0.5 * misfits.trace():
        return nodes
    return nodes[:, [*range(count), *(count + order)]]


def linear_pieces(points: Floats, block: Block) -> Iterator[Block]:
    """The first-order cells that a block of second-order cells is made of."""
    kind = block.shape, block.nodes.shape[1]
    names = node_names(*kind)
    if kind in _EDGE_NODES_ONLY:
        yield from _corners_and_core(points, block, names)
        return
    if kind in _BETWEEN_COPIES:
        corners = range(CORNERS[block.shape])
        for corner in corners:
            columns = [_between(names, corner, other) for other in corners]
            yield block._replace(nodes=block.nodes[:, columns])
    for shape, piece in (_BETWEEN_COPIES | _OTHER_SURFACES)[kind]:
        yield Block(shape, block.nodes[:, [names.index(name) for name in piece.split()]], block.numbers)


def _between(names: list[str], first: int, second: int) -> int:
    """The column of the node halfway between two corners. Shorter names come first."""
    return next(column for column, name in enumerate(names) if str(first) in name and str(second) in name)


def _corners_and_core(points: Floats, block: Block, names: list[str]) -> Iterator[Block]:
    """Cut off each corner at the nodes of its edges. What remains is convex."""
    corner_count, faces = CORNERS[block.shape], FACES[block.shape]
    sides = [list(zip(face, [*face[1:], face[0]], strict=True)) for face in faces]
    core_faces = [[_between(names, *side) for side in face] for face in sides]
    for corner in range(corner_count):
        # Each face at the corner leads from one of its neighbors to the next.
        onward = {
            face[face.index(corner) - 1]: dict(edges)[corner]
            for face, edges in zip(faces, sides, strict=True)
            if corner in face
        }
        neighbors = [min(onward)]
        while len(neighbors) < len(onward):
            neighbors.append(onward[neighbors[-1]])
        cut = [_between(names, corner, neighbor) for neighbor in neighbors]
        yield Block("tetra" if len(cut) == 3 else "pyramid", block.nodes[:, [*cut, corner]], block.numbers)
        core_faces.append(cut[::-1])

    core, apexes = block.nodes[:, corner_count:], None
    if block.shape == "tetra":
        # The core is an octahedron, and its shortest diagonal gives the best shapes.
        diagonals = points[core[:, :3]] - points[core[:, [5, 3, 4]]]
        apexes = np.einsum("mij,mij->mi", diagonals, diagonals).argmin(axis=1)
    tetrahedra, rows = split_solids(core, [[n - corner_count for n in face] for face in core_faces], apexes)
    yield Block("tetra", tetrahedra, block.numbers[rows])
