"""The curves and surfaces that a mesh stands for, in a form that needs no gmsh and can be pickled.

A CAD entity is kept as its values on an even grid of its parameters. The quintic spline through them is
within about 1e-8 of its extent wherever it is smooth, whatever the mesh.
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
_SEEDS = 2000
_NEWTON_STEPS = 4


@dataclass(frozen=True)
class Round:
    """The points whose first two or three coordinates have this length: a circle, cylinder or sphere."""

    radius: float
    coordinates: int

    def nearest(self, points: Floats, reach: Floats) -> Floats:
        """The nearest point on it to each of these."""
        projected = points.copy()
        radial = projected[:, : self.coordinates]
        lengths = np.linalg.norm(radial, axis=1, keepdims=True)
        radial *= np.divide(self.radius, lengths, out=np.full_like(lengths, np.nan), where=lengths > 0)
        return projected


@dataclass(frozen=True, eq=False)
class Spline:
    """The curve or surface through a grid of samples, shape (n, 3) or (n, m, 3). Parameters span [0, 1]."""

    samples: Floats

    def nearest(self, points: Floats, reach: Floats) -> Floats:
        """The nearest point on it to each of these, which is expected within their ``reach``."""
        found = self._descend(points, self._seeds_near(points, 1)[:, 0])
        # The nearest seed may lie across a seam, or on the other side of a thin blade.
        doubtful = np.flatnonzero(np.linalg.norm(found - points, axis=1) > reach)
        if len(doubtful):
            targets, seeds = points[doubtful], self._seeds_near(points[doubtful], 6)
            tries = np.stack([self._descend(targets, start) for start in seeds.swapaxes(0, 1)])
            best = np.linalg.norm(tries - targets, axis=2).argmin(axis=0)
            found[doubtful] = tries[best, np.arange(len(doubtful))]
        return found

    def _descend(self, points: Floats, parameters: Floats) -> Floats:
        """Gauss-Newton on the distance, damped just enough to pass a pole."""
        identity = np.eye(parameters.shape[1], dtype=int)
        for _ in range(_NEWTON_STEPS):
            tangents = np.stack([self._spline(parameters, nu=axis) for axis in identity], axis=1)
            gram = tangents @ tangents.swapaxes(1, 2)
            gram += identity * (1e-14 * np.trace(gram, axis1=1, axis2=2)[:, None, None] + 1e-300)
            steps = np.linalg.solve(gram, tangents @ (points - self._spline(parameters))[..., None])
            parameters = np.clip(parameters + np.clip(steps[..., 0], -0.1, 0.1), 0, 1)
        return self._spline(parameters)

    def _seeds_near(self, points: Floats, count: int) -> Floats:
        parameters, tree = self._seeds
        return parameters[tree.query(points, range(1, count + 1))[1]]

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
    def _seeds(self) -> tuple[Floats, Any]:
        """Parameters off the seams and poles, about evenly spread in space, and a tree of their points."""
        from scipy.spatial import KDTree

        intervals = np.array(self.samples.shape[:-1]) - 1
        lengths = intervals * [
            np.linalg.norm(np.diff(self.samples, axis=axis), axis=-1).mean() for axis in range(len(intervals))
        ]
        spacing = (lengths.prod() / _SEEDS) ** (1 / len(lengths))
        counts = np.maximum(intervals, np.minimum(lengths / spacing, _SEEDS)).astype(int)
        parameters = _grid([(np.arange(count) + 0.5) / count for count in counts]).reshape(-1, len(counts))
        return parameters, KDTree(self._spline(parameters))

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


def sampled(evaluate: Callable[[Floats], Floats], lower: Floats, upper: Floats, most: int) -> Spline | None:
    """The spline of a parametrization within the bounds, from at ``most`` so many samples; None if flat."""
    intervals = np.full(len(lower), 8)
    while True:
        grid = _grid([np.linspace(*axis) for axis in zip(lower, upper, intervals + 1, strict=True)])
        samples = evaluate(grid.ravel()).reshape(*grid.shape[:-1], 3)
        if not np.isfinite(samples).all():
            return None
        points = samples.reshape(-1, 3)
        extent = np.linalg.norm(np.ptp(points, axis=0))
        roughness = np.array([abs(np.diff(samples, 6, axis)).max() for axis in range(len(intervals))])
        rough = roughness > _SIXTH_DIFFERENCE * extent
        if np.prod(intervals * (1 + rough) + 1) > most:
            rough &= roughness == roughness.max()
        intervals *= 1 + rough
        if not rough.any() or np.prod(intervals + 1) > most:
            spreads = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
            return Spline(samples) if spreads[len(lower)] > 1e-10 * spreads[0] else None


def _grid(axes: list[Floats]) -> Floats:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
