"""The cheapest way out.

Where the depth is smooth, the path follows its gradient. Elsewhere it takes the step that defines the depth:
from a point x across one of the cells that hold x, to the point y on a far face that has the least

    u(y) + |x − y| (f(x) + f(y)) / 2.

That needs no direction field, so it serves on creases, joints, walls and jumps in cost, and it leaves a ridge
at once. Where the depth is flat, the path follows edges until it can descend again. A path that ends up
dearer than the depth at its start is pulled taut.
"""

from collections import Counter
from functools import cache
from itertools import groupby, pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.between.cells import depths_in_cells
from meshdepth.analysis.between.outlets import outlets_of
from meshdepth.analysis.between.pinches import unpinched
from meshdepth.analysis.between.terrain import terrains_of
from meshdepth.analysis.evaluate import depth_in, max_depth
from meshdepth.analysis.paths.glide import glide
from meshdepth.analysis.paths.places import Leg, Place, cells_at, joined, leg_between, place_at
from meshdepth.analysis.paths.tighten import tightened
from meshdepth.arrays import Floats, Indices, Mask, largest_finite
from meshdepth.errors import DataError
from meshdepth.mesh.core import Mesh, fills_space, span_of
from meshdepth.mesh.locate import Location, locate, query_points
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_LOWER = 1 - 1e-12  # a step must descend by more than rounding
_SLACK = 0.003  # What a path may cost more than the depth that it loses, before it is thought to stray.
_MOST_CROSSINGS = 3  # of one cell: a path that runs beside an edge can wind around it
_SEARCH_RADII = (2 / 3) / 2.5 ** np.arange(18)  # each search of a face zooms in on the best of the last
_RIVALS = 3  # the faces that are searched to the end
_AIM = 0.03  # radians


class _Step(NamedTuple):
    """A step through a simplex of dimension k, and the cost of the whole way that it begins."""

    total: float
    place: Place
    k: int
    row: int


def trace_path(field: Solution, point: ArrayLike) -> Floats:
    """See `DepthField.path`."""
    mesh = field.mesh
    start = _one_point(mesh, point)
    location = locate(mesh, start)
    if not location.near[0]:
        return start
    if (depth := depth_in(field, location)[0]) == np.inf:
        raise DataError(
            f"No path leads from {np.ravel(np.asarray(point)).tolist()} to the boundary: its depth is "
            "infinite. It is in an obstacle, beyond the limit, or in a part that the boundary does not "
            "touch. Start elsewhere, or solve again so that it is reached."
        )
    if (apart := unpinched(field)) is not None:
        return trace_path(apart, start)
    line = _Tracer(field).trace(place_at(location.corners[0], location.weights[0], depth))
    if fills_space(mesh):
        line[0, : span_of(mesh)] = start[0, : span_of(mesh)]
    return line


def _one_point(mesh: Mesh, point: ArrayLike) -> Floats:
    try:
        coordinates = np.asarray(point, float)
    except (TypeError, ValueError):
        raise DataError(f"A path starts at a point, not at {point!r}. Give its coordinates.") from None
    if coordinates.ndim > 1 and coordinates.shape[:-1] != (1,):
        raise DataError(
            f"A path starts at one point, but the shape is {coordinates.shape}. Trace each in turn."
        )
    return query_points(mesh, coordinates.reshape(1, -1))


@cache
def _search_pattern(corners: int) -> Floats:
    """A grid of changes to the barycentric weights on a face."""
    grid = np.array(list(product(np.linspace(-1, 1, 5 if corners == 3 else 17), repeat=corners - 1)))
    return np.column_stack([grid, -grid.sum(axis=1)])


class _Tracer:
    """The state of one path."""

    def __init__(self, field: Solution) -> None:
        self.field, self.terrains = field, terrains_of(field)
        # No cell is crossed often, and each walk along edges ends lower than the last. So the path ends.
        self.crossings: Counter[tuple[int, int]] = Counter()
        self.ceiling = np.inf

    def trace(self, origin: Place) -> Floats:
        """The polyline from a place to the boundary."""
        place, steps = origin, []
        while not self._is_end(place):
            glided, place = self._glide(place)
            steps += glided
            if not self._is_end(place):
                places = [place, *self._advance(place)]
                steps += [leg_between(self.terrains, *ends) for ends in pairwise(places)]
                place = places[-1]
        legs = [joined(list(run)) for _, run in groupby(steps, key=lambda leg: leg.k)]
        spent = sum(leg.costs(self.terrains[leg.k]).sum() for leg in legs)
        if spent > (1 + _SLACK) * (origin.depth - place.depth):
            legs = [tightened(self.terrains[leg.k], leg) if leg.k > 1 else leg for leg in legs]

        first = origin.weights[None] @ self.field.mesh.points[origin.vertices]
        line = np.concatenate([first, *(leg.points(self.terrains[leg.k]) for leg in legs)])
        return line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]

    def _is_end(self, place: Place) -> bool:
        """Whether the place is an outlet: not on a chord, and not overtaken by another front."""
        if place.is_source or not self.field.boundary[place.vertices].all():
            return place.is_source
        start = problem_of(self.field).start
        own = 0.0 if start is None else float(place.weights @ start[place.vertices])
        return bool(abs(place.depth - own) <= 1e-7 * derived_from(self.field, _scale))

    def _glide(self, place: Place) -> tuple[list[Leg], Place]:
        """The way along the gradient, if there is any, as far as the depth falls by what it costs."""
        for k, rows in cells_at(self.terrains, place.vertices).items():
            if k == 1:
                continue
            terrain, stops = self.terrains[k], derived_from(self.field, _cells_with_sources)[k]
            leg = glide(terrain, stops, rows[0], place.weights_in(terrain, rows[:1])[0])
            depths, spent = depths_in_cells(self.field, k, leg.rows, leg.exits), np.cumsum(leg.costs(terrain))
            # The depth has errors of its own, which even a short glide must be allowed.
            is_thrifty = spent - (place.depth - depths) <= _SLACK * (place.depth + 4 * spent)
            last = int(np.append(is_thrifty, False).argmin()) - 1
            if last >= 0 and depths[last] < place.depth * _LOWER:
                end = place_at(terrain.cells[leg.rows[last]], leg.exits[last], depths[last])
                return [leg.part(0, last + 1)], end
        return [], place

    def _advance(self, place: Place) -> list[Place]:
        """The next places on the path."""
        cells = cells_at(self.terrains, place.vertices)
        on_plateau = any(
            (self.terrains[k].costs_in(rows) == 0).all(axis=1).any() for k, rows in cells.items()
        )
        if (step := self._cross(place, cells)) and (step.is_source or not on_plateau):
            return [step]

        route = [Place(np.array([v]), np.ones(1), self.field.values[v]) for v in self._walk(place)]
        # The last edge leaves the plateau, which a step through a cell may do more cheaply.
        if on_plateau and len(route) > 1 and route[-1].depth < route[-2].depth * _LOWER:
            route[-1] = self._cross(route[-2], cells_at(self.terrains, route[-2].vertices)) or route[-1]
        return route

    def _cross(self, place: Place, cells: dict[int, Indices]) -> Place | None:
        """The best step down through one of the cells, if there is any."""
        steps = []
        for k, rows in cells.items():
            steps += self._to_sources(place, k, rows)
            if fresh := [row for row in rows.tolist() if self.crossings[k, row] < _MOST_CROSSINGS]:
                steps.append(self._to_far_face(place, k, np.array(fresh)))
        best = min(steps, key=lambda step: step.total, default=None)
        if best is None or best.total == np.inf:
            return None
        self.crossings[best.k, best.row] += 1
        return best.place

    def _to_sources(self, place: Place, k: int, rows: Indices) -> list[_Step]:
        """The steps to the sources in these cells that no other front overtakes."""
        terrain, problem, steps = self.terrains[k], problem_of(self.field), []
        if problem.source_starts is None or not derived_from(self.field, _cells_with_sources)[k][rows].any():
            return []
        location, stands = derived_from(self.field, _standing_sources)
        for source in np.flatnonzero(stands & np.isin(location.corners, terrain.cells[rows]).any(axis=1)):
            start = problem.source_starts[source]
            target = place_at(location.corners[source], location.weights[source], start, is_source=True)
            leg = Leg(k, rows, place.weights_in(terrain, rows), target.weights_in(terrain, rows))
            totals = np.where(leg.exits.sum(axis=1) > 1 - 1e-9, start + leg.costs(terrain), np.inf)
            # The depth beyond a source has its errors, and a way past it would only come back.
            steps.append(_Step(totals.min() * (1 - _SLACK), target, k, int(rows[totals.argmin()])))
        return steps

    def _to_far_face(self, place: Place, k: int, rows: Indices) -> _Step:
        """The best step to the faces of these cells that do not hold the place."""
        terrain = self.terrains[k]
        own_weights = place.weights_in(terrain, rows)
        owner, left_out = np.nonzero(own_weights)
        rows, own_weights = rows[owner], own_weights[owner, None]
        to_cell = np.eye(k + 1)[(left_out[:, None] + np.arange(1, k + 1)) % (k + 1)]
        costs, points = terrain.costs_in(rows)[:, :, None], terrain.points[terrain.cells[rows]]
        mean_costs, offsets = (costs + own_weights @ costs) / 2, points - own_weights @ points
        spans = terrain.lengths(rows, (to_cell - to_cell[:, :1]) @ offsets).max(axis=1)

        faces, best = np.arange(len(rows)), np.full((len(rows), k), 1 / k)
        for zoom, radius in enumerate(_SEARCH_RADII):
            on_face = best[:, None] + radius * _search_pattern(k)
            on_face[on_face < 1e-9] = 0
            on_face /= on_face.sum(axis=2, keepdims=True)
            weights = on_face @ to_cell[faces]
            depths = depths_in_cells(self.field, k, rows[faces].repeat(weights.shape[1]), np.vstack(weights))
            depths = depths.reshape(len(faces), -1)
            distances = terrain.lengths(rows[faces], weights @ offsets[faces])
            totals = depths + (weights @ mean_costs[faces])[:, :, 0] * distances
            totals[~(depths < place.depth * _LOWER)] = np.inf

            leading = np.argsort(totals.min(axis=1), kind="stable")[: None if zoom == 0 else _RIVALS]
            at = leading, totals[leading].argmin(axis=1)
            faces, best = faces[leading], on_face[at]
            # A long face that is near needs a finer search to fix the step's direction.
            if (radius * spans[faces] <= _AIM * distances[at]).all():
                break
        row = int(rows[faces[0]])
        return _Step(totals[at][0], place_at(terrain.cells[row], weights[at][0], depths[at][0]), k, row)

    def _walk(self, place: Place) -> list[int]:
        """The cheapest route along edges, from the lowest corner of the place to a lower vertex or an end."""
        from meshdepth.analysis.paths.walk import walk

        values = self.field.values
        start = int(place.vertices[values[place.vertices].argmin()])
        self.ceiling = min(self.ceiling, values[start])
        goals = derived_from(self.field, _last_vertices) | (values < self.ceiling * _LOWER)
        # A walk that ends where the path already is would be repeated for ever.
        goals[start] &= len(place.vertices) > 1
        route = walk(self.field, start, goals)
        self.ceiling = min(self.ceiling, values[route[-1]])
        return route


def _scale(field: Solution) -> float:
    """The size of the depth, to tell rounding by."""
    return largest_finite(field.values) or max_depth(field)


def _standing_sources(field: Solution) -> tuple[Location, Mask]:
    """Where the sources are, and which of them no other front reaches before they start."""
    problem = problem_of(field)
    location = locate(field.mesh, np.asarray(problem.sources), anywhere=True)
    return location, depth_in(field, location) + 1e-3 * _scale(field) >= np.asarray(problem.source_starts)


def _cells_with_sources(field: Solution) -> dict[int, Mask]:
    """By dimension, the cells that hold a source, or a boundary point that stands alone."""
    supports = [[vertex] for vertex in np.flatnonzero(field.boundary & outlets_of(field).beside_source)]
    if problem_of(field).sources is not None:
        location, _ = derived_from(field, _standing_sources)
        supports += [own[held] for own, held in zip(location.corners, location.weights > 1e-9, strict=True)]
    masks = {k: np.zeros(len(terrain.cells), bool) for k, terrain in terrains_of(field).items()}
    for support in supports:
        for k, rows in cells_at(terrains_of(field), np.array(support)).items():
            masks[k][rows] = True
    return masks


def _last_vertices(field: Solution) -> Mask:
    """The vertices at which a path ends, or from which it steps to a source."""
    problem = problem_of(field)
    last = field.boundary & (field.values >= (0.0 if problem.start is None else problem.start * _LOWER))
    if problem.sources is not None:
        location, stands = derived_from(field, _standing_sources)
        last[location.corners[stands[:, None] & (location.weights > 1e-9)]] = True
    return last
