"""Where each point's path ends.

The end of a path is the same all along it, so it is carried downstream from the exits. That blurs the
border between two fronts by a part of a cell. So fronts that meet are marched again apart, in a few teams of
which no two members meet, and each point goes to the team that arrives first.
"""

from dataclasses import replace
from itertools import combinations, count
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from meshdepth.analysis.between.costs import free_cells
from meshdepth.analysis.upstream import Upstream, find_upstream
from meshdepth.arrays import Floats, Indices, Mask, frozen, in_3d, largest_finite
from meshdepth.mesh.core import to_welded, topology_of
from meshdepth.mesh.vectors import along, minus, norm, row
from meshdepth.runtime.jit import kernel
from meshdepth.runtime.progress import progress
from meshdepth.solvers.solution import Solution, problem_of
from meshdepth.solvers.solve import solve_problem
from meshdepth.solvers.sources import around_sources

_LEAST_WALL = 5  # Fewer boundary points in a row count as separate points.
_SPREAD = 6  # Neighbors whose paths end further apart than this many edges lie across a ridge.
_SWEEPS = _MOST_RACES = 3
_ALIKE = 0.95  # the cosine between two gradients of one front
_IN_SIGHT = 0.995  # the least ratio of the straight way's cost to the depth


class _Ends(NamedTuple):
    """Per point, the front that reaches it or else -1, and the place where its path ends."""

    fronts: Indices
    places: Floats


class _Exits:
    """The sources, and then the boundary points that no front overtakes. A connected wall is one front."""

    def __init__(self, solution: Solution) -> None:
        problem, mesh = problem_of(solution), solution.mesh
        self.edges = _open_edges(solution)
        self.sources = mesh.points[:0] if problem.sources is None else problem.sources
        start = 0.0 if problem.start is None else problem.start * (1 - 1e-12)
        held = solution.boundary & np.isfinite(solution.values) & (solution.values >= start)
        self.points = np.flatnonzero(held & topology_of(mesh).in_use)
        walls = connected_components(self.edges[self.points][:, self.points], directed=False)[1]
        is_wall = np.bincount(walls)[walls] >= _LEAST_WALL
        walls = np.unique(np.where(is_wall, walls, -1 - self.points), return_inverse=True)[1]
        self.point_fronts = len(self.sources) + walls
        self.front_count = len(self.sources) + walls.max(initial=-1) + 1
        self.starts = np.empty(0) if problem.source_starts is None else problem.source_starts
        self.corners, ways = around_sources(problem)
        # A source that would reach a corner only a little late may have been the first there.
        self.arrivals, self.leeway = self.starts[:, None] + ways, 0.05 * ways.max(axis=1, keepdims=True)


def find_nearest(solution: Solution) -> Indices:
    """Per point, an index into the sources followed by the mesh's points, or -1 where no path leads."""
    exits = _Exits(solution)
    ends = _carry(solution, exits, np.ones(exits.front_count, bool))
    meetings, teams = csr_array((exits.front_count,) * 2), np.zeros(exits.front_count, int)
    # A race can show that two of a team meet after all.
    for _ in range(_MOST_RACES):
        meetings += _meetings(exits, ends.fronts)
        one, other = meetings.nonzero()
        if (teams[one] != teams[other]).all():
            break
        teams = _form_teams(meetings)
        _race(solution, exits, teams, ends)
    nearest = np.where(np.isfinite(solution.values), ends.fronts, -1).astype(np.int64)
    to_wall = np.flatnonzero(nearest >= len(exits.sources))
    if len(to_wall):
        nearest[to_wall] = len(exits.sources) + _wall_points(solution, exits, ends, to_wall)
    return frozen(to_welded(solution.mesh, nearest))


def _open_edges(solution: Solution) -> csr_array:
    """The edges of the cells that are no obstacle, each in one direction or both."""
    pairs = []
    for k, cells in topology_of(solution.mesh).simplices.items():
        cells = cells[free_cells(solution)[k]]
        pairs += [cells[:, pair] for pair in combinations(range(k + 1), 2)]
    ends, size = np.concatenate(pairs).T, len(solution.values)
    return coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(size, size)).tocsr()


def _carry(solution: Solution, exits: _Exits, running: Mask) -> _Ends:
    """The ends of the paths, in a solution that only the running fronts took part in."""
    points, values = in_3d(solution.mesh.points), solution.values
    ends = _Ends(np.full(len(points), -1, np.int64), points.copy())
    seeds = _seed(solution, exits, running, ends)
    if np.count_nonzero(running) == 1 and running[: len(exits.sources)].any():
        ends.fronts[:] = running.argmax()
        return ends
    upstream = _midpoint_upstream(replace(solution, boundary=seeds))
    order = upstream.order[: np.count_nonzero(np.isfinite(values))]
    # Beyond an obtuse angle a point may take its end from a deeper one, which comes later in the order.
    for _ in range(_SWEEPS):
        _carry_down(order, upstream.corners, upstream.weights, points, *ends)

    # On a plateau there is no gradient to follow.
    if len(lost := order[ends.fronts[order] < 0]) and len(known := np.flatnonzero(ends.fronts >= 0)):
        origins = dijkstra(exits.edges, False, known, True, unweighted=True, min_only=True)[2][lost]
        lost, origins = lost[origins >= 0], origins[origins >= 0]
        ends.fronts[lost], ends.places[lost] = ends.fronts[origins], ends.places[origins]
    return ends


def _midpoint_upstream(solution: Solution) -> Upstream:
    """A curved path leaves along its tangent, but crosses the cell along the mean of that and the next."""
    first, here = find_upstream(solution, None), np.nan_to_num(solution.gradient, posinf=0, neginf=0)
    there = np.einsum("ijk,ij->ik", here[first.corners], first.weights)
    with np.errstate(invalid="ignore"):
        here, there = (slope / np.linalg.norm(slope, axis=1, keepdims=True) for slope in (here, there))
    mean = np.where(np.vecdot(here, there)[:, None] > _ALIKE, here + there, here)
    return find_upstream(replace(solution, gradient=mean), None)


def _seed(solution: Solution, exits: _Exits, running: Mask, ends: _Ends) -> Mask:
    """Fill in the ends at the boundary and around the sources, and give the mask of those points."""
    in_time = exits.arrivals <= solution.values[exits.corners] + exits.leeway
    sources, columns = np.nonzero(in_time & running[: len(exits.sources), None])
    by_arrival = np.argsort(exits.arrivals[sources, columns], kind="stable")
    corners, first = np.unique(exits.corners[sources, columns][by_arrival], return_index=True)
    ends.fronts[corners] = sources[by_arrival][first]
    ends.places[corners] = in_3d(exits.sources)[ends.fronts[corners]]

    taking_part = running[exits.point_fronts]
    held = exits.points[taking_part]
    ends.fronts[held], ends.places[held] = exits.point_fronts[taking_part], in_3d(solution.mesh.points[held])
    return ends.fronts >= 0


@kernel
def _carry_down(
    order: Indices, corners: Indices, weights: Floats, points: Floats, fronts: Indices, places: Floats
) -> None:
    """Give each point the front of its weightiest upstream corner, and the mean end of those like it."""
    for rank in range(len(order)):
        point, leader, most = order[rank], -1, 0.0
        for i in range(3):
            if weights[point, i] > most and fronts[corners[point, i]] >= 0:
                leader, most = corners[point, i], weights[point, i]
        if leader < 0:
            continue
        end, shift, total = row(places, leader), (0.0, 0.0, 0.0), 0.0
        for i in range(3):
            corner = corners[point, i]
            apart, edge = minus(row(places, corner), end), minus(row(points, corner), row(points, leader))
            if fronts[corner] == fronts[leader] and norm(apart) <= _SPREAD * norm(edge):
                shift, total = along(shift, apart, weights[point, i]), total + weights[point, i]
        fronts[point] = fronts[leader]
        places[point, 0], places[point, 1], places[point, 2] = along(end, shift, 1 / total)


def _race(solution: Solution, exits: _Exits, teams: Indices, ends: _Ends) -> None:
    """Correct the ends by marching each team of fronts on its own."""
    problem = problem_of(solution)
    deepest = largest_finite(solution.values)
    first_arrivals = np.full(len(solution.values), np.inf)
    with progress("Finding where the paths end", teams.max() + 1) as report:
        for team in range(teams.max() + 1):
            running, boundary = teams == team, np.zeros(len(solution.values), bool)
            boundary[exits.points] = running[exits.point_fronts]
            mine = running[: len(exits.sources)]
            part = replace(
                problem,
                start=None if problem.start is None else problem.start * boundary,
                sources=exits.sources[mine] if mine.any() else None,
                source_starts=exits.starts[mine] if mine.any() else None,
                limit=1.25 * deepest if 0 < problem.limit < np.inf and deepest else np.inf,
            )
            alone = solve_problem(part, boundary)
            theirs = _carry(alone, exits, running)
            won = (alone.values < first_arrivals) & (theirs.fronts >= 0)
            first_arrivals[won] = alone.values[won]
            ends.fronts[won], ends.places[won] = theirs.fronts[won], theirs.places[won]
            report(team + 1)


def _meetings(exits: _Exits, fronts: Indices) -> csr_array:
    """The symmetric matrix that is positive where two fronts meet."""
    one, other = (fronts[points] for points in exits.edges.nonzero())
    # A source that has won no point meets the fronts around it.
    one = np.r_[one, np.repeat(np.arange(len(exits.sources)), exits.corners.shape[1])]
    other = np.r_[other, fronts[exits.corners].ravel()]
    meet = (one != other) & (one >= 0) & (other >= 0)
    meetings = csr_array((np.ones(meet.sum()), (one[meet], other[meet])), shape=(exits.front_count,) * 2)
    return meetings + meetings.T


def _form_teams(meetings: csr_array) -> Indices:
    """A team for each front, which differs from the teams of the fronts that it meets."""
    teams = np.full(meetings.shape[0], -1)
    for front in np.argsort(-np.diff(meetings.indptr), kind="stable"):
        taken = set(teams[meetings.indices[meetings.indptr[front] : meetings.indptr[front + 1]]].tolist())
        teams[front] = next(team for team in count() if team not in taken)
    return teams


def _wall_points(solution: Solution, exits: _Exits, ends: _Ends, rows: Indices) -> Indices:
    """For these points, the boundary point of their front that is nearest to the end of their path."""
    problem, points = problem_of(solution), in_3d(solution.mesh.points)
    whitening, columns = np.eye(3), solution.mesh.points.shape[1]
    if problem.metric is not None and problem.metric.whitening is not None:
        whitening[:columns, :columns] = problem.metric.whitening
    points = points @ whitening.T
    # A fourth coordinate keeps the fronts apart.
    gap = 2 * np.linalg.norm(np.ptp(points[topology_of(solution.mesh).in_use], axis=0))
    tree = KDTree(np.c_[points[exits.points], gap * exits.point_fronts])
    found = tree.query(np.c_[ends.places[rows] @ whitening.T, gap * ends.fronts[rows]])[1]

    # In a uniform medium, a wall that is as far away as the depth says is in plain sight.
    costs = problem.cost.at_points[np.isfinite(problem.cost.at_points)]
    is_uniform = len(costs) and np.ptp(costs) <= 1e-12 * costs.max()
    has_even_metric = problem.metric is None or problem.metric.whitening is not None
    if is_uniform and has_even_metric and problem.start is None:
        distances, closest = tree.query(np.c_[points[rows], gap * ends.fronts[rows]])
        found = np.where(costs[0] * distances >= _IN_SIGHT * solution.values[rows], closest, found)
    return exits.points[found]
