"""Central regions: the points whose depth reaches a level, and the probability that they hold.

The level set is let into the sampling of the depth, so a region is made of whole simplices. The density is
linear in each, and is integrated exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache, cached_property, partial
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.between.costs import free_cells
from meshdepth.analysis.between.roots import last_above_zero
from meshdepth.analysis.between.stars import lists_of
from meshdepth.analysis.centers import find_centers
from meshdepth.analysis.curvature import mean_corrections
from meshdepth.analysis.evaluate import depth_in, max_depth
from meshdepth.analysis.sampling import Sampling, sampling_of
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.errors import DensityError, OptionError, warn
from meshdepth.mesh.core import Mesh, Provenance, topology_of, with_provenance
from meshdepth.mesh.earth import on_earth
from meshdepth.mesh.locate import Location, locate
from meshdepth.mesh.measure import simplex_measures
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_MASS_TOLERANCE = 0.005
_ROUNDING = 1e-10


class Outline(NamedTuple):
    """The border of a region.

    Attributes
    ----------
    points : ndarray, shape (n, d)
    cells : list of ndarray
        Blocks of point indices: triangles around a solid, segments around an area, and single points
        at the ends of a curve.
    """

    points: Floats
    cells: list[Indices]


@dataclass(frozen=True, eq=False, repr=False)
class Superlevel:
    """The points whose depth is at least ``level``, or one connected piece of them.

    Attributes
    ----------
    level : float
    mass : float
        Its share of the density's integral over the mesh.
    """

    level: float
    mass: float
    _field: Solution
    # For one piece: the whole region, the piece that each of its points is in, and this one's number.
    _piece: tuple[Sampling, Indices, int] | None = None

    @cached_property
    def mesh(self) -> Mesh | None:
        """The region as a mesh of its own, with the point field ``depth``; None if it is empty."""
        own = self._simplices
        if not (blocks := [cells for cells in own.simplices.values() if len(cells)]):
            return None
        provenance = Provenance(on_earth=on_earth(self._field.mesh))
        return with_provenance(provenance, own.points, blocks, point_data={"depth": own.values})

    @cached_property
    def outline(self) -> Outline:
        """Its border, as ``points`` and blocks of ``cells``. It follows the mesh's edge where they meet."""
        if self.mesh is None:
            return Outline(self._field.mesh.points[:0], [])
        topology = topology_of(self.mesh)
        numbers = np.cumsum(topology.on_boundary) - 1
        blocks: list[Indices] = [
            numbers[facets] for facets in topology.boundary_facets.values() if len(facets)
        ]
        return Outline(self.mesh.points[topology.on_boundary], blocks)

    @cached_property
    def pieces(self) -> list[Self]:
        """Its connected pieces, deepest first. Each is a region too."""
        if self._piece:
            return [self]
        own = self._simplices
        labels = _label_pieces(own)
        masses = np.zeros(labels.max(initial=-1) + 1)
        for k, cells in own.simplices.items():
            masses += np.bincount(labels[cells[:, 0]], _masses(own, k), len(masses))
        return [
            type(self)(self.level, float(mass), self._field, (own, labels, n))
            for n, mass in enumerate(masses)
        ]

    def contains(self, points: ArrayLike) -> Mask:
        """Test which points lie in the region.

        Parameters
        ----------
        points : array_like, shape (q, d)
            On a surface or a curve, each stands for the nearest point of the mesh.

        Returns
        -------
        ndarray of bool, shape (q,)
        """
        location = locate(self._field.mesh, points)
        depths = depth_in(self._field, location)
        # The margin keeps the region's own outline inside, in spite of rounding.
        inside = location.found & (depths >= self.level * (1 - _ROUNDING))
        for k, free in free_cells(self._field).items():
            endless = np.flatnonzero((depths == np.inf) & (location.dimension == k))
            inside[endless] &= free[location.cell[endless]]
        if self._piece is not None:
            whole, labels, number = self._piece
            held = np.flatnonzero(inside)
            inside[held] = _pieces_at(location.only(held), whole, labels) == number
        return inside

    def __repr__(self) -> str:
        return f"<Region: level={self.level:.6g}, mass={self.mass:.6g}>"

    @cached_property
    def _simplices(self) -> Sampling:
        if self._piece is None:
            return _above(sampling_of(self._field), self.level)
        whole, labels, number = self._piece
        return whole.only({k: labels[cells[:, 0]] == number for k, cells in whole.simplices.items()})


def find_region(field: Solution, mass: float | None, level: float | None) -> tuple[float, float]:
    """The level and the mass of the region. See `DepthField.region`."""
    if (mass is None) == (level is None):
        raise OptionError("Give a region either mass= or level=, such as region(mass=0.5).")
    if level is not None:
        if not (isinstance(level, Real) and level >= 0):
            raise OptionError(f"level is {level!r}; give a depth of 0 or more.")
        if problem_of(field).limit < level < np.inf:
            raise OptionError(
                f"level is {level:g}, but the depth is known only up to its limit of "
                f"{problem_of(field).limit:g}. Lower the level, or solve with a higher limit."
            )
        return float(level), min(_mass_above(field, float(level)), 1.0)

    if not (isinstance(mass, Real) and 0 < mass <= 1):
        raise OptionError(f"mass is {mass!r}; give a share above 0 and at most 1, such as 0.5 for half.")
    level, held = _level_holding(field, float(mass))
    if held > mass + _MASS_TOLERANCE:
        depth = "beyond its limit" if level == problem_of(field).limit < np.inf else f"{level:g}"
        warn(
            f"No region holds a mass of {mass:g}, since the depth is {depth} on a whole part of the mesh. "
            f"This one includes that part, and holds {held:.4g}."
        )
    return level, min(held, 1.0)


class _Weighed(NamedTuple):
    """The simplices of one dimension in the field's sampling."""

    masses: Floats
    lowest: Floats  # depth among the corners
    highest: Floats


def _above(sampling: Sampling, level: float) -> Sampling:
    """The part where the depth is at least the level."""
    cut = sampling.only(sampling.reaching(level)).with_level(level)
    return cut.only({k: cut.values[cells.T].min(axis=0) >= level for k, cells in cut.simplices.items()})


def _densities(field: Solution) -> dict[int, Floats]:
    """At the corners of the mesh's simplices, the density over its integral outside the obstacles."""
    densities, total = {}, 0.0
    for k, cells in topology_of(field.mesh).simplices.items():
        densities[k] = np.where(free_cells(field)[k][:, None], problem_of(field).density.on_cells(k), 0.0)
        if k == 3 and "tail" in field.report:
            # A distribution is smooth and its solid mesh is coarse: chords would move mass to the tails.
            means = densities[k].mean(axis=1)
            gains = mean_corrections(field.mesh.points, cells, field.density)
            densities[k] *= 1 + np.divide(gains, means, out=np.zeros_like(means), where=means > 0)[:, None]
        total += densities[k].mean(axis=1) @ simplex_measures(field.mesh.points, cells)
    if not 0 < total < np.inf:
        raise DensityError(
            f"The density's integral over the mesh is {total:g}, so no region has a share of it. "
            "Solve with a density that is positive somewhere."
        )
    return {k: at_corners / total for k, at_corners in densities.items()}


def _masses(sampling: Sampling, k: int) -> Floats:
    """The share of the density's integral that each simplex of dimension k holds."""
    cells, rows = sampling.simplices[k], sampling.parents[k]
    centroids = sampling.centroids(k, slice(None))
    densities = np.einsum("cw,cw->c", centroids, derived_from(sampling.field, _densities)[k][rows])
    return densities * simplex_measures(sampling.points, cells)


def _weigh(field: Solution) -> dict[int, _Weighed]:
    sampling = sampling_of(field)
    corners = {k: sampling.values[cells.T] for k, cells in sampling.simplices.items()}
    return {k: _Weighed(_masses(sampling, k), own.min(axis=0), own.max(axis=0)) for k, own in corners.items()}


def _mass_above(field: Solution, level: float) -> float:
    blocks = derived_from(field, _weigh)
    crossed = {k: (block.lowest < level) & (level < block.highest) for k, block in blocks.items()}
    parts = _above(sampling_of(field).only(crossed), level)
    return float(sum(b.masses[b.lowest >= level].sum() + _masses(parts, k).sum() for k, b in blocks.items()))


def _level_holding(field: Solution, mass: float) -> tuple[float, float]:
    """The highest level whose region holds ``mass``, and what it does hold."""
    masses, lowest, highest = map(np.concatenate, zip(*derived_from(field, _weigh).values(), strict=True))
    limit, held = problem_of(field).limit, cache(partial(_mass_above, field))

    def level_by(depths: Floats) -> float:
        """The answer, if each simplex had this one depth."""
        order = np.argsort(-depths)
        enough = int(np.searchsorted(np.cumsum(masses[order]), mass * (1 - _ROUNDING)))
        return min(float(depths[order[min(enough, len(order) - 1)]]), limit)

    low, high = level_by(lowest), level_by(highest)
    # All of the mass, reached only by rounding just above the boundary, is the whole mesh.
    if mass == 1 and low < 1e-6 * max_depth(field):
        return 0.0, 1.0
    if held(high) >= mass * (1 - _ROUNDING):
        return high, held(high)
    (level,) = last_above_zero(
        lambda _, levels: np.array([held(float(levels[0])) - mass]),
        np.array([[low], [high]]),
        np.array([[held(low) - mass], [held(high) - mass]]),
        _ROUNDING * mass,
    )
    return float(level), held(float(level))


def _label_pieces(region: Sampling) -> Indices:
    """Per point, the number of its piece, counted from the deepest."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    blocks = region.simplices.values()
    links = np.concatenate([cells[:, [0, i]] for cells in blocks for i in range(1, cells.shape[1])])
    graph = coo_array((np.ones(len(links), bool), tuple(links.T)), shape=(len(region.points),) * 2)
    count, components = connected_components(graph, directed=False)
    tops, standings = np.zeros(count), np.zeros(count)
    np.maximum.at(tops, components, region.values)
    # Two pieces that are about as deep must come in the order of their centers.
    if count > 1 and (centers := find_centers(region.field, None)[::-1]):
        pieces = _pieces_at(locate(region.field.mesh, [c.point for c in centers]), region, components)
        for standing, (center, piece) in enumerate(zip(centers, pieces, strict=True)):
            if piece >= 0:
                tops[piece], standings[piece] = max(center.depth, tops[piece]), standing
    return np.argsort(np.lexsort((-standings, -tops)))[components]


def _pieces_at(location: Location, region: Sampling, labels: Indices) -> Indices:
    """The piece that each point is in: that of the nearest simplex among those in its cell."""
    pieces, points = np.full(len(location.cell), -1), location.interpolate(location.mesh.points)
    for k, cells in region.simplices.items():
        here = np.flatnonzero(location.dimension == k)
        in_cell = lists_of(region.parents[k][:, None], len(topology_of(location.mesh).simplices[k]))
        rows, owners = in_cell.of(location.cell[here])
        distances = np.linalg.norm(region.points[cells[rows]].mean(axis=1) - points[here[owners]], axis=1)
        farthest_first = np.argsort(-distances)
        pieces[here[owners[farthest_first]]] = labels[cells[rows[farthest_first], 0]]
    return pieces
