"""Grade a mesh by a density: sample it, and refine until linear pieces hold its mass."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.density.cost import first_invalid
from meshdepth.density.pdf import Pdf
from meshdepth.errors import DensityError
from meshdepth.mesh.measure import simplex_measures
from meshdepth.mesh.size import check_vertex_count, expected_vertices
from meshdepth.refine.bisection import Grid

# By dimension, the sum over the cells of (√max − √min)² × volume, as a share of the mass. The error of
# the mass is about a fifth of it.
_ROUGHNESS = {1: 2e-5, 2: 1.5e-2, 3: 0.12}
# No cell holds more than this share of the mass, since equal corners do not prove it level in between.
_HEAVIEST_CELL = 5e-4
# A density x^-p is taken at this share of a cell's height in place of the pole. The trapezoid then gives
# the cell's true integral for p = 1/2, and is within 10% for p up to 2/3.
_POLE_OFFSET = 1 / 9
_BODY_MASS = 0.95


@dataclass(frozen=True, eq=False)
class Sampled:
    """A grid with the density at its points and at its landmarks."""

    pdf: Pdf
    grid: Grid
    raw: Floats  # as the pdf gave it, with its poles
    at_landmarks: Floats

    @classmethod
    def start(cls, pdf: Pdf, grid: Grid) -> Sampled:
        at_landmarks = pdf(grid.landmarks)
        at_landmarks[at_landmarks == np.inf] = 0
        _check_values(grid.landmarks, at_landmarks)
        return cls(pdf, grid, pdf(grid.points), at_landmarks)

    def refined(self, marked: Mask) -> Sampled:
        check_vertex_count(len(self.raw) + int(marked.sum()), "Resolving this distribution")
        grid = self.grid.bisected(marked)
        raw = np.concatenate([self.raw, self.pdf(grid.points[len(self.raw) :])])
        return Sampled(self.pdf, grid, raw, self.at_landmarks)

    @cached_property
    def density(self) -> Floats:
        """At the points. On the edge it is the limit from inside, and at a pole a finite stand-in."""
        points, cells = self.grid.points, self.grid.cells
        doubtful = np.flatnonzero((self.grid.sides != 0) | ~np.isfinite(self.raw))
        cell_at = np.empty(len(points), np.int64)
        cell_at[cells] = np.arange(len(cells))[:, None]
        heights = (points[cells[cell_at[doubtful]]] - points[doubtful, None]).sum(axis=1)
        limit, inside = (self.pdf(points[doubtful] + share * heights) for share in (1e-7, _POLE_OFFSET))
        density = self.raw.copy()
        density[doubtful] = np.where(limit <= 2 * inside, limit, inside)
        _check_values(points, density)
        return density

    @cached_property
    def volumes(self) -> Floats:
        return simplex_measures(self.grid.points, self.grid.cells)

    @cached_property
    def masses(self) -> Floats:
        """The integral of the linear density, shared out among the points."""
        cells = self.grid.cells
        return self.density * np.bincount(cells.ravel(), self.volumes.repeat(cells.shape[1])) / cells.shape[1]

    def quantile(self, values: Floats, share: float) -> float:
        """The number that ``values``, one per point, stay below with that share of the mass."""
        return float(np.quantile(values, share, weights=self.masses, method="inverted_cdf"))

    def covariance(self) -> Floats:
        return np.atleast_2d(np.cov(self.grid.points.T, aweights=self.masses, ddof=0))


def grade_by_mass(sampled: Sampled, shortest: float, most_vertices: float) -> Sampled:
    """Refine until the mass is resolved and no cell hides a mode. Edges up to ``shortest`` stay whole."""
    while True:
        grid = sampled.grid
        corners = sampled.density[grid.cells.T]
        least, seen = corners.min(axis=0), corners.max(axis=0)
        most = seen.copy()
        np.maximum.at(most, grid.homes, sampled.at_landmarks)
        is_open = (grid.can_be_cut & (grid.lengths > shortest))[grid.longest]
        roughness = (np.sqrt(most) - np.sqrt(least)) ** 2 * sampled.volumes * is_open
        masses = most * sampled.volumes
        allowed = _ROUGHNESS[sampled.pdf.dimension] * masses.sum()
        if not 0 < allowed < np.inf:
            raise DensityError(
                f"The density's integral is {masses.sum():g}, judged from {len(grid.landmarks):,} points. "
                "Give bounds that fit closely around where it is positive."
            )
        wanted = is_open & ((most > 2 * seen) | (masses > _HEAVIEST_CELL * masses.sum()))
        if roughness.sum() > allowed:
            wanted |= worst(roughness, allowed / len(roughness), len(grid.points), most_vertices)
        if not wanted.any():
            return sampled
        marked = np.zeros(len(grid.lengths), bool)
        marked[grid.longest[wanted]] = True
        sampled = sampled.refined(marked)


def fill_body(sampled: Sampled, size: float, longest: float) -> Sampled:
    """Cut the edges above ``longest`` where the density is highest. ``size`` is the user's word for it."""
    level = sampled.quantile(sampled.density, 1 - _BODY_MASS) * (1 - 1e-9)
    in_body = sampled.density[sampled.grid.cells].min(axis=1) >= level
    volume = sampled.volumes[in_body].sum() * abs(np.linalg.det(sampled.grid.frame))
    check_vertex_count(
        expected_vertices({sampled.pdf.dimension: float(volume)}, longest / 2), f"A size of {size:g}"
    )
    while True:
        grid = sampled.grid
        marked = (
            (grid.lengths > longest) & (sampled.density[grid.edges].max(axis=0) >= level) & grid.can_be_cut
        )
        if not marked.any():
            return sampled
        sampled = sampled.refined(marked)


def worst(errors: Floats, tolerance: float | Floats, vertices: int, most_vertices: float) -> Mask:
    """Mask of the errors above the tolerance, or the worst of them if there is room for fewer vertices."""
    above = errors > tolerance
    if (room := most_vertices - vertices) < most_vertices / 10:
        return np.zeros_like(above)
    if np.count_nonzero(above) > (count := room / 2):  # Each cut brings about one more with it.
        excess = errors / tolerance
        above &= excess >= np.partition(excess, -int(count))[-int(count)]
    return above


def _check_values(points: Floats, density: Floats) -> None:
    if (bad := first_invalid(density)) is not None:
        raise DensityError(
            f"The density is {density[bad]:g} at {points[bad].tolist()}. It must be finite and not negative "
            "inside its support; a log-density needs np.exp around it."
        )
