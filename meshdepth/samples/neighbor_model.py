"""The depth on the neighbor graph of a sample, and its extension to new points."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from meshdepth.arrays import Floats, Mask
from meshdepth.density.cost import cost_function
from meshdepth.errors import OptionError
from meshdepth.samples.log_cost import LogCost
from meshdepth.samples.metric import Neighbors, Sites
from meshdepth.samples.neighbor_density import default_neighbors, intrinsic_dimension, log_density, smoothed
from meshdepth.samples.rim import RIM_NEIGHBORS, RimTest, find_rim
from meshdepth.samples.schemes import both_ways, march_cloud, march_to_new_points, steps_to

_SAME_PLACE = 1e-7  # of the size of a neighborhood
_POINTS_PER_BATCH = 50_000


@dataclass(frozen=True)
class GraphOptions:
    """The options of `cloud_depth`, already checked."""

    alpha: float | str
    phi: Callable[..., Any] | None
    scheme: str
    neighbors: int | None = None
    radius: float | None = None
    dimension: int | None = None


def checked_count(count: object, name: str) -> int | None:
    """A positive whole number, or None."""
    if count is None:
        return None
    if isinstance(count, bool) or not isinstance(count, Integral) or int(count) < 1:
        raise OptionError(f"{name} is {count!r}. Give a whole number of at least 1, or leave it out.")
    return int(count)


class NeighborModel:
    """Solves on construction. ``density``, ``boundary`` and the attributes have one entry per site.

    Without a ``boundary`` it is the rim, together with the share ``thin_share`` of least density.

    Attributes
    ----------
    depth, cost, log_density, boundary : ndarray
    radii : ndarray
        The size of each site's neighborhood.
    closed_pieces : int
        The number of pieces that have no rim, where the thinnest point had to stand in.
    """

    def __init__(
        self,
        sites: Sites,
        options: GraphOptions,
        *,
        density: Floats | None = None,
        boundary: Mask | None = None,
        thin_share: float = 0.0,
    ) -> None:
        self.sites, self._options = sites, options
        self.neighbors = min(options.neighbors or default_neighbors(len(sites)), len(sites) - 1)
        # The dimension and the rim have neighborhoods of their own, whatever the graph is.
        self._surveyed = max(default_neighbors(len(sites)), min(RIM_NEIGHBORS, len(sites) // 4))
        near = sites.neighbors(max(self.neighbors, self._surveyed))
        survey = near.nearest(self._surveyed)
        self.dimension = options.dimension or intrinsic_dimension(survey, sites.column_count)
        joined = near.nearest(self.neighbors)
        self._rough = log_density(joined, sites.counts, self.dimension, at_sites=True)
        self.log_density = smoothed(joined, self._rough, self._rough)
        if density is None:
            self._log_cost: LogCost | None = LogCost(
                self.log_density, options.alpha, options.phi, self.dimension
            )
            self.cost = self._log_cost(self.log_density)
        else:
            self._log_cost = None
            self.cost = cost_function(options.alpha, options.phi, self.dimension)(density)
        lengths, self.radii = self._steps(near, None)
        lengths = both_ways(lengths)
        self._rim: RimTest | None = None
        self._thin = np.quantile(self.log_density, thin_share) if thin_share else -np.inf
        self.closed_pieces = 0
        gaps = self._detect_boundary(survey, lengths) if boundary is None else np.where(boundary, 0.0, np.inf)
        self.boundary, known = gaps == 0, _cost_of_crossing(gaps, self.cost)
        self.depth = march_cloud(lengths, self.cost, known, options.scheme, self.dimension, self.radii)

    def evaluate(self, rows: Floats) -> tuple[Floats, Floats]:
        """The depth and the cost at new points, each as if it alone had joined the sample."""
        depth, cost = np.empty((2, len(rows)))
        for start in range(0, len(rows), _POINTS_PER_BATCH):
            batch = slice(start, start + _POINTS_PER_BATCH)
            depth[batch], cost[batch] = self._evaluate_batch(rows[batch])
        return depth, cost

    def _evaluate_batch(self, rows: Floats) -> tuple[Floats, Floats]:
        near = self.sites.nearest(rows, max(self.neighbors, self._surveyed))
        nearest = near.indices[:, 0]
        depth, cost = self.depth[nearest], self.cost[nearest]
        is_new = near.distances[:, 0] > _SAME_PLACE * near.distances[:, -1].clip(max=self.radii[nearest])
        if is_new.any():
            depth[is_new], cost[is_new] = self._solve_at(rows[is_new], near.of(is_new))
        return depth, cost

    def _solve_at(self, rows: Floats, near: Neighbors) -> tuple[Floats, Floats]:
        nearest = near.indices[:, 0]
        joined = near.nearest(self.neighbors)
        estimate = smoothed(joined, log_density(joined, self.sites.counts, self.dimension), self._rough)
        cost = self._log_cost(estimate) if self._log_cost else self.cost[nearest]
        lengths, radii = self._steps(near, rows)
        depth = march_to_new_points(
            lengths, (cost, self.cost), self.depth, self._options.scheme, self.dimension, radii
        )
        # Away from the sample there is nothing to cross, so distance from it must not add depth.
        is_away = np.isinf(depth) | (near.distances[:, 0] > self.radii[nearest])
        depth[is_away] = self.depth[nearest[is_away]]
        if self._rim is None:
            depth[self.boundary[nearest]] = 0.0
        else:
            gaps = self._rim(self.sites, near.nearest(self._surveyed), estimate, rows)
            gaps[estimate <= self._thin] = 0.0
            depth = np.minimum(depth, _cost_of_crossing(gaps, cost))
        return depth, cost

    def _steps(self, near: Neighbors, rows: Floats | None) -> tuple[sparse.csr_array, Floats]:
        """The lengths of the steps from new points, or else from the sites, and how far they reach."""
        if radius := self._options.radius:
            return self.sites.within(radius, rows), np.full(len(near.indices), radius)
        near = near.nearest(self.neighbors)
        return steps_to(near, len(self.sites)), near.distances[:, -1].copy()

    def _detect_boundary(self, near: Neighbors, lengths: sparse.csr_array) -> Floats:
        """The gap from each site straight to the outside; finite somewhere in every connected piece."""
        gaps, self._rim = find_rim(self.sites, near, self.log_density, self.dimension)
        gaps[self.log_density <= self._thin] = 0.0
        count, piece = connected_components(lengths, directed=False)
        is_closed = np.bincount(piece, np.isfinite(gaps), count) == 0
        thinnest_first = np.argsort(self.log_density, kind="stable")
        thinnest = thinnest_first[np.unique(piece[thinnest_first], return_index=True)[1]]
        gaps[thinnest[is_closed]] = 0.0
        self.closed_pieces = int(is_closed.sum())
        return gaps


def _cost_of_crossing(gaps: Floats, cost: Floats) -> Floats:
    return np.multiply(gaps, cost, out=np.full(len(gaps), np.inf), where=np.isfinite(gaps))
