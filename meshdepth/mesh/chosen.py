"""Which faces a choice of boundary points means.

A face whose corners are all chosen is not always meant. The edge that cuts off a corner of a square has
both ends on the rim, but the depth along it is not zero. Such an edge is a chord.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask, in_3d
from meshdepth.mesh.core import Derived, Mesh, derived, topology_of
from meshdepth.mesh.topology import faces_of, faces_within, row_labels, rows_in, unique_rows

_SHARP, _SMOOTH = np.cos(np.radians(40)), np.cos(np.radians(20))


def chosen_faces(mesh: Mesh, chosen: Mask) -> dict[int, Indices]:
    """By dimension from 1 up, the faces that are boundary as a whole, with their corners ascending.

    They are the chosen facets of the mesh's own boundary, the chosen tags, and every chosen face with a
    corner inside the mesh. The faces of a listed face are boundary too, whether or not they are listed.
    """
    topology = topology_of(mesh)
    if np.array_equal(chosen, topology.on_boundary):
        return {k - 1: facets for k, facets in topology.boundary_facets.items() if k > 1 and len(facets)}

    found = [_rim_facets(mesh, facets, chosen) for k, facets in topology.boundary_facets.items() if k > 1]
    inside = chosen & ~topology.on_boundary
    for k, cells in topology.simplices.items():
        near = cells[inside[cells].any(axis=1)] if inside.any() else cells[:0]
        for corners in range(2, k + 2):
            faces = faces_within(near, corners, chosen)
            found.append(faces[inside[faces].any(axis=1)])
    if topology.tag_count:
        found += [np.sort(tags[chosen[tags].all(axis=1)], axis=1) for tags in derived(mesh, _tags)]
    widths = sorted({faces.shape[1] for faces in found if len(faces)})
    return {w - 1: unique_rows(np.concatenate([f for f in found if f.shape[1] == w]))[0] for w in widths}


def chords(mesh: Mesh, chosen: Mask) -> Indices:
    """The edges between two chosen points that are not boundary, shape (m, 2), ascending."""
    topology = topology_of(mesh)
    on_rim = chosen & topology.on_boundary
    found = [faces_within(cells, 2, on_rim) for cells in topology.simplices.values()]
    edges = unique_rows(np.concatenate(found))[0]
    meant = [faces_of(faces, 2) for faces in chosen_faces(mesh, chosen).values()]
    return edges[~rows_in(edges, np.concatenate([edges[:0], *meant]))]


def derived_for(mesh: Mesh, chosen: Mask, build: Callable[[Mesh, Mask], Derived]) -> Derived:
    """``build(mesh, chosen)``, kept until it is asked for other points."""
    kept = derived(mesh, _no_results)
    last = kept.get(build)
    if last is None or not np.array_equal(last[0], chosen):
        last = kept[build] = chosen.copy(), build(mesh, chosen)
    return last[1]


def _no_results(mesh: Mesh) -> dict[Callable[..., Any], tuple[Mask, Any]]:
    return {}


def _tags(mesh: Mesh) -> list[Indices]:
    """The inner edges and triangles that the mesh lists as cells, such as a line drawn across it."""
    topology, first, tags = topology_of(mesh), 0, []
    for block in mesh.cells:
        k = block.shape[1] - 1
        if 0 < k < mesh.dimension:
            numbers = np.arange(first, first + len(block))
            block_tags = np.sort(block[~np.isin(numbers, topology.cell_numbers.get(k, ()))], axis=1)
            tags.append(block_tags[~rows_in(block_tags, topology.boundary_facets.get(k + 1, block[:0]))])
        first += len(block)
    return tags


def _rim_facets(mesh: Mesh, facets: Indices, chosen: Mask) -> Indices:
    """The chosen facets, but for ears: the corner of an open face between two chosen walls."""
    is_chosen = chosen[facets].all(axis=1)
    if facets.shape[1] < 3 or is_chosen.all() or not is_chosen.any():
        return facets[is_chosen]
    facets = facets[chosen[facets].sum(axis=1) >= 2]
    is_chosen, normals = chosen[facets].all(axis=1), _unit_normals(mesh.points, facets)
    labels = row_labels(faces_of(facets, 2))
    order = np.argsort(labels, kind="stable")
    is_pair = labels[order[1:]] == labels[order[:-1]]
    one, other = order[:-1][is_pair] // 3, order[1:][is_pair] // 3
    one, other = np.concatenate([one, other]), np.concatenate([other, one])
    cosines = np.abs((normals[one] * normals[other]).sum(axis=1))
    walls = np.bincount(one, is_chosen[other] & (cosines < _SHARP), len(facets))
    openings = np.bincount(one, ~is_chosen[other] & (cosines > _SMOOTH), len(facets))
    return facets[is_chosen & ~((walls == 2) & (openings == 1))]


def _unit_normals(points: Floats, triangles: Indices) -> Floats:
    a, b, c = (in_3d(points[corner]) for corner in triangles.T)
    normals = np.cross(b - a, c - a)
    with np.errstate(invalid="ignore"):
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)
