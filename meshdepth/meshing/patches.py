"""The curves and surfaces that a mesh stands for, in a form that needs no gmsh and can be pickled.

A CAD entity that is not round is kept as its values on an even grid of its parameters. The quintic spline
through them is within about 1e-8 of its extent wherever it is smooth, whatever the mesh.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import positions_by_value

_DEGREE = 5
# The spline is off by some thousandths of the samples' sixth differences.
_SIXTH_DIFFERENCE = 1e-6
_FIRST_INTERVALS = 11  # a prime, so that it seldom falls in step with a wave
_SEEDS = 2000
_NEWTON_STEPS = 7


@dataclass(frozen=True, eq=False)
class Round:
    """A cylinder about a unit axis; with an axis of zero, a sphere, or one of its great circles."""

    center: Floats
    axis: Floats
    radius: float

    def nearest(self, points: Floats, reach: Floats | None = None) -> Floats:
        """The nearest point on it to each of these."""
        feet = self.center + np.outer((points - self.center) @ self.axis, self.axis)
        lengths = np.linalg.norm(points - feet, axis=1, keepdims=True)
        return feet + (points - feet) * (self.radius / np.where(lengths > 0, lengths, np.nan))


@dataclass(frozen=True, eq=False)
class Spline:
    """The curve or surface through a grid of samples, shape (n, 3) or (n, m, 3). Parameters span [0, 1]."""

    samples: Floats

    def nearest(self, points: Floats, reach: Floats) -> Floats:
        """The nearest point on it to each of these, which is expected within their ``reach``."""
        tree = self._seeds[-1]
        found = self._descend(points, tree.query(points)[1], reach)
        # The nearest seed may lie across a seam, or on the other side of a thin blade.
        doubtful = np.flatnonzero(np.linalg.norm(found - points, axis=1) > reach)
        if len(doubtful):
            targets, seeds = points[doubtful], tree.query(points[doubtful], [2, 3, 4, 6])[1]
            tries = np.stack(
                [found[doubtful], *(self._descend(targets, own, reach[doubtful]) for own in seeds.T)]
            )
            best = np.linalg.norm(tries - targets, axis=2).argmin(axis=0)
            found[doubtful] = tries[best, np.arange(len(doubtful))]
        return found

    def _descend(self, points: Floats, seeds: Indices, reach: Floats) -> Floats:
        """Gauss-Newton on the distance. The tangents at the seeds serve for the first steps."""
        parameters, found, inverses = (own[seeds] for own in self._seeds[:3])
        active = np.arange(len(points))
        for step in range(_NEWTON_STEPS):
            if step > 2:
                inverses[active] = self._inverse_tangents(parameters[active])
            steps = np.einsum("ijk,ik->ij", inverses[active], points[active] - found[active])
            parameters[active] = np.clip(parameters[active] + np.clip(steps, -0.1, 0.1), 0, 1)
            before, found[active] = found[active], self._spline(parameters[active])
            active = active[np.linalg.norm(found[active] - before, axis=1) > 0.05 * reach[active]]
            if not len(active):
                break
        return found

    def _inverse_tangents(self, parameters: Floats) -> Floats:
        """The matrices from a step in space to one of the parameters, damped just enough to pass a pole."""
        identity = np.eye(parameters.shape[1], dtype=int)
        tangents = np.stack([self._spline(parameters, nu=axis) for axis in identity], axis=1)
        gram = tangents @ tangents.swapaxes(1, 2)
        gram += identity * (1e-14 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-300)
        return np.linalg.solve(gram, tangents)

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import NdBSpline, make_interp_spline

        coefficients, knots = self.samples, []
        for axis, count in enumerate(self.samples.shape[:-1]):
            along = make_interp_spline(np.linspace(0, 1, count), coefficients, _DEGREE, axis=axis)
            coefficients = np.moveaxis(along.c, 0, axis)
            knots.append(along.t)
        return NdBSpline(tuple(knots), coefficients, _DEGREE)

    @cached_property
    def _seeds(self) -> tuple[Floats, Floats, Floats, Any]:
        """Evenly spread starts, off the seams and poles: parameters, points, inverse tangents and a tree."""
        from scipy.spatial import KDTree

        intervals = np.array(self.samples.shape[:-1]) - 1
        lengths = intervals * [
            np.linalg.norm(np.diff(self.samples, axis=axis), axis=-1).mean() for axis in range(len(intervals))
        ]
        spacing = (lengths.prod() / _SEEDS) ** (1 / len(lengths))
        counts = np.maximum(intervals, np.minimum(lengths / spacing, _SEEDS)).astype(int)
        parameters = _grid([(np.arange(count) + 0.5) / count for count in counts]).reshape(-1, len(counts))
        points = self._spline(parameters)
        return parameters, points, self._inverse_tangents(parameters), KDTree(points)

    def __getstate__(self) -> dict[str, Any]:
        return {"samples": self.samples}


Patch = Round | Spline


@dataclass(frozen=True, eq=False)
class Projection:
    """The ``project`` of a `Geometry` whose entities are indices into these patches."""

    patches: tuple[Patch, ...]

    def __call__(self, dimension: int, entities: Indices, ends: Floats) -> Floats:
        straight, lengths = ends.mean(axis=1), np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        curved = np.empty_like(straight)
        for entity, rows in positions_by_value(entities):
            curved[rows] = self.patches[entity].nearest(straight[rows], 0.02 * lengths[rows])
        # No arc up to a half circle bulges more. The edge is shorter than a gap in the CAD model, then.
        curved[np.linalg.norm(curved - straight, axis=1) > lengths / 2] = np.nan
        return curved


def sampled(evaluate: Callable[[Floats], Floats], lower: Floats, upper: Floats, most: int) -> Patch | None:
    """The patch of a parametrization within the bounds, from at ``most`` so many samples; None if flat."""
    intervals = np.full(len(lower), _FIRST_INTERVALS)
    while True:
        grid = _grid([np.linspace(*axis) for axis in zip(lower, upper, intervals + 1, strict=True)])
        samples = evaluate(grid.ravel()).reshape(*grid.shape[:-1], 3)
        if not np.isfinite(samples).all():
            return None
        points = samples.reshape(-1, 3)
        extent = float(np.linalg.norm(np.ptp(points, axis=0)))
        if (intervals == _FIRST_INTERVALS).all():
            if np.linalg.matrix_rank(points - points.mean(axis=0), 1e-9 * extent) <= len(lower):
                return None
            if round_patch := _round_through(samples, 1e-9 * extent):
                return round_patch
        roughness = np.array([abs(np.diff(samples, 6, axis)).max() for axis in range(len(intervals))])
        rough = roughness > _SIXTH_DIFFERENCE * extent
        if np.prod(intervals * (1 + rough) + 1) > most:
            rough &= roughness == roughness.max()
        intervals *= 1 + rough
        if not rough.any() or np.prod(intervals + 1) > most:
            return Spline(samples)


def _round_through(samples: Floats, tolerance: float) -> Round | None:
    """The circle, sphere or cylinder that the samples lie on, if any. A file may store it as a spline."""
    points = samples.reshape(-1, 3)
    axes = [np.zeros(3)]
    if samples.ndim == 3:
        chords = [samples[1, 0] - samples[0, 0], samples[0, 1] - samples[0, 0]]
        axes += [chord / np.linalg.norm(chord) for chord in chords if chord.any()]
    for axis in axes:
        across = (points - points.mean(axis=0)) @ (np.eye(3) - np.outer(axis, axis))
        squares = np.vecdot(across, across)
        # The least solution puts the center of a circle in its plane.
        center = np.linalg.lstsq(2 * across, squares - squares.mean(), rcond=1e-8)[0]
        radii = np.linalg.norm(across - center, axis=1)
        is_plane_or_surface = samples.ndim == 3 or np.linalg.matrix_rank(across, 10 * tolerance) == 2
        if is_plane_or_surface and np.ptp(radii) <= tolerance:
            return Round(points.mean(axis=0) + center, axis, float(radii.mean()))
    return None


def _grid(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
