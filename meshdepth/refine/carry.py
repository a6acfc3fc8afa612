"""Carry fields and groups from a mesh to a finer one."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.mesh.chosen import chords
from meshdepth.mesh.core import Group, Mesh, count_cells, provenance_of, topology_of
from meshdepth.mesh.topology import rows_in


def with_midpoints(values: NDArray[Any], ends: Indices) -> NDArray[Any]:
    """Values per point, followed by those midway between the pairs of ``ends``, shape (2, c)."""
    first, second = values.take(ends[0], axis=0), values.take(ends[1], axis=0)
    if values.dtype == bool:
        return np.concatenate([values, first & second])
    with np.errstate(invalid="ignore"):
        return np.concatenate([values, first / 2 + second / 2 if values.dtype.kind in "iufc" else first])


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
