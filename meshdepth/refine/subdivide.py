"""Uniform refinement: every edge is halved, and the geometry stays as it is."""

from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import Group, Mesh, Provenance, provenance_of, topology_of, with_provenance
from meshdepth.mesh.size import check_vertex_count

# The nodes of a cell are its corners, and then the midpoints of its edges in lexical order.
_CHILDREN = {
    1: [[0]],
    2: [[0, 2], [2, 1]],
    3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]],
    4: [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]],
}
# The corners of a tetrahedron leave an octahedron, which is cut along one of its three diagonals.
_OCTAHEDRON = np.array(
    [
        [[4, 9, 5, 6], [4, 9, 6, 8], [4, 9, 8, 7], [4, 9, 7, 5]],
        [[5, 8, 6, 4], [5, 8, 9, 6], [5, 8, 7, 9], [5, 8, 4, 7]],
        [[6, 7, 4, 5], [6, 7, 5, 9], [6, 7, 9, 8], [6, 7, 8, 4]],
    ]
)


def subdivide(mesh: Mesh) -> Mesh:
    """The mesh with each cell cut into 2, 4 or 8. The old points come first, and groups and fields follow."""
    point_count = len(mesh.points)
    # Sorted corners make repeats of a tetrahedron choose the same diagonal.
    blocks = [np.sort(block, axis=1) if block.shape[1] == 4 else block for block in mesh.cells]
    keys = [_edge_keys(block, point_count) for block in blocks]
    edges, numbers = np.unique(np.concatenate([k.ravel() for k in keys]), return_inverse=True)
    check_vertex_count(point_count + len(edges), "Subdividing the mesh")
    ends = np.divmod(edges, point_count)
    points = _with_midpoints(mesh.points, ends)

    by_block = np.split(point_count + numbers, np.cumsum([k.size for k in keys])[:-1])
    cells = [
        _children(block, midpoints.reshape(k.shape), points)
        for block, midpoints, k in zip(blocks, by_block, keys, strict=True)
    ]
    family_sizes = np.concatenate([np.full(len(block), 2 ** (block.shape[1] - 1)) for block in blocks])
    parents = np.repeat(np.arange(len(family_sizes)), family_sizes)

    if (representatives := provenance_of(mesh).representatives) is not None:
        representatives = np.concatenate([representatives, np.arange(point_count, len(points))])
    return with_provenance(
        Provenance(representatives),
        points,
        cells,
        groups={name: _refined(group, mesh, parents, edges) for name, group in mesh.groups.items()},
        point_data={name: _with_midpoints(values, ends) for name, values in mesh.point_data.items()},
        cell_data={name: values[parents] for name, values in mesh.cell_data.items()},
    )


def _edge_keys(cells: NDArray[Any], point_count: int) -> Indices:
    """One number for each edge of each cell. A cell that names a point twice has no edges to halve."""
    pairs = np.array(list(combinations(range(cells.shape[1]), 2)), int).reshape(-1, 2)
    whole = cells[~_collapsed(cells)].astype(np.int64)
    first, second = whole[:, pairs[:, 0]], whole[:, pairs[:, 1]]
    return np.minimum(first, second) * point_count + np.maximum(first, second)


def _collapsed(cells: NDArray[Any]) -> Mask:
    return (np.diff(np.sort(cells, axis=1), axis=1) == 0).any(axis=1)


def _children(cells: NDArray[Any], midpoints: Indices, points: Floats) -> NDArray[np.int32]:
    corners, whole = cells.shape[1], ~_collapsed(cells)
    nodes = np.hstack([cells[whole], midpoints.astype(np.int32)])
    pieces = nodes[:, _CHILDREN[corners]]
    if corners == 4:
        # The shortest diagonal keeps the cells from flattening as this is repeated.
        diagonals = _OCTAHEDRON[:, 0, :2]
        lengths = [np.linalg.norm(points[nodes[:, a]] - points[nodes[:, b]], axis=1) for a, b in diagonals]
        inner = nodes[np.arange(len(nodes))[:, None, None], _OCTAHEDRON[np.argmin(lengths, axis=0)]]
        pieces = np.concatenate([pieces, inner], axis=1)
    children = np.repeat(cells[:, None], pieces.shape[1], axis=1)
    children[whole] = pieces
    return children.reshape(-1, corners)


def _with_midpoints(values: NDArray[Any], ends: tuple[Indices, Indices]) -> NDArray[Any]:
    first, second = values[ends[0]], values[ends[1]]
    return np.concatenate([values, first / 2 + second / 2 if values.dtype.kind in "iuf" else first])


def _refined(group: Group, mesh: Mesh, parents: Indices, edges: Indices) -> Group:
    """The children of the group's cells, and the midpoints between its points."""
    point_count = len(mesh.points)
    member = np.zeros(point_count, bool)
    member[group.points] = True
    if (representatives := provenance_of(mesh).representatives) is not None:
        member[representatives[member]] = True
    between = member[edges // point_count] & member[edges % point_count]
    if between.any() and mesh.boundary[member].all():
        # A set on the boundary does not take in an edge that cuts across the inside.
        facets = topology_of(mesh).boundary_facets.values()
        between &= np.isin(edges, np.concatenate([_edge_keys(f, point_count).ravel() for f in facets]))
    return replace(
        group,
        cells=np.flatnonzero(np.isin(parents, group.cells)),
        points=np.concatenate([group.points, point_count + np.flatnonzero(between)]),
    )
