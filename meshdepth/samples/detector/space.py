"""The depth of a sample in free space: a frame, a depth in it, and the factors that demote strays."""

import dataclasses
from functools import cached_property
from typing import Any, Self

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.density.observed import THIN_SHARE
from meshdepth.errors import DataError
from meshdepth.field import DepthField
from meshdepth.samples.detector.bags import field_of_scores
from meshdepth.samples.detector.known import Known
from meshdepth.samples.detector.remoteness import STEEP, Remoteness, evenly_outward, falling_beyond
from meshdepth.samples.kernel_model import MARGIN_IN_BANDWIDTHS, KernelModel, plan_grid
from meshdepth.samples.metric import Sites
from meshdepth.samples.neighbor_model import GraphOptions, NeighborModel
from meshdepth.samples.whitening import Frame, fit_frame, rounding_clusters, scaled_frame

# The graph gets a longer margin than the kernels, because in many dimensions it is only a few steps across.
_MARGIN_IN_NEIGHBORHOODS = 3.0
_HALVING_DEPARTURE = 0.01  # in standard deviations
# Whitening gives noise the same weight as structure, and in a wide table most directions are noise.
_MOST_TO_WHITEN = 10
_LEAST_FOR_CLUSTERS = 60


@dataclasses.dataclass(eq=False)
class SpaceModel:
    """A detector's model where it has no domain. The defaults are for one that release 0.1 pickled."""

    frame: Frame
    depths: KernelModel | NeighborModel
    margin: float
    known: Known = dataclasses.field(default_factory=Known)
    remoteness: Remoteness | None = None
    # If the frame does not whiten: one that does, and the distance that nine in ten samples stay within.
    mahalanobis: tuple[Frame, float] | None = None

    @classmethod
    def fit(cls, rows: Floats, options: GraphOptions, affine_invariant: bool) -> tuple[Self, Floats]:
        """The model, and the scores of its own samples."""
        frame, mahalanobis = fit_frame(rows, affine_invariant), None
        if affine_invariant and frame.rank > _MOST_TO_WHITEN:
            mahalanobis = frame, float(np.quantile(np.linalg.norm(frame(rows), axis=1), 0.9))
            frame = scaled_frame(rows, frame)
        elif 1 < frame.rank <= 3 and frame.whitened_rows >= _LEAST_FOR_CLUSTERS:
            frame = rounding_clusters(frame, evenly_outward(frame(rows)))
        points = frame(rows)
        known = Known(points)
        is_new = np.full(len(rows), not known)
        # Among many columns, a sum of differences keeps near and far better apart than one of their squares.
        remoteness = Remoteness(points, "cityblock" if mahalanobis else "euclidean")
        nearness = remoteness(points)
        depths: KernelModel | NeighborModel
        on_mesh = frame.rank <= 3 and options.neighbors is None
        # A far group would only stretch the grid.
        if on_mesh and (plan := plan_grid(points[nearness > 1e-3], THIN_SHARE)):
            depths = KernelModel(points, *plan, options.alpha, options.phi, THIN_SHARE, bool(known))
            margin = MARGIN_IN_BANDWIDTHS * plan[1]
            depth, cost = depths.evaluate(points, is_new)
        else:
            sites = Sites(points, least=2)
            depths = NeighborModel(sites, options, thin_share=THIN_SHARE)
            margin = _MARGIN_IN_NEIGHBORHOODS * np.median(depths.radii)
            depth, cost = depths.depth[sites.of_row], depths.cost[sites.of_row]
        model = cls(frame, depths, margin, known, remoteness, mahalanobis)
        return model, (depth + margin * cost) * nearness * model._conformity(rows, is_new)

    def scores(self, rows: Floats) -> Floats:
        """The scores of any rows."""
        points = self.frame(rows)
        is_new = self.known.is_new(points)
        points = self._joined(self.frame, points, is_new)
        if isinstance(self.depths, KernelModel):
            depth, cost = self.depths.evaluate(points, is_new)
        else:
            depth, cost = self.depths.evaluate(points)
        nearness = self.remoteness(points) if self.remoteness else 1.0
        return (depth + self.margin * cost) * nearness * self._conformity(rows, is_new)

    @cached_property
    def field(self) -> DepthField:
        """The scores on a grid over the columns."""
        if (columns := len(self.frame.center)) > 3:
            raise DataError(
                f"The detector has {columns} columns, and centers and regions take at most three. "
                "Fit it to fewer, or take the rows with the largest depth_."
            )
        return field_of_scores(self.depths, self.frame, self.scores)

    def level_holding(self, share: float) -> float:
        """The level of the `field` that this share of the samples reaches."""
        sites = self.depths.sites
        depths = self.field(self.frame.rows_at(sites.points))
        return float(np.quantile(depths, 1 - share, weights=sites.counts, method="inverted_cdf"))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "field"}

    def _joined(self, frame: Frame, points: Floats, is_new: Mask) -> Floats:
        return frame.joined(points, is_new) if self.known else points

    def _conformity(self, rows: Floats, is_new: Mask) -> Floats:
        """A row that breaks a relation among the columns is an outlier, wherever it projects."""
        factors = 1 / (1 + (self.frame.departure(rows) / _HALVING_DEPARTURE) ** 2)
        if self.mahalanobis is None:
            return factors
        white, usual = self.mahalanobis
        distances = np.linalg.norm(self._joined(white, white(rows), is_new), axis=1)
        return factors * falling_beyond(usual, distances, STEEP)
