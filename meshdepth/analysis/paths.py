"""The cheapest way out.

Where the depth is smooth, the path follows its gradient. Elsewhere it takes the step that defines the depth:
from a point x across one of the cells that hold x, to the point y on a far face that has the least

    u(y) + |x − y| (f(x) + f(y)) / 2.

That needs no direction field, so it serves on creases, joints, walls and jumps in cost, and it leaves a ridge
at once. Where the depth is flat, the path follows edges until it can descend again.
"""

from collections import Counter
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.between.cells import depths_in_cells
from meshdepth.analysis.between.glide import glide
from meshdepth.analysis.between.terrain import Terrain, outlets_of, terrains_of
from meshdepth.analysis.evaluate import depth_in, max_depth
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.errors import DataError
from meshdepth.mesh.core import Mesh, fills_space, span_of
from meshdepth.mesh.locate import Location, locate, query_points
from meshdepth.refine.edges import PAIRS
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_LOWER = 1 - 1e-12  # a step must descend by more than rounding
_MOST_CROSSINGS = 3  # of one cell: a path that runs beside an edge can wind around it
_SEARCH_RADII = (2 / 3) / 4.0 ** np.arange(12)  # each search of a face zooms in on the best of the last


class _Place(NamedTuple):
    """A point inside the simplex that ``vertices`` span."""

    vertices: Indices
    weights: Floats
    depth: float
    is_source: bool = False


class _Step(NamedTuple):
    """A step through a simplex of dimension k, and the cost of the whole way that it begins."""

    total: float
    place: _Place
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
    line = _Tracer(field).trace(_place(location.corners[0], location.weights[0], depth))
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


def _place(corners: Indices, weights: Floats, depth: float) -> _Place:
    held = weights > 1e-9
    return _Place(corners[held], weights[held] / weights[held].sum(), float(depth))


def _costs(terrain: Terrain, rows: Indices) -> Floats:
    """At the corners of these cells."""
    return terrain.corner_costs[rows] if terrain.by_cell else terrain.corner_costs[terrain.cells[rows], 0]


def _lengths(terrain: Terrain, rows: Indices, steps: Floats) -> Floats:
    """Of steps in these cells, given with the shape (cells, steps, d)."""
    if len(terrain.frames):
        frames = terrain.frames[rows if len(terrain.frames) > 1 else slice(1), :, : steps.shape[2]]
        steps = steps @ frames.transpose(0, 2, 1)
    return np.sqrt(np.einsum("csd,csd->cs", steps, steps))


@cache
def _search_pattern(corners: int) -> Floats:
    """A grid of changes to the barycentric weights on a face."""
    grid = np.array(list(product(np.linspace(-1, 1, 9), repeat=corners - 1)))
    return np.column_stack([grid, -grid.sum(axis=1)])


class _Tracer:
    """The state of one path."""

    def __init__(self, field: Solution) -> None:
        self.field, self.terrains = field, terrains_of(field)
        self.beside_source = outlets_of(field).beside_source
        # No cell is crossed often, and each walk along edges ends lower than the last. So the path ends.
        self.crossings: Counter[tuple[int, int]] = Counter()
        self.ceiling = np.inf

    def trace(self, place: _Place) -> Floats:
        """The polyline from a place to the boundary."""
        points = self.field.mesh.points
        parts = [place.weights[None] @ points[place.vertices]]
        while not self._is_end(place):
            line, place = self._glide(place)
            parts.append(line)
            if not self._is_end(place):
                *_, place = places = self._advance(place)
                parts += [each.weights[None] @ points[each.vertices] for each in places]
        line = np.concatenate(parts)
        return line[np.r_[True, np.diff(line, axis=0).any(axis=1)]]

    def _is_end(self, place: _Place) -> bool:
        """Whether the place is an outlet: not on a chord, and not overtaken by another front."""
        if place.is_source or not self.field.boundary[place.vertices].all():
            return place.is_source
        start = problem_of(self.field).start
        own = 0.0 if start is None else place.weights @ start[place.vertices]
        return bool(abs(place.depth - own) <= 1e-7 * derived_from(self.field, _scale))

    def _glide(self, place: _Place) -> tuple[Floats, _Place]:
        """The points that the gradient leads through, and where it ends."""
        for k, rows in self._cells_at(place.vertices).items():
            terrain = self.terrains[k]
            if k > 1:
                own = (terrain.cells[rows[0], :, None] == place.vertices) @ place.weights
                rows, exits = glide(terrain, self.beside_source, rows[0], own)
                if len(rows):
                    (depth,) = depths_in_cells(self.field, k, rows[-1:], exits[-1:])
                    line = np.einsum("sc,scd->sd", exits, terrain.points[terrain.cells[rows]])
                    return line, _place(terrain.cells[rows[-1]], exits[-1], depth)
        return self.field.mesh.points[:0], place

    def _advance(self, place: _Place) -> list[_Place]:
        """The next places on the path."""
        cells = self._cells_at(place.vertices)
        on_plateau = any((_costs(self.terrains[k], rows) == 0).all(axis=1).any() for k, rows in cells.items())
        if (step := self._cross(place, cells)) and (step.is_source or not on_plateau):
            return [step]

        route = [_Place(np.array([v]), np.ones(1), self.field.values[v]) for v in self._walk(place)]
        # The last edge leaves the plateau, which a step through a cell may do more cheaply.
        if on_plateau and len(route) > 1 and route[-1].depth < route[-2].depth * _LOWER:
            route[-1] = self._cross(route[-2], self._cells_at(route[-2].vertices)) or route[-1]
        return route

    def _cells_at(self, vertices: Indices) -> dict[int, Indices]:
        """By dimension, the free cells that have all these vertices."""
        found = {}
        for k, terrain in self.terrains.items():
            rows = terrain.stars.items[
                terrain.stars.starts[vertices[0]] : terrain.stars.starts[vertices[0] + 1]
            ]
            has_all = (terrain.cells[rows, :, None] == vertices).sum(axis=(1, 2)) == len(vertices)
            if len(rows := rows[has_all & terrain.free[rows]]):
                found[k] = rows
        return found

    def _cross(self, place: _Place, cells: dict[int, Indices]) -> _Place | None:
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

    def _to_sources(self, place: _Place, k: int, rows: Indices) -> list[_Step]:
        """The steps to the sources in these cells that no other front overtakes."""
        terrain, problem, steps = self.terrains[k], problem_of(self.field), []
        if problem.source_starts is None or not self.beside_source[terrain.cells[rows]].any():
            return []
        location, stands = derived_from(self.field, _standing_sources)
        for source in np.flatnonzero(stands & np.isin(location.corners, terrain.cells[rows]).any(axis=1)):
            start = problem.source_starts[source]
            target = _place(location.corners[source], location.weights[source], start)._replace(
                is_source=True
            )
            here, there = ((terrain.cells[rows, :, None] == p.vertices) @ p.weights for p in (place, target))
            offsets = (there - here)[:, None] @ terrain.points[terrain.cells[rows]]
            mean_costs = ((here + there) * _costs(terrain, rows)).sum(axis=1) / 2
            totals = start + mean_costs * _lengths(terrain, rows, offsets)[:, 0]
            totals[there.sum(axis=1) < 1 - 1e-9] = np.inf
            steps.append(_Step(totals.min() * (1 - 1e-9), target, k, int(rows[totals.argmin()])))
        return steps

    def _to_far_face(self, place: _Place, k: int, rows: Indices) -> _Step:
        """The best step to the faces of these cells that do not hold the place."""
        terrain = self.terrains[k]
        own_weights = (terrain.cells[rows, :, None] == place.vertices) @ place.weights
        owner, left_out = np.nonzero(own_weights)
        rows, own_weights, each = rows[owner], own_weights[owner], np.arange(len(owner))
        to_cell = np.eye(k + 1)[(left_out[:, None] + np.arange(1, k + 1)) % (k + 1)]
        costs, points = _costs(terrain, rows)[:, :, None], terrain.points[terrain.cells[rows]]
        own_cost, offsets = own_weights[:, None] @ costs, points - own_weights[:, None] @ points
        spans = _lengths(terrain, rows, (to_cell - to_cell[:, :1]) @ offsets).max(axis=1)

        best = np.full((len(rows), k), 1 / k)
        for radius in _SEARCH_RADII:
            on_face = best[:, None] + radius * _search_pattern(k)
            on_face[on_face < 1e-9] = 0
            on_face /= on_face.sum(axis=2, keepdims=True)
            weights = on_face @ to_cell
            depths = depths_in_cells(self.field, k, rows.repeat(weights.shape[1]), weights.reshape(-1, k + 1))
            depths, lengths = depths.reshape(len(rows), -1), _lengths(terrain, rows, weights @ offsets)
            totals = depths + (own_cost + weights @ costs)[:, :, 0] / 2 * lengths
            totals[~(depths < place.depth * _LOWER)] = np.inf
            choice = totals.argmin(axis=1)
            best = on_face[each, choice]
            # A long face that is near needs a finer search to fix the step's direction.
            if (radius * spans <= 0.03 * lengths[each, choice]).all():
                break

        face = totals[each, choice].argmin()
        at = face, choice[face]
        return _Step(
            totals[at], _place(terrain.cells[rows[face]], weights[at], depths[at]), k, int(rows[face])
        )

    def _walk(self, place: _Place) -> list[int]:
        """The cheapest route along edges, from the lowest corner of the place to a lower vertex or an end."""
        from scipy.sparse.csgraph import dijkstra

        values, edges = self.field.values, derived_from(self.field, _edge_costs)
        start = int(place.vertices[values[place.vertices].argmin()])
        self.ceiling = min(self.ceiling, values[start])
        goals = derived_from(self.field, _last_vertices) | (values < self.ceiling * _LOWER)
        # A walk that ends where the path already is would be repeated for ever.
        goals[start] &= len(place.vertices) > 1
        reach = 4 * edges.data[edges.indptr[start] : edges.indptr[start + 1]].max(initial=0.0)
        while True:
            costs, previous = dijkstra(edges, indices=start, limit=reach, return_predecessors=True)
            totals = np.where(goals, costs + values, np.inf)
            if np.isfinite(totals.min()):
                break
            if reach == np.inf:
                raise DataError("The depth does not lead to the boundary. Solve again to get a whole field.")
            reach = 16 * reach if 0 < reach < max_depth(self.field) else np.inf
        route = [int(totals.argmin())]
        self.ceiling = min(self.ceiling, values[route[0]])
        while route[-1] != start:
            route.append(int(previous[route[-1]]))
        return route[::-1]


def _scale(field: Solution) -> float:
    """The size of the depth, to tell rounding by."""
    return float(field.values.max(where=np.isfinite(field.values), initial=0.0)) or max_depth(field)


def _standing_sources(field: Solution) -> tuple[Location, Mask]:
    """Where the sources are, and which of them no other front reaches before they start."""
    problem = problem_of(field)
    location = locate(field.mesh, problem.sources, anywhere=True)  # type: ignore[arg-type]
    return location, depth_in(field, location) + 1e-3 * _scale(field) >= problem.source_starts


def _last_vertices(field: Solution) -> Mask:
    """The vertices at which a path ends, or from which it steps to a source."""
    problem = problem_of(field)
    last = field.boundary & (field.values >= (0.0 if problem.start is None else problem.start * _LOWER))
    if problem.sources is not None:
        location, stands = derived_from(field, _standing_sources)
        last[location.corners[stands[:, None] & (location.weights > 1e-9)]] = True
    return last


def _edge_costs(field: Solution) -> Any:
    """The cost of each edge, in the cheapest cell that has it, as a sparse matrix."""
    from scipy.sparse import csr_array

    count, ends, means, lengths = len(field.values), [], [], []
    for k, terrain in terrains_of(field).items():
        rows, pairs = np.flatnonzero(terrain.free), PAIRS[k + 1]
        edges = terrain.cells[rows][:, pairs]
        ends.append(edges.reshape(-1, 2))
        means.append(_costs(terrain, rows)[:, pairs].mean(axis=2).ravel())
        lengths.append(_lengths(terrain, rows, np.diff(terrain.points[edges], axis=2)[:, :, 0]).ravel())
    keys, edge = np.unique(np.sort(np.concatenate(ends), axis=1) @ [count, 1], return_inverse=True)
    costs, mean = np.full(len(keys), np.inf), np.concatenate(means)
    # A trace of cost makes the shortest of the free routes win.
    np.minimum.at(costs, edge, (mean + 1e-9 * (mean.max() or 1.0)) * np.concatenate(lengths))
    low, high = np.divmod(keys, count)
    return csr_array((np.r_[costs, costs], (np.r_[low, high], np.r_[high, low])), shape=(count, count))
