"""Refine a mesh by cutting edges in half: all of them, or those that are marked.

The old points stay first and in place. Groups, fields and welds follow, and new points lie on the true
geometry if the mesh knows one.
"""

from dataclasses import dataclass, replace

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import Mesh, Provenance, provenance_of, with_provenance
from meshdepth.mesh.geometry import Geometry
from meshdepth.mesh.size import check_vertex_count
from meshdepth.refine.carry import carried_group, with_midpoints
from meshdepth.refine.curved import moved_validly, true_midpoints
from meshdepth.refine.edges import edges_of
from meshdepth.refine.split import split_cells, with_longest


@dataclass(frozen=True, eq=False)
class Refinement:
    """A finer mesh, and where its points and cells come from."""

    mesh: Mesh
    ends: Indices  # (2, c): the old points that each new one lies between
    parents: Indices  # the old cell of each cell, counted through all blocks; ascending


def subdivide(mesh: Mesh) -> Mesh:
    """The mesh with each cell cut into 2, 4 or 8 that are like it."""
    return refine(mesh).mesh


def bisect(mesh: Mesh, marked: Mask, *, closed: bool = True) -> Mesh:
    """The mesh with the marked ones of ``edges_of(mesh)`` halved. See `refine`."""
    return refine(mesh, marked, closed=closed).mesh


def refine(
    mesh: Mesh, marked: Mask | None = None, *, frame: Floats | None = None, closed: bool = True
) -> Refinement:
    """Halve the marked ones of ``edges_of(mesh)``, or all. The new points come in the order of the edges.

    If ``closed``, a cell that is cut at all is also cut at its longest edge, so that it keeps its shape.
    With a ``frame``, that shape is judged by the length |frame @ dx|.
    """
    edges, old_count = edges_of(mesh), len(mesh.points)
    lengths = np.zeros(len(edges)) if marked is None else edges.lengths(mesh.points, frame)
    if marked is not None and closed:
        marked = with_longest(edges, marked, lengths)
    cut = np.arange(len(edges)) if marked is None else np.flatnonzero(marked)
    check_vertex_count(old_count + len(cut), "Refining the mesh")
    ends = edges.ends.take(cut, axis=1)
    midpoints = np.full(len(edges) + 1, -1, np.int32)
    midpoints[cut] = np.arange(old_count, old_count + len(cut))
    points = with_midpoints(mesh.points, ends)

    # A bisected tetrahedron does not fit a face that is split regularly.
    regular = marked is None or all(block.shape[1] < 4 for block in mesh.cells)
    framed = points if frame is None else points @ frame.T

    def split(cells: Indices, cell_edges: Indices) -> tuple[Indices, Indices]:
        return split_cells(cells, cell_edges, midpoints, lengths, framed, regular)

    blocks, within_blocks = zip(*map(split, mesh.cells, edges.of_cells), strict=True)
    firsts = np.cumsum([0, *map(len, mesh.cells[:-1])], dtype=np.int32)
    parents = np.concatenate([first + own for first, own in zip(firsts, within_blocks, strict=True)])

    if (geometry := provenance_of(mesh).geometry) is not None:
        pieces = {k: split(cells, edges.of_geometry[k]) for k, cells in geometry.cells.items()}
        cells = {k: children.copy() for k, (children, _) in pieces.items()}
        entities = {k: geometry.entities[k][rows] for k, (_, rows) in pieces.items()}
        geometry = replace(geometry, cells=cells, entities=entities)
        points = moved_validly(mesh, ends, points, list(blocks), *true_midpoints(mesh, midpoints, points))

    finer = with_provenance(
        _carried_provenance(mesh, len(points), parents, geometry),
        points,
        blocks,
        groups={name: carried_group(group, mesh, ends, parents) for name, group in mesh.groups.items()},
        point_data={name: with_midpoints(values, ends) for name, values in mesh.point_data.items()},
        cell_data={name: values[parents] for name, values in mesh.cell_data.items()},
    )
    return Refinement(finer, ends, parents)


def _carried_provenance(mesh: Mesh, count: int, parents: Indices, geometry: Geometry | None) -> Provenance:
    provenance = replace(provenance_of(mesh), geometry=geometry)
    if provenance.representatives is not None:
        new_points = np.arange(len(mesh.points), count)
        provenance = replace(provenance, representatives=np.append(provenance.representatives, new_points))
    if provenance.parent_cells is not None:
        provenance = replace(provenance, parent_cells=provenance.parent_cells[parents])
    return provenance
