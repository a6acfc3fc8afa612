"""Closing seams with the points that the mesh has.

Points in one place become one, and each side's cells are split at the other side's points. That makes edges
conform. Triangles on the same points may still cross, and flat tetrahedra join those.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import SIMPLICES, Block, RawMesh
from meshdepth.cells.seams.facets import corners_of, length, projected
from meshdepth.cells.seams.find import Seam, seams_of
from meshdepth.mesh.core import Mesh, to_welded
from meshdepth.mesh.topology import row_labels

# A point with a smaller barycentric weight for some corner lies on the opposite side of the facet.
_ON_SIDE = 0.01

Simplex = tuple[int, ...]


def closed(mesh: Mesh) -> RawMesh:
    """The mesh with its first seam closed. Each cell has the number of the one that it came from."""
    raw, seam = RawMesh.of(mesh), seams_of(mesh)[0]
    points, facets, weights = _contacts(raw.points, seam)
    is_at_corner = weights.max(axis=0) > 1 - _ON_SIDE
    twins = seam.facets.nodes[facets, weights.argmax(axis=0)]
    leaders = _leaders(len(raw.points), points[is_at_corner], twins[is_at_corner])
    blocks = [block._replace(nodes=leaders[block.nodes]) for block in raw.blocks]
    nodes = leaders[seam.facets.nodes]

    sides = np.unique(seam.pairs)
    cells = _Splitter(raw.points, blocks, nodes, sides)
    hanging = np.flatnonzero(~is_at_corner)
    # The middle of a facet first, which gives its pieces the best shapes.
    for row in hanging[np.argsort(weights.max(axis=0)[hanging], kind="stable")]:
        cells.split_at(int(leaders[points[row]]), int(facets[row]))
    if nodes.shape[1] == 3:
        _join_crossing_faces(cells, seam)
    raw.blocks = cells.blocks()
    raw.representatives = to_welded(mesh, leaders)
    raw.repairs.append(f"Closed a seam of {int(seam.is_covered.sum()):,} facets.")
    return raw


def _contacts(points: Floats, seam: Seam) -> tuple[Indices, Indices, Floats]:
    """Points that lie on a facet of the other side, those facets, and the weights of their corners."""
    own, other = np.hstack([seam.pairs, seam.pairs[::-1]])
    k = seam.facets.nodes.shape[1]
    nodes, other = seam.facets.nodes[own].ravel(), np.repeat(other, k)
    weights, step = projected(corners_of(points, nodes), seam.facets.corners[..., other])
    touching = (weights.min(axis=0) > -_ON_SIDE) & (length(step) <= np.repeat(np.tile(seam.slack, 2), k))
    rows = np.flatnonzero(touching)
    rows = rows[np.unique(row_labels(np.column_stack([nodes[rows], other[rows]])), return_index=True)[1]]
    return nodes[rows], other[rows], weights[:, rows]


def _leaders(count: int, first: Indices, second: Indices) -> Indices:
    """Per point, the first of those that these links join it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first), bool), (first, second)), shape=(count, count))
    _, clusters = connected_components(links, directed=False)
    return np.unique(clusters, return_index=True)[1][clusters]


class _Splitter:
    """The cells at a seam and the seam's facets, which are split together.

    Each simplex is keyed by its origin and its corners. A cell's origin is its number, and a facet's is
    the complement of its row.
    """

    def __init__(self, points: Floats, blocks: list[Block], facets: Indices, rows: Indices) -> None:
        self.points = points
        self.pieces: dict[int, set[Simplex]] = defaultdict(set)
        self.around: dict[int, set[tuple[int, Simplex]]] = defaultdict(set)
        on_seam = np.zeros(len(points), bool)
        on_seam[facets[rows]] = True
        self.untouched = []
        for shape, nodes, numbers in blocks:
            near = on_seam[nodes].sum(axis=1) >= 2
            self.untouched.append(Block(shape, nodes[~near], numbers[~near]))
            for number, cell in zip(numbers[near].tolist(), nodes[near].tolist(), strict=True):
                self.add(number, tuple(cell))
        for row, facet in zip(rows.tolist(), facets[rows].tolist(), strict=True):
            if len(set(facet)) == len(facet):
                self.add(~row, tuple(facet))

    def add(self, origin: int, simplex: Simplex) -> None:
        self.pieces[origin].add(simplex)
        for corner in simplex:
            self.around[corner].add((origin, simplex))

    def holding(self, face: Simplex) -> list[tuple[int, Simplex]]:
        """The cells and facets that have this face."""
        return sorted(set.intersection(*(self.around[corner] for corner in face)))

    def owners(self, face: Simplex) -> list[int]:
        """The origins of the distinct tetrahedra that have this face."""
        return list(
            {frozenset(cell): origin for origin, cell in self.holding(face) if len(cell) == 4}.values()
        )

    def of_facets(self, rows: list[int]) -> list[Simplex]:
        return sorted(piece for row in rows for piece in self.pieces[~row])

    def weights(self, point: Floats, pieces: list[Simplex]) -> Floats:
        """The weights of the point's foot on each piece, shape (k, len(pieces))."""
        with np.errstate(invalid="ignore", divide="ignore"):
            weights, _ = projected(point[:, None], corners_of(self.points, np.array(pieces)))
        return np.nan_to_num(weights, nan=-np.inf)

    def split_at(self, point: int, facet: int) -> None:
        """Make a point on the facet a corner of it, and of every cell that has the face where it lies."""
        pieces = self.of_facets([facet])
        if not pieces or any(point in piece for piece in pieces):
            return
        weights = self.weights(self.points[point], pieces)
        best = weights.min(axis=0).argmax()
        # In a triangle, a point may lie on the edge opposite its least weight.
        order = np.argsort(weights[:, best])
        is_on_edge = len(order) == 3 and weights[order[0], best] < _ON_SIDE
        face = tuple(pieces[best][i] for i in (order[1:] if is_on_edge else order))
        holders = self.holding(face)
        if any(point in simplex for _, simplex in holders):
            return
        for origin, simplex in holders:
            self.pieces[origin].remove(simplex)
            for corner in simplex:
                self.around[corner].discard((origin, simplex))
            for replaced in face:
                self.add(origin, tuple(point if corner == replaced else corner for corner in simplex))

    def blocks(self) -> list[Block]:
        rows: dict[int, list[Simplex]] = defaultdict(list)
        for origin, pieces in self.pieces.items():
            for piece in sorted(pieces) if origin >= 0 else ():
                rows[len(piece)].append((origin, *piece))
        tables = [np.array(sorted(table)) for table in rows.values()]
        return self.untouched + [Block(SIMPLICES[t.shape[1] - 2], t[:, 1:], t[:, 0]) for t in tables]


def _join_crossing_faces(cells: _Splitter, seam: Seam) -> None:
    """Put flat tetrahedra on the triangles that are covered by the other side but are no face of it."""
    partners: dict[int, list[int]] = defaultdict(list)
    for own, other in np.unique(np.hstack([seam.pairs, seam.pairs[::-1]]), axis=1).T.tolist():
        partners[own].append(other)
    for row, rows in partners.items():
        for face in cells.of_facets([row]):
            if len(owners := cells.owners(face)) == 1 and (others := cells.of_facets(rows)):
                for tetrahedron in combinations(_patch_corners(cells, face, others), 4):
                    if not cells.holding(tetrahedron):
                        cells.add(owners[0], tetrahedron)


def _patch_corners(cells: _Splitter, face: Simplex, others: list[Simplex]) -> Simplex:
    """The points whose tetrahedra join a face to the others, or none if those do not cover it.

    Four will do where two diagonals cross. Elsewhere it takes five, whose five tetrahedra share all their
    faces and so bring no boundary of their own.
    """
    middle = cells.points[list(face)].mean(axis=0)
    inside = cells.weights(middle, others).min(axis=0)
    if inside.max() < -_ON_SIDE:
        return ()
    covering = others[inside.argmax()]
    spare = sorted(
        {corner for other in others for corner in other} - set(face),
        key=lambda corner: (corner not in covering, float(length(cells.points[corner] - middle)), corner),
    )
    four = (*face, *spare[:1])
    return four if all(cells.owners(side) for side in combinations(four, 3)) else (*face, *spare[:2])
