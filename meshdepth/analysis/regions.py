"""Central regions: the points whose depth reaches a level, and the probability that they hold.

Depth and density are linear in each cell, so the cells are clipped and integrated exactly.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.clip import clip_cells, clip_mesh
from meshdepth.analysis.curvature import mean_corrections
from meshdepth.analysis.evaluate import max_depth
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.errors import DensityError, OptionError, warn
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.locate import locate
from meshdepth.mesh.measure import simplex_measures
from meshdepth.solvers.solution import Solution, problem_of

_BOTTOMLESS = 1e300  # stands for an infinite depth, so that differences stay defined
_MASS_TOLERANCE = 0.005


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
    # For one piece: the piece that each point is in, and this one's number.
    _piece: tuple[Indices, int] | None = None

    @cached_property
    def mesh(self) -> Mesh | None:
        """The region as a mesh of its own, with the point field ``depth``; None if it is empty."""
        field, depths = self._field, _depths(self._field)
        blocks: list[Indices] = [
            cells[self._holds(cells)] if self._piece else cells
            for cells in topology_of(field.mesh).simplices.values()
        ]
        rows = np.column_stack([field.mesh.points, depths])
        rows, blocks = clip_mesh(rows, blocks, depths, min(self.level, _BOTTOMLESS))
        if not blocks:
            return None
        depth = np.where(rows[:, -1] < _BOTTOMLESS, np.maximum(rows[:, -1], self.level), np.inf)
        return Mesh(rows[:, :-1], blocks, point_data={"depth": depth})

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
        level = min(self.level, _BOTTOMLESS)
        labels = _label_pieces(self._field, level)
        masses = np.zeros(labels.max() + 1)
        for block in _weighed_blocks(self._field):
            owners = labels[block.cells].max(axis=1)
            masses += np.bincount(owners + 1, block.masses_above(level), len(masses) + 1)[1:]
        return [
            type(self)(self.level, float(mass), self._field, (labels, n)) for n, mass in enumerate(masses)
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
        # The margin keeps the region's own outline inside, in spite of rounding.
        deep = location.interpolate(self._field.values, outside=0.0) >= self.level * (1 - 1e-12)
        return location.found & deep & self._holds(location.corners)

    def __repr__(self) -> str:
        return f"<Region: level={self.level:.6g}, mass={self.mass:.6g}>"

    def _holds(self, cells: Indices) -> Mask:
        """Mask of the cells that can hold a part of this piece."""
        if self._piece is None:
            return np.ones(len(cells), bool)
        labels, number = self._piece
        return (labels[cells] == number).any(axis=1)


def find_region(field: Solution, mass: float | None, level: float | None) -> tuple[float, float]:
    """The level and the mass of the region. See `DepthField.region`."""
    if (mass is None) == (level is None):
        raise OptionError("Give a region either mass= or level=, such as region(mass=0.5).")
    if level is not None:
        if not (isinstance(level, Real) and level >= 0):
            raise OptionError(f"level is {level!r}; give a depth of 0 or more.")
        held = sum(block.masses_above(min(level, _BOTTOMLESS)).sum() for block in _weighed_blocks(field))
        return float(level), min(float(held), 1.0)

    if not (isinstance(mass, Real) and 0 < mass <= 1):
        raise OptionError(f"mass is {mass!r}; give a share above 0 and at most 1, such as 0.5 for half.")
    level, held = _level_holding(_weighed_blocks(field), float(mass), max_depth(field))
    if held > mass + _MASS_TOLERANCE:
        warn(
            f"No region holds a mass of {mass:g}, since the depth is {level:g} on a whole part of the mesh. "
            f"This one includes that part, and holds {held:.4g}."
        )
    return level, min(held, 1.0)


class _Block(NamedTuple):
    """Cells of one dimension, with what it takes to weigh them."""

    cells: Indices
    weights: Floats  # at the corners: the density times the cell's measure, over the whole integral
    lowest: Floats  # depth among the corners
    highest: Floats
    depths: Floats  # at all points of the mesh

    def masses_above(self, level: float) -> Floats:
        masses = np.where(self.lowest >= level, self.weights.mean(axis=1), 0.0)
        cut = np.flatnonzero((self.lowest < level) & (self.highest > level))
        parts = clip_cells(self.cells[cut], self.depths, level)
        part_masses = parts.fractions() * parts.at_corners(self.weights[cut]).mean(axis=1)
        masses[cut] = np.bincount(parts.parents, part_masses, len(cut))
        return masses

    def only(self, rows: Mask) -> _Block:
        return _Block(
            self.cells[rows], self.weights[rows], self.lowest[rows], self.highest[rows], self.depths
        )


def _depths(field: Solution) -> Floats:
    return np.nan_to_num(field.values, nan=0.0, posinf=_BOTTOMLESS)


def _weighed_blocks(field: Solution) -> list[_Block]:
    depths, blocks = _depths(field), []
    for k, cells in topology_of(field.mesh).simplices.items():
        weights = problem_of(field).density.on_cells(k) * simplex_measures(field.mesh.points, cells)[:, None]
        if k == 3 and "tail" in field.report:
            # A distribution is smooth and its solid mesh is coarse: chords would move mass to the tails.
            means = problem_of(field).density.on_cells(k).mean(axis=1)
            corrections = mean_corrections(field.mesh.points, cells, field.density)
            weights *= 1 + np.divide(corrections, means, out=np.zeros_like(means), where=means > 0)[:, None]
        corners = depths[np.ascontiguousarray(cells.T)]
        blocks.append(_Block(cells, weights, corners.min(axis=0), corners.max(axis=0), depths))
    total = sum(block.weights.sum() / block.cells.shape[1] for block in blocks)
    if not 0 < total < np.inf:
        raise DensityError(
            f"The density's integral over the mesh is {total:g}, so no region has a share of it. "
            "Solve with a density that is positive somewhere."
        )
    return [block._replace(weights=block.weights / total) for block in blocks]


def _level_holding(blocks: list[_Block], mass: float, max_depth: float) -> tuple[float, float]:
    """The highest level whose region holds ``mass``, and what it does hold."""
    enough = mass * (1 - 1e-12)
    unreachable = sum(block.masses_above(_BOTTOMLESS).sum() for block in blocks)
    if unreachable >= enough:
        return np.inf, float(unreachable)

    # Bisect on the bits, which order positive floats as their values do: depths span many magnitudes.
    low, high = 0, int(np.float64(max_depth).view(np.int64)) + 1
    level, held, settled = 0.0, 1.0, 0.0
    stride = 1 << 52  # a factor of two. Most levels are near the top, so the first trials stay there.
    while high - low > 1:
        middle, stride = max((low + high) // 2, high - stride), 2 * stride
        trial = float(np.int64(middle).view(np.float64))
        masses = [block.masses_above(trial) for block in blocks]
        above = settled + sum(part.sum() for part in masses)
        # The cells that lie wholly on one side of all later trials are not weighed again.
        if above >= enough:
            low, level, held = middle, trial, above
            undecided = [block.highest >= trial for block in blocks]
        else:
            high = middle
            undecided = [block.lowest < trial for block in blocks]
            settled += sum(part[~rows].sum() for part, rows in zip(masses, undecided, strict=True))
        blocks = [block.only(rows) for block, rows in zip(blocks, undecided, strict=True)]
    # All of the mass, reached only by rounding just above the boundary, is the whole mesh.
    return (0.0, 1.0) if mass == 1 and level < 1e-6 * max_depth else (level, float(held))


def _label_pieces(field: Solution, level: float) -> Indices:
    """Per point, the number of its piece, counted from the deepest; -1 outside the region."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    depths, topology = _depths(field), topology_of(field.mesh)
    inside = (depths >= level) & topology.in_use
    links = []
    for cells in topology.simplices.values():
        deepest = np.take_along_axis(cells, depths[cells].argmax(axis=1)[:, None], axis=1)
        held = inside[cells]
        links.append([np.broadcast_to(deepest, cells.shape)[held], cells[held]])
    starts, ends = np.concatenate(links, axis=1)
    graph = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(len(depths),) * 2)
    count, components = connected_components(graph, directed=False)

    tops = np.full(count, -1.0)
    np.maximum.at(tops, components[inside], depths[inside])
    numbers = np.argsort(np.argsort(-tops, kind="stable"))
    return np.where(inside, numbers[components], -1)
