"""The peaks among the vertices, their basins, and the passes between them.

Every vertex climbs to its highest neighbor until it reaches a peak, which sorts the mesh into basins.
The basins are then merged across their passes, highest pass first. Where two meet, the lower peak ends,
and its prominence is its height above that pass.
"""

from functools import reduce
from itertools import combinations

import numpy as np

from meshdepth.analysis.between.costs import free_cells
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import topology_of
from meshdepth.solvers.solution import Solution, problem_of

_ROUNDING = 1e-12  # of the largest depth
_RIPPLE = 1e-3  # of a peak's own depth: what a solver may leave on a plateau


class Basins:
    """The basins of a field. In here a vertex is known by its rank in depth, which also breaks ties.

    Attributes
    ----------
    real : ndarray of bool
        Per peak, lowest first: it has a prominence, and a top that the limit has not cut off.
    resolved : ndarray of bool
        It is also more than the mesh's noise.
    heights : ndarray
        The depth of each peak.
    """

    def __init__(self, field: Solution) -> None:
        self._field, topology, limit = field, topology_of(field.mesh), problem_of(field).limit
        values = np.nan_to_num(field.values, nan=0.0, posinf=limit if limit < np.inf else 0.0)
        self._order = np.argsort(values * topology.in_use)
        self._heights = (values * topology.in_use)[self._order]
        self._ranks = np.empty(len(values), np.int32)
        self._ranks[self._order] = np.arange(len(values), dtype=np.int32)
        self._blocks = [
            self._ranks[cells if free_cells(field)[k].all() else cells[free_cells(field)[k]]]
            for k, cells in topology.simplices.items()
        ]

        tops = _climb(self._blocks, len(values))
        tops[self._heights <= 0] = -1  # the ground: no basin, and no way between basins
        self._peaks = np.flatnonzero(tops == np.arange(len(values)))
        self._basins = np.where(tops >= 0, np.searchsorted(self._peaks, tops), -1)
        self._pairs, self._crossings = _crossings(self._blocks, self._basins)
        self.heights = self._heights[self._peaks]

        passes, self._absorbed_by = _merge(self.heights, self._pairs, self._crossings)
        prominences = self.heights - np.where(passes >= 0, self._heights[passes], 0.0)
        self._flat = prominences <= _ROUNDING * self._heights[-1]
        self.real = ~self._flat & np.isfinite(field.values[self._order[self._peaks]])
        likely = self.real & (prominences > _RIPPLE * self.heights)
        self.resolved = likely.copy()
        self.resolved[likely] = self._rise_above_noise(self._peaks[likely], passes[likely])
        self.resolved[-1:] = self.real[-1:]

    def prominences(self, depths: Floats) -> Floats:
        """The prominence of each peak, if they have these depths."""
        passes, _ = _merge(depths, self._pairs, self._crossings)
        return depths - np.where(passes >= 0, self._heights[passes], 0.0)

    def owners(self, cells: Indices) -> Indices:
        """The resolved peak that each cell lies under, or -1. Noise leaves its basin to what absorbs it."""
        keepers = _roots(np.where(self.resolved, np.arange(len(self._peaks)), self._absorbed_by))
        owners = np.append(np.where(self.resolved[keepers], keepers, -1), -1)
        return owners[self._basins[reduce(np.maximum, self._ranks[cells].T)]]

    def vertices(self) -> Indices:
        """The point of the mesh for each peak. On a plateau, the one nearest to its middle."""
        vertices, floors = self._order[self._peaks], np.append(self.heights * (1 - _ROUNDING), np.inf)
        level = np.flatnonzero(self._heights >= floors[self._basins])
        keepers = _roots(np.where(self._flat, self._absorbed_by, np.arange(len(vertices))))
        owners = keepers[self._basins[level]]
        on_top = self.real[owners] & (self._heights[level] >= floors[owners])
        level, owners = self._order[level[on_top]], owners[on_top]
        points, counts = self._field.mesh.points[level], np.bincount(owners)[owners]
        middles = np.column_stack([np.bincount(owners, column)[owners] / counts for column in points.T])
        farthest_first = np.argsort(-np.linalg.norm(points - middles, axis=1), kind="stable")
        vertices[owners[farthest_first]] = level[farthest_first]
        return vertices

    def _rise_above_noise(self, peaks: Indices, passes: Indices) -> Mask:
        """Mask of the peaks that are more than the mesh's noise.

        A ridge runs between the vertices, so a walk along edges dips below it by up to the change of depth
        over one cell. A peak must rise higher than that, and hold a whole cell above its pass. Curves have
        no ridges, and so no such noise.
        """
        field, order, heights = self._field, self._order, self._heights
        marked = np.zeros(len(heights), bool)
        marked[peaks] = marked[passes[passes >= 0]] = True
        change, shoulder = np.zeros(len(heights)), np.zeros(len(heights))
        for cells in self._blocks:
            near = cells[reduce(np.logical_or, marked[cells].T)]
            corners = heights[near]
            if cells.shape[1] == 2:
                np.maximum.at(shoulder, near, corners)
                continue
            low, high = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
            # Corners on two sides of a ridge are equally deep. Their gradients tell what lies between them.
            points, gradients = field.mesh.points[order[near]], np.nan_to_num(field.gradient[order[near]])
            rise = np.einsum("cid,cijd->cij", gradients, points[:, None] - points[:, :, None]).max(axis=2)
            np.maximum.at(change, near, np.max([high - corners, corners - low, rise], axis=0))
            np.maximum.at(shoulder, near, np.broadcast_to(low, near.shape))
        level, noise = (np.where(passes >= 0, at_vertex[passes], 0.0) for at_vertex in (heights, change))
        return (heights[peaks] > level + noise) & (shoulder[peaks] > level)


def _climb(blocks: list[Indices], count: int) -> Indices:
    """The peak that each vertex reaches by always moving to its highest neighbor."""
    above = np.arange(count, dtype=np.int32)
    for cells in blocks:
        highest = reduce(np.maximum, cells.T)
        for corner in cells.T:
            np.maximum.at(above, corner, highest)
    return _roots(above)


def _roots(parents: Indices) -> Indices:
    while not np.array_equal(grandparents := parents[parents], parents):
        parents = grandparents
    return parents


def _crossings(blocks: list[Indices], basins: Indices) -> tuple[Indices, Indices]:
    """The pairs of peaks whose basins touch, and the highest pass between each pair, highest first."""
    edges = []
    for cells in blocks:
        first, *others = basins[cells].T
        divided = cells[reduce(np.logical_or, (other != first for other in others))]
        edges.append(divided[:, list(combinations(range(cells.shape[1]), 2))].reshape(-1, 2))
    ends = np.concatenate(edges)
    pairs, passes = np.sort(basins[ends], axis=1).astype(np.int64), ends.min(axis=1)
    crossing = np.flatnonzero((pairs[:, 0] != pairs[:, 1]) & (pairs[:, 0] >= 0))
    crossing = crossing[np.argsort(-passes[crossing])]
    _, first = np.unique(pairs[crossing] @ [len(basins), 1], return_index=True)
    highest = crossing[np.sort(first)]
    return pairs[highest], passes[highest]


def _merge(heights: Floats, pairs: Indices, passes: Indices) -> tuple[Indices, Indices]:
    """Per peak, its pass to a higher one (-1 if there is none), and that one."""
    own_pass, absorbed_by = np.full(len(heights), -1), np.arange(len(heights))
    leaders, standings = list(range(len(heights))), np.argsort(np.argsort(heights, kind="stable")).tolist()

    def leader(peak: int) -> int:
        while leaders[peak] != peak:
            leaders[peak] = leaders[leaders[peak]]
            peak = leaders[peak]
        return peak

    for (one, other), vertex in zip(pairs.tolist(), passes.tolist(), strict=True):
        lower, higher = sorted((leader(one), leader(other)), key=standings.__getitem__)
        if lower != higher:
            leaders[lower] = absorbed_by[lower] = higher
            own_pass[lower] = vertex
    return own_pass, absorbed_by
