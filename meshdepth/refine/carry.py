"""Carry fields and groups from a mesh to a finer one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.chosen import chords
from meshdepth.mesh.core import Group, Mesh, count_cells, provenance_of, topology_of
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.metric import Metric
from meshdepth.mesh.topology import rows_in
from meshdepth.refine.edges import edges_of


def with_midpoints(values: NDArray[Any], ends: Indices) -> NDArray[Any]:
    """Values per point, followed by those midway between the pairs of ``ends``, shape (2, c)."""
    first, second = values.take(ends[0], axis=0), values.take(ends[1], axis=0)
    if values.dtype == bool:
        return np.concatenate([values, first & second])
    with np.errstate(invalid="ignore"):
        return np.concatenate([values, first / 2 + second / 2 if values.dtype.kind in "iufc" else first])


def in_parents(mesh: Mesh, finer: Mesh, k: int, rows: Indices, weights: Floats) -> tuple[Indices, Floats]:
    """Places in the cells of a subdivision, as rows and weights in the cells that were subdivided."""
    parents = rows >> k  # Each cell has 2^k children in a row.
    return parents, np.einsum("qc,qcop->qp", weights, _origins(mesh, finer, k, rows)) / 2


def carried_function(function: MeshFunction, finer: Mesh) -> MeshFunction:
    """The same function on the subdivision of its mesh."""
    if function.at_corners is None:
        return MeshFunction(finer, with_midpoints(function.at_points, edges_of(function.mesh).ends))
    at_corners = {}
    for k, values in function.at_corners.items():
        rows = np.arange(len(values) << k)
        places = _origins(function.mesh, finer, k, rows).argmax(axis=3)
        at_corners[k] = values[rows[:, None, None] >> k, places].mean(axis=2)
    return MeshFunction.from_corners(finer, at_corners)


def carried_metric(metric: Metric, mesh: Mesh, finer: Mesh) -> Metric:
    """The same metric on the subdivision of the mesh."""
    if metric.at_cells is not None:
        return Metric.from_cells(finer, {k: own.repeat(2**k, axis=0) for k, own in metric.at_cells.items()})
    if metric.at_points.ndim == 2:
        return metric
    return Metric(with_midpoints(metric.at_points, edges_of(mesh).ends))


def _origins(mesh: Mesh, finer: Mesh, k: int, rows: Indices) -> Mask:
    """By row and corner, for the two points that it lies between: which corner of the parent each is."""
    old = np.arange(len(mesh.points), dtype=np.int32)
    between = np.hstack([[old, old], edges_of(mesh).ends]).T[topology_of(finer).simplices[k][rows]]
    return between[..., None] == topology_of(mesh).simplices[k][rows >> k, None, None]


def carried_group(group: Group, mesh: Mesh, ends: Indices, parents: Indices) -> Group:
    """The children of the group's cells, and the midpoints between its points."""
    is_member = np.zeros(count_cells(mesh), bool)
    is_member[group.cells] = True
    cells = np.flatnonzero(is_member[parents])
    if len(group.points) == 0:
        return replace(group, cells=cells)
    between = len(mesh.points) + _edges_within(mesh, group.points, ends)
    return replace(group, cells=cells, points=np.concatenate([group.points, between]))


def _edges_within(mesh: Mesh, points: Indices, ends: Indices) -> Indices:
    """Those edges that a set of points means to include."""
    member = np.zeros(len(mesh.points), bool)
    member[points] = True
    if (representatives := provenance_of(mesh).representatives) is not None:
        member[representatives[member]] = True
    within = np.flatnonzero(member[ends[0]] & member[ends[1]])
    if len(within) == 0:
        return within
    return within[~rows_in(ends.T[within], chords(mesh, member & topology_of(mesh).in_use))]
