"""The depth on finer cells, in each of which it is nearly linear."""

from typing import NamedTuple

import numpy as np

from meshdepth.analysis.evaluate import depth_at
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import topology_of
from meshdepth.solvers.solution import Solution


class Sampling(NamedTuple):
    """Conforming simplices with the depth at their points, of which the given ones come first."""

    points: Floats
    values: Floats
    simplices: dict[int, Indices]  # by dimension
    parents: dict[int, Indices]  # the row of the given cell that each lies in


def sampling_of(field: Solution) -> Sampling:
    """The field's own cells."""
    simplices = topology_of(field.mesh).simplices
    parents = {k: np.arange(len(cells)) for k, cells in simplices.items()}
    return Sampling(field.mesh.points, field.values, simplices, parents)


def sampling_on(field: Solution, points: Floats, cells: Indices) -> Sampling:
    """Any simplices that lie in the mesh, such as a cut through a solid."""
    k = cells.shape[1] - 1
    return Sampling(points, depth_at(field, points), {k: cells}, {k: np.arange(len(cells))})
