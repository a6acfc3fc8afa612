"""A quick guess, without a second solve, at what a mesh that is too coarse has cost the depth.

It probes a few of the cells, and looks closely only where something seems amiss.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from meshdepth.adaptive.features import Formulas, Samples
from meshdepth.adaptive.probes import Function, along_trail, probe_weights, rows_around, surprises, trail_of
from meshdepth.arrays import Floats, Indices
from meshdepth.density.tensors import unchecked_tensors
from meshdepth.mesh.core import provenance_of, topology_of
from meshdepth.mesh.topology import faces_of
from meshdepth.solvers.solution import Solution, problem_of

SERIOUS = 0.05  # of the largest depth
_FEWEST_PROBES, _MOST_PROBES, _VERTICES_PER_PROBE = 256, 4096, 32
_CLOSE_PROBES = 128  # in each cell that is looked into
_MOST_CUES = 8
_OUTLIER = 10.0  # times the surprise that few cells exceed
_ACROSS = 0.7  # Edges cross the rim of a boundary at a slant, so the way to it is about this share of them.


class Doubt(NamedTuple):
    """A likely error of the depth, its cause and its place."""

    error: float
    cause: str
    place: Floats


class Survey:
    """The doubts that some evenly chosen cells raise."""

    def __init__(self, solution: Solution, deepest: float):
        mesh, problem = solution.mesh, problem_of(solution)
        self.solution, self.deepest, self.cost = solution, deepest, problem.cost
        self.points, self.cells = mesh.points, topology_of(mesh).simplices[mesh.dimension]
        self.probes = min(max(len(self.points) // _VERTICES_PER_PROBE, _FEWEST_PROBES), _MOST_PROBES)
        self.some = self.cells[:: -(-len(self.cells) // self.probes)]
        self.corners = self.points.take(self.some, axis=0)
        self.sizes = _sizes(self.corners)
        # Steps are taken to be as long as in the direction where the metric makes them shortest.
        tensors = None if problem.metric is None else problem.metric.at_points
        typical = tensors if tensors is None or tensors.ndim == 2 else tensors[self.some[:, 0]].mean(axis=0)
        self.stretch = 1.0 if typical is None else float(np.linalg.eigvalsh(typical)[0] ** 0.5)

    def of_geometry(self) -> Iterator[Doubt]:
        """The boundary of the mesh falls short of the true curve by the sag of its edges."""
        geometry, chosen = provenance_of(self.solution.mesh).geometry, self.solution.boundary
        assert geometry
        for k, faces in geometry.cells.items():
            step = -(-len(faces) // 32)
            ends, entities = faces[::step, :2], geometry.entities[k][::step]
            corners, cost = self.points[ends], self.stretch * self.cost.at_points[ends].min(axis=1)
            is_long = cost * _sizes(corners) > 4 * SERIOUS * self.deepest
            if len(rows := np.flatnonzero(is_long & chosen[ends].all(axis=1))):
                places = geometry.project(k, entities[rows], corners[rows])
                errors = np.nan_to_num(
                    cost[rows] * np.linalg.norm(places - corners[rows].mean(axis=1), axis=1)
                )
                yield Doubt(0.7 * errors.max(), "the curved boundary", places[errors.argmax()])

    def of_cost(self, formulas: Formulas) -> Iterator[Doubt]:
        """What the cost does between the vertices: all over, along a thin channel or wall, or at a spot."""
        assert formulas.cost
        k, sizes, serious = self.some.shape[1] - 1, self.sizes, SERIOUS * self.deepest
        at_corners = self._at_corners(formulas.cost, self.some)
        weights = probe_weights(k, self.probes // len(self.some))
        gaps, linear = surprises(formulas.cost, self.corners, at_corners, weights), at_corners @ weights.T
        if not (is_reached := self.solution.values.take(self.some[:, 0]) + linear[:, 0] < np.inf).all():
            gaps[~is_reached] = linear[~is_reached] = 0.0
        largest, measures = np.abs(gaps).max(axis=1), sizes**k
        oddest, share = largest.argmax(), (measures @ np.abs(gaps)).sum() / (measures @ linear).sum()
        yield Doubt(0.8 * min(share, 1.0) * self.deepest, "the density", self.corners[oddest, 0])

        if k > 1 and (np.abs(gaps) > 0.7 * linear).any():
            least, costs = at_corners.min(axis=1), linear + gaps
            is_unseen = (costs.min(axis=1) < 0.3 * least) | (costs.max(axis=1) > 9 * at_corners.max(axis=1))
            if len(places := self.corners[is_unseen & is_reached, 0]) > 1:
                length = self.stretch * np.linalg.norm(np.ptp(places, axis=0))
                yield Doubt(np.median(least[is_unseen & is_reached]) * length / 4, "the density", places[0])

        errors, rank = self.stretch * largest * sizes, max(len(largest) - 8 - len(largest) // 100, 0)
        seeds = [self.some[errors.argmax()]] if errors.max() > serious else []
        # A lone surprise among smooth cells may be the foot of a peak.
        if (
            serious / 100 > errors[oddest] > 1e-12 * serious
            and largest[oddest] > _OUTLIER * np.sort(largest)[rank]
        ):
            seeds.append(self.some[oddest])
        if self.cost.at_points[peak := self.cost.at_points.argmax()] > 2 * at_corners.max():
            seeds.append(np.array([peak]))
        for seed in seeds:
            rows = rows_around(self.cells, seed, len(self.points))
            yield from self._of_spot(formulas.cost, rows, probe_weights(k, _CLOSE_PROBES))
        for trail in self._trails(formulas.cost_cues):
            close = formulas.cost(trail[np.abs(trail - trail[-1]).max(axis=1) < sizes.mean()])
            if not np.ptp(close) * self.stretch * sizes.mean() < serious:
                yield from self._of_spot(formulas.cost, *along_trail(self.points, self.cells, trail))

    def of_boundary(self, formulas: Formulas) -> Iterator[Doubt]:
        """The depth starts from the last vertex inside the boundary, and not at all from a part with none."""
        assert formulas.boundary
        crossings = self.stretch * self.sizes * self.cost.at_points.take(self.some[:, 0])
        selected = self.solution.boundary
        # A formula such as x < 0.1 that picks only points of the mesh's own boundary means that wall.
        if crossings.max() > SERIOUS * self.deepest and (selected & ~self.solution.mesh.boundary).any():
            cells = self.cells[:: -(-len(self.cells) // (8 * self.probes))]
            inside = sum(selected.take(corner).view(np.uint8) for corner in cells.T)
            ends = faces_of(cells[(inside > 0) & (inside < cells.shape[1])][:32], 2).T
            crossing, gaps = Samples(formulas, self.points, self.cost.at_points, selected).gaps(ends)
            if len(gaps):
                place = self.points[ends[:, crossing[gaps.argmax()]]].mean(axis=0)
                yield Doubt(_ACROSS * self.stretch * gaps.max(), "the boundary", place)

        chosen = self.points[np.flatnonzero(selected)[:: 1 + len(self.points) // 10_000]]
        for trail in self._trails(formulas.boundary_cues, chosen):
            if problem_of(self.solution).start is None and formulas.boundary(trail).any():
                rows, weights = along_trail(self.points, self.cells, trail)
                places = (weights @ self.points[self.cells[rows]]).reshape(-1, trail.shape[1])
                if len(hits := np.flatnonzero(formulas.boundary(places))):
                    depths = self.solution.values[self.cells[rows[hits // len(trail)]]].min(axis=1)
                    yield Doubt(depths.min(), "the boundary", places[hits[depths.argmin()]])

    def of_metric(self, metric_at: Callable[[Floats], Any]) -> Iterator[Doubt]:
        """The mean of tensors that turn within a cell makes its short direction too long."""
        metric, middles = problem_of(self.solution).metric, self.corners.mean(axis=1)
        assert metric
        true = unchecked_tensors(self.solution.mesh, metric_at(middles))
        linear = metric.at_points if metric.at_points.ndim == 2 else metric.at_points[self.some].mean(axis=1)
        ratios = np.linalg.eigvals(np.linalg.solve(true, linear[..., : true.shape[-1], : true.shape[-1]]))
        misfits = np.abs(np.sqrt(ratios.real) - 1).max(axis=1)
        misfits[~np.isfinite(self.solution.values[self.some[:, 0]])] = 0.0
        share = np.average(misfits, weights=self.sizes ** (self.some.shape[1] - 1))
        yield Doubt(share / (1 + share) * self.deepest, "the metric", middles[misfits.argmax()])

    def _of_spot(self, cost_at: Function, rows: Indices, weights: Floats) -> Iterator[Doubt]:
        """A bump is about as costly to climb as its height times half its width."""
        is_reached = np.isfinite(self.solution.values[self.cells[rows]]).all(axis=1)
        if not is_reached.any():
            return
        corners, at_corners = self.points[self.cells[rows]], self._at_corners(cost_at, self.cells[rows])
        gaps, places = np.abs(surprises(cost_at, corners, at_corners, weights)), weights @ corners
        heights, peaks = gaps.max(axis=1), places[np.arange(len(rows)), gaps.argmax(axis=1)]
        radii = np.linalg.norm(places - peaks[:, None], axis=2).max(
            axis=1, where=2 * gaps > heights[:, None], initial=0
        )
        errors = is_reached * self.stretch * heights * np.minimum(radii, _sizes(corners) / 3)
        # However long the cells, the depth is off by no greater share than the cost.
        errors = np.fmin(errors, heights / at_corners.min(axis=1) * self.deepest)
        yield Doubt(errors.max(), "the density", peaks[errors.argmax()])

    def _at_corners(self, cost_at: Function, cells: Indices) -> Floats:
        if self.cost.at_corners is None:
            return self.cost.at_points.take(cells)
        return cost_at(self.points[cells.ravel()]).reshape(cells.shape)

    def _trails(self, cues: Sequence[Function], *witnesses: Floats) -> Iterator[Floats]:
        """A trail for each cue that is negative at no corner and no witness: what it marks was not seen."""
        starts = self.corners[:, 0]
        for cue in cues[:_MOST_CUES]:
            if not any((cue(points) < 0).any() for points in (starts, *witnesses)):
                spacing = np.ptp(starts, axis=0).max() / len(starts) ** (1 / (self.some.shape[1] - 1))
                yield trail_of(cue, starts, 4 * spacing)


def _sizes(corners: Floats) -> Floats:
    """The root mean square of the lengths of the edges at the first corner."""
    spans = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.einsum("ijk,ijk->i", spans, spans) / spans.shape[1])
