"""Closing seams with the points that the mesh has.

Points in one place become one, and each side's cells are split at the other side's points. That makes edges
conform. Triangles on the same points may still cross, and flat tetrahedra join those.
"""

from collections import defaultdict
from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.cells.raw import RawMesh
from meshdepth.cells.seams.cells import ON_SIDE, SeamCells, Simplex
from meshdepth.cells.seams.facets import corners_of, dot, length, projected
from meshdepth.cells.seams.find import Seam, lies_on, seams_of
from meshdepth.cells.weld import first_linked
from meshdepth.mesh.core import Mesh, to_welded
from meshdepth.mesh.topology import row_labels


def closed(mesh: Mesh) -> RawMesh:
    """The mesh with its first seam closed. Each cell has the number of the one that it came from."""
    raw, seam = RawMesh.of(mesh), seams_of(mesh)[0]
    points, facets, weights = _contacts(raw.points, seam)
    is_twin = weights.max(axis=0) > 1 - ON_SIDE
    corners = seam.facets.nodes[facets, weights.argmax(axis=0)]
    leaders = first_linked(len(raw.points), points[is_twin], corners[is_twin])
    nodes = leaders[seam.facets.nodes]
    blocks = [block._replace(nodes=leaders[block.nodes]) for block in raw.blocks]

    is_shut = _without_islands(seam)
    cells = SeamCells(raw.points, blocks, nodes, np.union1d(seam.pairs, np.flatnonzero(is_shut)))
    _split_at_hanging(cells, nodes, leaders[points[~is_twin]], facets[~is_twin], weights[:, ~is_twin])
    if nodes.shape[1] == 3:
        for facet in np.unique(facets[~is_twin]).tolist():
            cells.flip_slivers(facet)
        inner = set(np.setdiff1d(nodes, nodes[~is_shut]).tolist())
        for face in _after_flips(cells, _crossing_faces(cells, seam, inner)):
            _seal(cells, face)

    raw.blocks, raw.representatives = cells.blocks(), to_welded(mesh, leaders)
    raw.repairs.append(f"Closed a seam of {int(seam.is_covered.sum()):,} facets.")
    return raw


def _contacts(points: Floats, seam: Seam) -> tuple[Indices, Indices, Floats]:
    """Points that lie on a facet of the other side, those facets, and the weights of their corners."""
    own, other = np.hstack([seam.pairs, seam.pairs[::-1]])
    k = seam.facets.nodes.shape[1]
    nodes, other = seam.facets.nodes[own].ravel(), np.repeat(other, k)
    weights, step = projected(corners_of(points, nodes), seam.facets.corners[..., other])
    # A crack that is narrow at its middle may be twice as wide at its end.
    slack = 2 * np.repeat(np.tile(seam.slack, 2), k)
    rows = np.flatnonzero(lies_on(weights + ON_SIDE, length(step), seam.facets.sizes[other], slack))
    rows = rows[np.unique(row_labels(np.column_stack([nodes[rows], other[rows]])), return_index=True)[1]]
    return nodes[rows], other[rows], weights[:, rows]


def _without_islands(seam: Seam) -> Mask:
    """The covered facets, and those among them that a coarse bend keeps too far from the other side."""
    nodes, outward = seam.facets.nodes, seam.facets.outward
    corners, k = nodes.ravel(), nodes.shape[1]
    votes = np.bincount(corners, np.repeat(2 * seam.is_covered - 1, k))
    covered = np.repeat(outward * seam.is_covered, k, axis=1)
    normals = np.array([np.bincount(corners, along) for along in covered], float)
    is_aligned = dot(normals[:, nodes], outward[..., None]) > 0.5 * length(normals)[nodes]
    return seam.is_covered | ((votes[nodes] > 0) & is_aligned).all(axis=1)


def _split_at_hanging(
    cells: SeamCells, nodes: Indices, points: Indices, facets: Indices, weights: Floats
) -> None:
    """Across a gap, a point may lie over neighboring facets. Then the one that holds it best takes it."""
    taken: dict[int, list[set[int]]] = defaultdict(list)
    insides = weights.min(axis=0)
    for row in np.argsort(-insides, kind="stable"):
        point, corners = int(points[row]), set(nodes[facets[row]].tolist())
        # Blocks that meet along a line may share a corner, and each must take the points on that line.
        may_share = len(corners) - 2 if abs(insides[row]) < ON_SIDE else 0
        if all(len(corners & earlier) <= may_share for earlier in taken[point]):
            cells.split_at(point, int(facets[row]))
            taken[point].append(corners)


def _crossing_faces(cells: SeamCells, seam: Seam, inner: set[int]) -> set[Simplex]:
    """The open triangles that the other side covers, or that have a corner in the inside of the seam."""
    near = {cell for point in inner for origin, cell in cells.around[point] if origin >= 0 and len(cell) == 4}
    sides = (face for cell in near for face in combinations(sorted(cells.corners.intersection(cell)), 3))
    faces: set[Simplex] = {face for face in sides if not inner.isdisjoint(face)}
    partners: dict[int, list[int]] = defaultdict(list)
    for own, other in np.unique(np.hstack([seam.pairs, seam.pairs[::-1]]), axis=1).T.tolist():
        partners[own].append(other)
    for row, rows in partners.items():
        for face in filter(inner.isdisjoint, cells.of_facets([row])):
            middle, others = cells.points[list(face)].mean(axis=0), cells.of_facets(rows)
            if others and cells.weights(middle, others).min(axis=0).max() > -ON_SIDE:
                faces.add(tuple(sorted(face)))
    return {face for face in faces if len(cells.owners(face)) == 1}


def _after_flips(cells: SeamCells, faces: set[Simplex]) -> list[Simplex]:
    """Flip both sides toward the Delaunay triangulation, where they meet, and return what stays apart.

    A flat tetrahedron on two triangles is a flip: its other two faces have the other diagonal.
    """
    tips: dict[Simplex, set[int]] = defaultdict(set)

    def toggle(face: Simplex) -> None:
        for edge in combinations(face, 2):
            tips[edge] ^= {sum(face) - sum(edge)}
            edges.append(edge)

    edges: list[Simplex] = []
    for face in sorted(faces):
        toggle(face)
    while edges:
        if len(tips[edge := edges.pop()]) == 2 and cells.wants_flip(*edge, *tips[edge]):
            tetrahedron = (*edge, *tips[edge])
            sides = list(combinations(sorted(tetrahedron), 3))
            if not cells.holding(tetrahedron) and all(
                side in faces or not cells.owners(side) for side in sides
            ):
                cells.add(cells.owners(tetrahedron[:3])[0], tetrahedron)
                faces ^= set(sides)
                for side in sides:
                    toggle(side)
    return sorted(faces)


def _seal(cells: SeamCells, face: Simplex) -> None:
    """Take a triangle out of the boundary, with two more points of the seam.

    The five tetrahedra on five points share all their faces, and so bring no boundary of their own.
    """
    if len(owners := cells.owners(face)) != 1:
        return
    near = {
        point for corner in face for origin, piece in cells.around[corner] if origin < 0 for point in piece
    }
    middle = cells.points[list(face)].mean(axis=0)
    spare = sorted(near - set(face), key=lambda point: (float(length(cells.points[point] - middle)), point))
    for tetrahedron in combinations((*face, *spare[:2]), 4):
        if not cells.holding(tetrahedron):
            cells.add(owners[0], tetrahedron)
