"""The cheapest way out, traced by the rule that defines the depth.

From a point x, the path crosses one of the cells that hold x, to the point y on a far face that has the least

    u(y) + |x − y| (f(x) + f(y)) / 2.

That needs no direction field, so it serves on creases, joints and jumps in cost, and it leaves a ridge at
once. Where the depth is flat, the path follows edges until it can descend again.
"""

from collections import Counter
from functools import cache, cached_property, partial
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra

from meshdepth.analysis.evaluate import max_depth
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.errors import DataError
from meshdepth.mesh.core import Mesh, derived, fills_space, span_of, topology_of
from meshdepth.mesh.locate import locate, query_points
from meshdepth.solvers.solution import Solution, problem_of

_LOWER = 1 - 1e-12  # a step must descend by more than rounding
_MOST_CROSSINGS = 3  # of one cell: a path that runs beside an edge can wind around it
_MOST_STEPS_OFF_A_RIDGE = 6
_SEARCH_RADII = (2 / 3) / 4.0 ** np.arange(12)  # each search of a face zooms in on the best of the last


class _Place(NamedTuple):
    """A point inside the simplex that ``vertices`` span."""

    vertices: Indices
    weights: Floats
    depth: float


def trace_path(field: Solution, point: ArrayLike) -> Floats:
    """See `DepthField.path`."""
    mesh = field.mesh
    start = _one_point(mesh, point)
    location = locate(mesh, start)
    if not location.found[0]:
        return start.copy()
    held = location.weights[0] > 1e-9
    vertices, weights = location.corners[0][held], location.weights[0][held]
    if not np.isfinite(field.values[vertices]).all():
        raise DataError(
            f"No path leads from {start[0].tolist()} to the boundary: its depth is infinite. "
            "Start elsewhere, or solve with a boundary that this part of the mesh touches."
        )

    origin = _Place(vertices, weights / weights.sum(), np.inf)
    lines = [_Tracer(field, side).trace(origin) for side in (None, *_sides_of_a_ridge(field, vertices))]
    line = min(lines, key=partial(_cost_along, field)) if len(lines) > 1 else lines[0]
    if fills_space(mesh):
        line[0, : span_of(mesh)] = start[0, : span_of(mesh)]
    return line


def _sides_of_a_ridge(field: Solution, vertices: Indices) -> list[Floats]:
    """Directions of descent at these vertices, if they disagree. One step cannot tell which is cheaper."""
    sides: list[Floats] = []
    for gradient in field.gradient[vertices]:
        if (length := np.linalg.norm(gradient)) > 0 and all(
            side @ gradient > -0.5 * length for side in sides
        ):
            sides.append(-gradient / length)
    return sides if len(sides) > 1 else []


def _cost_along(field: Solution, line: Floats) -> float:
    """The integral of the cost along a path, each step of which lies in one cell."""
    middles, steps = locate(field.mesh, (line[1:] + line[:-1]) / 2), np.diff(line, axis=0)
    costs = middles.interpolate(problem_of(field).cost.at_points, outside=0.0)
    for k, at_corners in (problem_of(field).cost.at_corners or {}).items():
        inside = middles.dimension == k
        costs[inside] = (at_corners[middles.cell[inside]] * middles.weights[inside, : k + 1]).sum(axis=1)
    return float(costs @ _lengths(field, steps))


def _lengths(field: Solution, steps: Floats) -> Floats:
    metric = problem_of(field).metric
    whitening = None if metric is None else metric.whitening
    return np.linalg.norm(steps if whitening is None else steps @ whitening.T, axis=-1)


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


def _cells_at_vertices(mesh: Mesh) -> dict[int, csc_array]:
    """By dimension, a matrix whose column v lists the cells at the vertex v."""
    return {
        k: csr_array(
            (np.ones(cells.size, bool), cells.flatten(), np.arange(0, cells.size + 1, k + 1)),
            shape=(len(cells), len(mesh.points)),
        ).tocsc()
        for k, cells in topology_of(mesh).simplices.items()
    }


@cache
def _search_pattern(corners: int) -> Floats:
    """A grid of changes to the barycentric weights on a face."""
    grid = np.array(list(product(np.linspace(-1, 1, 9), repeat=corners - 1)))
    return np.column_stack([grid, -grid.sum(axis=1)])


class _Tracer:
    """The state of one path. Given the direction ``side``, it follows that until it is off the ridge."""

    def __init__(self, field: Solution, side: Floats | None) -> None:
        self.field, self.side = field, side
        self.simplices = topology_of(field.mesh).simplices
        self.stars = derived(field.mesh, _cells_at_vertices)
        # No cell is crossed often, and each walk along edges ends lower than the last. So the path ends.
        self.crossings: Counter[tuple[int, int]] = Counter()
        self.ceiling = np.inf

    def trace(self, origin: _Place) -> Floats:
        """The polyline from a place to the boundary."""
        places = [origin]
        while not self.field.boundary[places[-1].vertices].all():
            places += self.advance(places[-1])
            if len(places) > _MOST_STEPS_OFF_A_RIDGE or not _sides_of_a_ridge(
                self.field, places[-1].vertices
            ):
                self.side = None
        return np.array([place.weights @ self.field.mesh.points[place.vertices] for place in places])

    def advance(self, place: _Place) -> list[_Place]:
        """The next places on the path."""
        cells = self._cells_at(place.vertices)
        on_plateau = any((self._costs(k, rows) == 0).all(axis=1).any() for k, rows in cells.items())
        if not on_plateau and (step := self._cross(place, cells)):
            return [step]

        route = [_Place(np.array([v]), np.ones(1), self.field.values[v]) for v in self._walk(place)]
        # The last edge leaves the plateau, which a step through a cell may do more cheaply.
        if on_plateau and len(route) > 1 and route[-1].depth < route[-2].depth * _LOWER:
            route[-1] = self._cross(route[-2], self._cells_at(route[-2].vertices)) or route[-1]
        return route[1:] if len(place.vertices) == 1 else route

    def _cells_at(self, vertices: Indices) -> dict[int, Indices]:
        """By dimension, the cells that have all these vertices."""
        found = {}
        for k, star in self.stars.items():
            rows = star.indices[star.indptr[vertices[0]] : star.indptr[vertices[0] + 1]]
            found[k] = rows[(self.simplices[k][rows, :, None] == vertices).sum(axis=(1, 2)) == len(vertices)]
        return found

    def _costs(self, k: int, rows: Indices | slice) -> Floats:
        cost = problem_of(self.field).cost
        return (
            cost.at_points[self.simplices[k][rows]] if cost.at_corners is None else cost.at_corners[k][rows]
        )

    def _cross(self, place: _Place, cells: dict[int, Indices]) -> _Place | None:
        """The best step down through one of the cells, if there is any."""
        exits = []
        for k, rows in cells.items():
            if fresh := [row for row in rows.tolist() if self.crossings[k, row] < _MOST_CROSSINGS]:
                exits.append((*self._best_exit(place, k, np.array(fresh)), k))
        if not exits:
            return None
        total, step, row, k = min(exits, key=lambda exit: exit[0])
        if total == np.inf:
            return None
        self.crossings[k, row] += 1
        return step

    def _best_exit(self, place: _Place, k: int, rows: Indices) -> tuple[float, _Place, int]:
        """Search the far faces of these cells. Returns the least total cost, its place and its cell."""
        points, cells, costs = self.field.mesh.points, self.simplices[k][rows], self._costs(k, rows)
        own_weights = (cells[:, :, None] == place.vertices) @ place.weights
        owner, left_out = np.nonzero(own_weights)
        corners = (owner[:, None], (left_out[:, None] + np.arange(1, k + 1)) % (k + 1))
        faces, face_costs = cells[corners], costs[corners]
        own_cost = (own_weights * costs).sum(axis=1)[owner, None]
        offsets = points[faces] - place.weights @ points[place.vertices]
        values, bends = self.field.values[faces], self._bends(faces, self._trusted(cells, costs)[corners])

        each, best = np.arange(len(faces)), np.full((len(faces), k), 1 / k)
        spans = _lengths(self.field, offsets - offsets[:, :1]).max(axis=1)
        for radius in _SEARCH_RADII:
            weights = np.maximum(best[:, None] + radius * _search_pattern(k), 0)
            weights[weights < 1e-9] = 0
            weights /= weights.sum(axis=2, keepdims=True)
            depths = (weights * (values[:, None] - weights @ bends / 4)).sum(axis=2)
            mean_costs = (own_cost + (weights * face_costs[:, None]).sum(axis=2)) / 2
            lengths = _lengths(self.field, weights @ offsets)
            totals = depths + mean_costs * lengths
            totals[~(depths < place.depth * _LOWER)] = np.inf
            if self.side is not None:
                ahead = weights @ offsets
                cosines = ahead @ self.side / np.maximum(np.linalg.norm(ahead, axis=2), 1e-300)
                totals, depths = np.where(cosines > 0, -cosines, np.inf), np.full_like(depths, np.inf)
            choice = totals.argmin(axis=1)
            best = weights[each, choice]
            # A long face that is near needs a finer search to fix the step's direction.
            if (radius * spans <= 0.03 * lengths[each, choice]).all():
                break

        face = totals[each, choice].argmin()
        held = best[face] > 0
        step = _Place(faces[face, held], best[face, held], depths[face, choice[face]])
        return totals[face, choice[face]], step, int(rows[owner[face]])

    def _trusted(self, cells: Indices, costs: Floats) -> Mask:
        """Mask of the corners whose gradient is that of this cell: not at a boundary, a jump or a crease."""
        field = self.field
        points, gradients = field.mesh.points[cells], np.nan_to_num(field.gradient[cells])
        tangents, _ = np.linalg.qr((points[:, 1:] - points[:, :1]).transpose(0, 2, 1))
        in_plane = np.linalg.norm(gradients @ tangents, axis=2) >= 0.95 * np.linalg.norm(gradients, axis=2)
        return (
            in_plane
            & ~field.boundary[cells]
            & np.isclose(costs, problem_of(field).cost.at_points[cells], 1e-6, 0)
        )

    def _bends(self, faces: Indices, trusted: Mask) -> Floats:
        """The second derivative of the depth along each edge of each face, from its gradients."""
        field = self.field
        points, values = field.mesh.points[faces], field.values[faces]
        rises = values[:, None, :] - values[:, :, None]
        slopes = np.einsum("fid,fijd->fij", field.gradient[faces], points[:, None, :] - points[:, :, None])
        one_sided = np.where(trusted[:, :, None], 2 * (rises - np.nan_to_num(slopes)), 0.0)
        ends = trusted[:, :, None].astype(int) + trusted[:, None, :]
        bends = (one_sided + one_sided.transpose(0, 2, 1)) / np.maximum(ends, 1)
        return np.minimum(bends, 2 * np.abs(rises))  # no dip below the lower end

    def _walk(self, place: _Place) -> list[int]:
        """The cheapest route along edges, from the lowest corner of the place to a lower vertex."""
        values = self.field.values
        start = int(place.vertices[values[place.vertices].argmin()])
        self.ceiling = min(self.ceiling, values[start])
        goals = self.field.boundary | (values < self.ceiling * _LOWER)
        edges = self._edges
        reach = 4 * edges.data[edges.indptr[start] : edges.indptr[start + 1]].max()
        while True:
            costs, previous = dijkstra(edges, indices=start, limit=reach, return_predecessors=True)
            totals = np.where(goals, costs + values, np.inf)
            if np.isfinite(totals.min()):
                break
            if reach == np.inf:
                raise DataError("The depth does not lead to the boundary. Solve again to get a whole field.")
            reach = 16 * reach if reach < max_depth(self.field) else np.inf
        route = [int(totals.argmin())]
        self.ceiling = values[route[0]]
        while route[-1] != start:
            route.append(int(previous[route[-1]]))
        return route[::-1]

    @cached_property
    def _edges(self) -> csr_array:
        """The cost of each edge, in the cheapest cell that has it."""
        points, count = self.field.mesh.points, len(self.field.values)
        ends, means = [], []
        for k, cells in self.simplices.items():
            pairs = list(combinations(range(k + 1), 2))
            ends.append(cells[:, pairs].reshape(-1, 2))
            means.append(self._costs(k, slice(None))[:, pairs].mean(axis=2).ravel())
        keys, edge = np.unique(np.sort(np.concatenate(ends), axis=1) @ [count, 1], return_inverse=True)
        costs = np.full(len(keys), np.inf)
        np.minimum.at(costs, edge, np.concatenate(means))
        low, high = np.divmod(keys, count)
        # A trace of cost makes the shortest of the free routes win.
        costs = (costs + 1e-9 * (costs.max() or 1.0)) * _lengths(self.field, points[high] - points[low])
        return csr_array((np.r_[costs, costs], (np.r_[low, high], np.r_[high, low])), shape=(count, count))
