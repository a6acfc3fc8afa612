"""Cells of any shape as simplices that agree across shared faces."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.cells.collapsed import true_shapes
from meshdepth.cells.polygons import contested_diagonals, pair_keys, split_polygons
from meshdepth.cells.quadratic import QUADRATIC, in_true_order, linear_pieces, node_names
from meshdepth.cells.raw import CORNERS, DIMENSIONS, SIMPLICES, Block
from meshdepth.cells.solids import FACES, split_faces, split_solids
from meshdepth.errors import warn
from meshdepth.mesh.topology import faces_within, rows_in

_PLURALS = {
    "polyvertex": "sets of vertices",
    "line": "segments",
    "quad": "quadrilaterals",
    "strip": "triangle strips",
    "tetra": "tetrahedra",
    "hexahedron": "hexahedra",
}


def split_cells(points: Floats, blocks: list[Block]) -> tuple[list[Block], list[str]]:
    """Blocks of simplices, each numbered as the cell that it came from, and a sentence per conversion."""
    blocks = [block._replace(nodes=in_true_order(points, block.shape, block.nodes)) for block in blocks]
    blocks = _merged([_plainest(block) for block in blocks if block.nodes.size])
    repairs = [_describe(block) for block in blocks if not _is_simplex(block)]
    if all(_is_simplex(block) for block in blocks):
        return blocks, repairs

    blocks = _match_orders([part for block in blocks for part in true_shapes(block)])
    linear = _merged([piece for block in blocks for piece in _first_order(points, block)])
    solids = [_split_solid(block) for block in linear if DIMENSIONS[block.shape] == 3]
    contested = contested_diagonals([b.nodes for b in linear if b.shape in ("triangle", "quad", "polygon")])
    others = [
        _split_flat(points, block, solids, contested) for block in linear if DIMENSIONS[block.shape] < 3
    ]
    return _merged(solids + others), repairs


def _is_simplex(block: Block) -> bool:
    return block.shape in SIMPLICES and block.nodes.shape[1] == CORNERS[block.shape]


def _is_quadratic(block: Block) -> bool:
    return (block.shape, block.nodes.shape[1]) in QUADRATIC


def _plainest(block: Block) -> Block:
    """A polygon with three corners is a triangle, a polyline with two is a segment, and so on."""
    width = block.nodes.shape[1]
    if block.shape == "polygon" and width == 4:
        return block._replace(shape="quad")
    if block.shape not in CORNERS and width <= DIMENSIONS[block.shape] + 1:
        return block._replace(shape=SIMPLICES[width - 1])
    return block


def _merged(blocks: list[Block]) -> list[Block]:
    """One block for each shape and width."""
    kinds: dict[tuple[str, int], list[Block]] = {}
    for block in blocks:
        kinds.setdefault((block.shape, block.nodes.shape[1]), []).append(block)
    return [
        parts[0]
        if len(parts) == 1
        else Block(
            shape, np.concatenate([p.nodes for p in parts]), np.concatenate([p.numbers for p in parts])
        )
        for (shape, _), parts in kinds.items()
    ]


def _describe(block: Block) -> str:
    count, width = block.nodes.shape
    name = _PLURALS.get(block.shape, f"{block.shape}s")
    if _is_quadratic(block):
        return f"Split {count:,} second-order {name} at their {width} nodes."
    if width > CORNERS.get(block.shape, width):
        return f"Kept only the corners of {count:,} {name} with {width} nodes."
    return f"Split {count:,} {name}{'' if block.shape in CORNERS else f' of {width} points'} into simplices."


def _match_orders(blocks: list[Block]) -> list[Block]:
    """Give first-order cells the edge nodes of the second-order cells beside them.

    Otherwise a plain facet that tags a second-order cell would not be a face of its pieces.
    """
    plain = [b for b in blocks if b.nodes.shape[1] == CORNERS.get(b.shape) and b.shape != "vertex"]
    quadratic = [block for block in blocks if _is_quadratic(block)]
    if not plain or not quadratic:
        return blocks
    keys = np.concatenate([_edge_keys(block).ravel() for block in quadratic])
    middles = np.concatenate(
        [b.nodes[:, CORNERS[b.shape] :][:, : len(_edges(b.shape))].ravel() for b in quadratic]
    )
    keys, first = np.unique(keys, return_index=True)

    matched, mismatched = [b for b in blocks if not any(b is other for other in plain)], 0
    for block in plain:
        edges = _edge_keys(block)
        places = np.minimum(np.searchsorted(keys, edges), len(keys) - 1)
        found = keys[places] == edges
        whole = found.all(axis=1)
        nodes = np.hstack([block.nodes[whole], middles[first[places[whole]]]])
        matched.append(Block(block.shape, nodes, block.numbers[whole]))
        matched.append(Block(block.shape, block.nodes[~whole], block.numbers[~whole]))
        mismatched += int((found.any(axis=1) & ~whole).sum())
    if mismatched:
        warn(
            f"{mismatched:,} first-order cells border on second-order cells. The two do not fit, so "
            "their interface may count as boundary. Export the mesh with one order throughout."
        )
    return [block for block in matched if len(block.nodes)]


def _edges(shape: str) -> list[list[int]]:
    return [[int(name[0]), int(name[1])] for name in node_names(shape, 27) if len(name) == 2]


def _edge_keys(block: Block) -> NDArray[np.int64]:
    ends = block.nodes[:, _edges(block.shape)]
    return pair_keys(ends[..., 0], ends[..., 1])


def _first_order(points: Floats, block: Block) -> Iterator[Block]:
    if _is_quadratic(block):
        yield from linear_pieces(points, block)
        return
    width = block.nodes.shape[1]
    if width > CORNERS.get(block.shape, width):
        warn(
            f"{_describe(block)} Their other nodes get no depth. "
            "To use every node, export the mesh with cells of first or second order."
        )
    yield block._replace(nodes=block.nodes[:, : CORNERS.get(block.shape, width)])


def _split_solid(block: Block) -> Block:
    if block.shape == "tetra":
        return block
    tetrahedra, rows = split_solids(block.nodes, FACES[block.shape])
    return _without_collapsed(Block("tetra", tetrahedra, block.numbers[rows]))


def _split_flat(points: Floats, block: Block, solids: list[Block], contested: NDArray[np.int64]) -> Block:
    if _is_simplex(block):
        return block
    k = DIMENSIONS[block.shape]
    if block.shape in ("quad", "polygon"):
        pieces = split_polygons(points, block.nodes, contested)
        if solids and block.shape == "quad":
            as_faces = split_faces(block.nodes)
            is_face = _are_faces(as_faces, solids, len(points))
            pieces[is_face] = as_faces[is_face]
    else:
        pieces = np.lib.stride_tricks.sliding_window_view(block.nodes, k + 1, axis=1).copy()
        if block.shape == "strip":
            pieces[:, 1::2] = pieces[:, 1::2, ::-1]
    numbers = np.repeat(block.numbers, pieces.shape[1])
    return _without_collapsed(Block(SIMPLICES[k], pieces.reshape(-1, k + 1), numbers))


def _are_faces(halves: Indices, solids: list[Block], point_count: int) -> Mask:
    """Mask of the quadrilaterals, given as two triangles each, that are faces of the solids."""
    marked = np.zeros(point_count, bool)
    marked[halves] = True
    faces = np.concatenate([faces_within(solid.nodes, 3, marked) for solid in solids])
    found = rows_in(np.sort(halves.reshape(-1, 3), axis=1), faces)
    return found[::2] & found[1::2]


def _without_collapsed(block: Block) -> Block:
    """Drop the pieces that name a point twice, as those of a hexahedron that stands for a wedge do."""
    keep = np.ones(len(block.nodes), bool)
    for first, second in combinations(block.nodes.T, 2):
        keep &= first != second
    return block if keep.all() else Block(block.shape, block.nodes[keep], block.numbers[keep])
