"""Second-order cells that repeat corners to stand for a simpler shape, as Ansys and Abaqus write them.

Split as what they claim to be, their collapsed faces would not fit those of their neighbors.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from meshdepth.cells.quadratic import node_names
from meshdepth.cells.raw import CORNERS, DIMENSIONS, Block, positions_by_value
from meshdepth.cells.solids import FACES, Faces

# The number of nodes of each shape with a node on each edge and no others.
_WIDTHS = {"triangle": 6, "quad": 8, "tetra": 10, "pyramid": 13, "wedge": 15, "hexahedron": 20}
_FACES: dict[str, Faces] = {"triangle": [(0, 1, 2)], "quad": [(0, 1, 2, 3)], **FACES}


def true_shapes(block: Block) -> Iterator[Block]:
    """The same cells, with each collapsed one as the shape that it stands for."""
    if block.nodes.shape[1] != _WIDTHS.get(block.shape):
        yield block
        return
    corners = block.nodes[:, : CORNERS[block.shape]]
    # Per corner, the first one at the same point.
    firsts = (corners[:, :, None] == corners[:, None, :]).argmax(axis=2)
    for _, rows in positions_by_value(firsts @ 8 ** np.arange(corners.shape[1])):
        shape, columns = _stands_for(block.shape, firsts[rows[0]].tolist())
        yield Block(shape, block.nodes[rows[:, None], columns], block.numbers[rows])


def _stands_for(shape: str, firsts: list[int]) -> tuple[str, list[int]]:
    """The shape with the same faces once repeats are merged, and the columns of its nodes."""
    nodes = [{firsts[int(corner)] for corner in name} for name in node_names(shape, _WIDTHS[shape])]
    distinct, faces = sorted(set(firsts)), _outlines(_FACES[shape], firsts)
    for other, width in _WIDTHS.items():
        if DIMENSIONS[other] == DIMENSIONS[shape] and CORNERS[other] == len(distinct) < len(firsts):
            for order in map(list, permutations(distinct)):
                if _outlines(_FACES[other], order) == faces:
                    return other, [
                        nodes.index({order[int(c)] for c in name}) for name in node_names(other, width)
                    ]
    return shape, list(range(len(nodes)))


def _outlines(faces: Faces, renamed: list[int]) -> set[frozenset[tuple[int, int]]]:
    """The directed sides of each face that still has an area, with its corners renamed."""
    cycles = [[renamed[corner] for corner in face] for face in faces]
    sides = [frozenset((c[i - 1], c[i]) for i in range(len(c)) if c[i - 1] != c[i]) for c in cycles]
    return {outline for outline in sides if len(outline) > 2}
