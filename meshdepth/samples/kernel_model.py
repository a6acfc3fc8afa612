"""The depth of a kernel density estimate in up to three dimensions, solved on a grid of simplices.

The samples are binned, so the cost of the solve does not depend on their number.
"""

from collections.abc import Callable, Iterator
from itertools import permutations, product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial import KDTree

from meshdepth.arrays import Floats, Mask
from meshdepth.mesh.core import Mesh
from meshdepth.samples.log_cost import LogCost
from meshdepth.samples.metric import Neighbors, Sites
from meshdepth.samples.neighbor_density import log_density
from meshdepth.solve import depth as mesh_depth

# Every path goes on a little past the boundary, which keeps the samples out there in order.
MARGIN_IN_BANDWIDTHS = 0.1

_MOST_NODES = 4_000_000
_NODES_PER_BANDWIDTH = {1: 8.0, 2: 3.0, 3: 1.5}
# The bandwidth is the median radius that holds this many times n^(4 / (d + 4)) samples. That is Scott's
# rate, on the scale of the features of the sample rather than of its whole spread.
_SAMPLES_PER_BANDWIDTH = {1: 0.2, 2: 0.12, 3: 0.15}
_BANDWIDTH_IN_STEPS = 0.7  # Narrower kernels would make each rounded value a cluster of its own.
_PROBES = 1000
_REFERENCE_SAMPLES = 20_000
_TAIL_NEIGHBORS = 8
_FAINT = 0.05  # of the peak of one kernel: the least density that is told from none


class Grid(NamedTuple):
    """Equally spaced nodes in a box, numbered in C order."""

    corner: Floats
    spacing: float
    shape: tuple[int, ...]

    def corners_around(self, points: Floats) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """For each corner of the cubes that hold the points, its node and multilinear weight; 0 outside."""
        position = np.ascontiguousarray((points - self.corner).T) / self.spacing
        is_inside = ((position >= 0) & (position < np.array(self.shape)[:, None] - 1)).all(axis=0)
        fraction, cube = np.modf(np.where(is_inside, position, 0.0))
        first = np.ravel_multi_index(tuple(cube.astype(np.int64)), self.shape)
        for offset in product((0, 1), repeat=len(self.shape)):
            weight = np.where(np.array(offset)[:, None], fraction, 1 - fraction).prod(axis=0) * is_inside
            yield first + np.ravel_multi_index(offset, self.shape), weight

    def mesh_around(self, marked: Mask) -> tuple[Mesh, NDArray[np.int64]]:
        """The cubes that touch a marked node, cut into simplices, and the node of each mesh point."""
        dimension = len(self.shape)
        cubes = np.flatnonzero(ndimage.maximum_filter(marked, size=2, origin=-1, mode="constant"))
        strides = [int(np.prod(self.shape[axis + 1 :])) for axis in range(dimension)]
        # Kuhn's simplices, one per order of the axes, have no obtuse angle.
        walks = np.array([np.cumsum([0, *order]) for order in permutations(strides)])
        nodes, cells = np.unique(cubes[:, None, None] + walks, return_inverse=True)
        points = self.corner + self.spacing * np.column_stack(np.unravel_index(nodes, self.shape))
        return Mesh(points, cells.reshape(-1, dimension + 1)), nodes


def plan_grid(points: Floats, thin_share: float) -> tuple[Grid, float] | None:
    """A grid over all but the thinnest samples, and a bandwidth. None if no grid resolves the sample."""
    count, dimension = points.shape
    reference = _spread_out(points, _REFERENCE_SAMPLES)
    probes = _spread_out(reference, _PROBES)
    enclosed = _SAMPLES_PER_BANDWIDTH[dimension] * count ** (4 / (dimension + 4)) * len(reference) / count
    radii = KDTree(reference).query(probes, [min(max(round(enclosed), 4), len(reference))])[0][:, 0]
    radii = np.maximum(radii, _BANDWIDTH_IN_STEPS * _rounding_step(reference))
    bandwidth, widest = np.quantile(radii, [0.5, 1 - thin_share], method="lower")
    if bandwidth <= 1e-9 * np.ptp(probes):  # Most samples are repeats.
        return None
    dense = probes[radii <= widest * (1 + 1e-6)]
    sides = np.ptp(dense, axis=0) + 2 * (widest + 4 * bandwidth)
    spacing = max(
        bandwidth / _NODES_PER_BANDWIDTH[dimension], (sides.prod() / _MOST_NODES) ** (1 / dimension)
    )
    if spacing > bandwidth:
        return None
    shape = np.ceil(sides / spacing + 1e-6) + 1
    middle = (dense.min(axis=0) + dense.max(axis=0)) / 2
    return Grid(middle - spacing * (shape - 1) / 2, spacing, tuple(shape.astype(int))), bandwidth


class KernelModel:
    """Solves on construction. The boundary is the region of least density that holds ``thin_share``.

    With ``leaves_out``, each sample is judged by the density of the others, as a new point is.
    """

    _density: Floats | None = None  # at the nodes, if it leaves out

    def __init__(
        self,
        points: Floats,
        grid: Grid,
        bandwidth: float,
        alpha: float | str,
        phi: Callable[..., Any] | None,
        thin_share: float,
        leaves_out: bool,
    ) -> None:
        self._grid, self._dimension = grid, points.shape[1]
        density = _kernel_density(points, grid, bandwidth)
        at_samples = sum(density.flat[node] * weight for node, weight in grid.corners_around(points))
        self._kernel = _kernel_at_nodes(bandwidth / grid.spacing) / grid.spacing
        self._count = len(points)
        if leaves_out:
            at_samples = np.maximum(at_samples - self._own(points), _FAINT * self._own(points))
        self._thin = thin = np.quantile(at_samples, thin_share)
        is_dense = np.zeros(grid.shape, bool)
        interior = (slice(1, -1),) * self._dimension
        is_dense[interior] = density[interior] > thin * (1 + 1e-9)
        self._log_cost = LogCost(np.log([density.max()]), alpha, phi, self._dimension)
        mesh, self._nodes = grid.mesh_around(is_dense)
        cost, self._edge_cost = (
            self._log_cost(np.log(np.maximum(values, np.finfo(float).tiny)))
            for values in (density.flat[self._nodes], [thin])
        )
        # At whole numbers the many ties of a grid are exact, so that rounding cannot tip them.
        lattice = Mesh(np.column_stack(np.unravel_index(self._nodes, grid.shape)), mesh.cells)
        self._depth = grid.spacing * mesh_depth(lattice, cost, boundary=~is_dense.flat[self._nodes]).values
        self._reference = Sites(_spread_out(points, _REFERENCE_SAMPLES))
        if leaves_out:
            self._density = density.flat[self._nodes]

    def evaluate(self, points: Floats, is_new: Mask) -> tuple[Floats, Floats]:
        """The depth at any points, and the cost where their paths meet the boundary.

        Beyond the boundary that cost comes from the nearest samples, as the kernels soon fall to zero.
        """
        depth, cost = self._interpolate(self._depth, points), np.full(len(points), self._edge_cost)
        if self._density is not None:
            own = self._own(points) * ~is_new
            depth *= share_without(own, self._interpolate(self._density, points) - self._thin)
        for is_sample in False, True:
            beyond = (depth == 0) & (is_new != is_sample)
            count = min(_TAIL_NEIGHBORS, len(self._reference) - is_sample)
            near = self._reference.nearest(points[beyond], count + is_sample)
            near = Neighbors(near.indices[:, -count:], near.distances[:, -count:])
            cost[beyond] = self._log_cost(log_density(near, self._reference.counts, self._dimension))
        if self._density is not None and self._edge_cost > 0:
            # The two estimates differ, but nothing beyond the boundary may outrank what is inside.
            cost[depth == 0] /= np.hypot(1, cost[depth == 0] / self._edge_cost)
        return depth, cost

    @property
    def sites(self) -> Sites:
        """The samples, or an even part of them."""
        return self._reference

    def mesh(self) -> Mesh:
        """A mesh that covers all that is inside the boundary."""
        marked = np.zeros(self._grid.shape, bool)
        marked.flat[self._nodes] = self._depth > 0
        return self._grid.mesh_around(marked)[0]

    def _interpolate(self, values: Floats, points: Floats) -> Floats:
        result = np.zeros(len(points))
        for node, weight in self._grid.corners_around(points):
            place = np.searchsorted(self._nodes, node).clip(max=len(self._nodes) - 1)
            result += np.where(self._nodes[place] == node, weight * values[place], 0.0)
        return result

    def _own(self, points: Floats) -> Floats:
        """What a sample adds to the density at its own place, through being binned and interpolated."""
        fraction = np.mod((points - self._grid.corner) / self._grid.spacing, 1)
        apart = 2 * fraction * (1 - fraction)
        return (self._kernel[0] * (1 - apart) + self._kernel[1] * apart).prod(axis=1) / self._count


def share_without(own: Floats, excess: Floats) -> Floats:
    """How much of the depth is left without a sample's ``own`` density.

    Near the boundary, where this matters, the depth grows as the ``excess`` of the density over that there.
    """
    return 1 - np.divide(own, excess, out=np.ones(len(own)), where=excess > own)


def _kernel_at_nodes(width: float) -> Floats:
    """The weights that a Gaussian of this ``width``, in nodes, gives to its own node and to the next."""
    return np.exp(-0.5 * (np.arange(2) / width) ** 2) / (np.sqrt(2 * np.pi) * width)


def _rounding_step(points: Floats) -> float:
    """The usual gap between distinct points if most are tied, else 0. One heap, as of zeros, is no sign."""
    sites = Sites(points)
    counts = np.sort(sites.counts)[:-1]
    if 2 * counts[counts > 1].sum() <= counts.sum():
        return 0.0
    return float(np.median(sites.neighbors(1).distances[sites.of_row]))


def _kernel_density(points: Floats, grid: Grid, bandwidth: float) -> Floats:
    size = int(np.prod(grid.shape))
    binned = sum(np.bincount(node, weight, size) for node, weight in grid.corners_around(points))
    smooth = ndimage.gaussian_filter(
        np.reshape(binned, grid.shape), bandwidth / grid.spacing, mode="constant"
    )
    return smooth / (len(points) * grid.spacing ** len(grid.shape))


def _spread_out(points: Floats, count: int) -> Floats:
    """At most ``count`` of the points, evenly through their order along the first axis."""
    if len(points) <= count:
        return points
    ranks = ((np.arange(count) + 0.5) * len(points) / count).astype(int)
    return points[np.argsort(points[:, 0], kind="stable")[ranks]]
