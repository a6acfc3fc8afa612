"""A detector's scores as a field over the table's own columns, from which centers and regions are read."""

from collections.abc import Callable

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.problem import Problem
from meshdepth.field import DepthField
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.locate import locate
from meshdepth.mesh.measure import simplex_measures
from meshdepth.samples.kernel_model import Grid, KernelModel
from meshdepth.samples.neighbor_model import NeighborModel
from meshdepth.samples.whitening import Frame

_NODES = 30_000


def field_of_scores(
    model: KernelModel | NeighborModel, frame: Frame, score: Callable[[Floats], Floats]
) -> DepthField:
    """The scores, linear between the nodes of a grid. The density is that of the binned samples."""
    sites = model.sites
    grid = model.mesh() if isinstance(model, KernelModel) else _mesh_around(sites.points[model.depth > 0])
    mesh = Mesh(frame.rows_at(grid.points), grid.cells)
    # The samples beyond the grid count at its rim, so that a region's mass is a share of all.
    location = locate(grid, sites.points, anywhere=True)
    count, (cells,) = len(mesh.points), mesh.cells
    loads = np.bincount(location.corners.ravel(), (location.weights.T * sites.counts).T.ravel(), count)
    around = np.bincount(cells.ravel()) * simplex_measures(mesh.points, cells[:1]) / cells.shape[1]
    density = MeshFunction(mesh, loads / around / loads.sum())
    gradient, options = np.zeros(mesh.points.shape), {"method": "sampled"}
    return DepthField(mesh, score(mesh.points), gradient, mesh.boundary, Problem(density, density), options)


def _mesh_around(points: Floats) -> Mesh:
    dimension = points.shape[1]
    low, high = (points.min(axis=0), points.max(axis=0)) if len(points) else np.zeros((2, dimension))
    sides = high - low + (0.2 * (high - low).max() or 2.0)
    spacing = (sides.prod() / min(_NODES, 400**dimension)) ** (1 / dimension)
    shape = tuple(np.ceil(sides / spacing).astype(int) + 2)
    marked = np.pad(np.ones(np.subtract(shape, 2), bool), 1)
    return Grid((low + high - spacing * np.subtract(shape, 1)) / 2, spacing, shape).mesh_around(marked)[0]
