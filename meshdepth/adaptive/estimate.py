"""The error of a solution, from its change when every cell is split.

Errors add up along paths, so no local sign of them can be trusted. The change between two levels holds
them all: those of the march, of the values between the vertices, of the sampled cost and of the geometry.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from meshdepth.analysis.evaluate import depth_in
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import Mesh, fills_space, provenance_of, topology_of
from meshdepth.mesh.locate import Location, in_cells
from meshdepth.refine.carry import with_midpoints
from meshdepth.refine.edges import MIDDLES, edges_of, simplex_edges
from meshdepth.refine.subdivide import subdivide
from meshdepth.solvers.solution import Solution

Evaluation = Callable[[Solution, Location], Floats]

_USUAL = 0.7  # the error over the change
_FEW_CELLS = 8000
_FEWEST_CROSSINGS = 2000  # of ridges with edges, that are looked at


@dataclass(frozen=True, eq=False)
class Change:
    """A better depth less a field's, on the field's mesh. It is zero where either is not finite."""

    mesh: Mesh
    at_points: Floats
    at_midpoints: Floats  # of edges_of(mesh)

    def largest(self) -> float:
        return float(max(np.abs(self.at_points).max(), np.abs(self.at_midpoints).max()))

    def excess(self, goals: Floats) -> float:
        """The largest change over the goal, given one at each point. On an edge, the higher counts."""
        on_edges = np.maximum(*goals[edges_of(self.mesh).ends])
        return Change(self.mesh, self.at_points / goals, self.at_midpoints / on_edges).largest()


def change_between(
    coarse: Solution, fine: Solution, evaluate: Evaluation = depth_in, trifle: float = 0
) -> Change:
    """The change to a solution on the subdivided mesh, at its points. None needs to be searched for.

    Where even a linear depth changes by less than a ``trifle``, no better one is evaluated.
    """
    mesh, count = coarse.mesh, len(coarse.values)
    at_midpoints = _difference(
        fine.values[count:], with_midpoints(coarse.values, edges_of(mesh).ends)[count:]
    )
    is_open = np.abs(at_midpoints) >= trifle
    at_midpoints[is_open] = _difference(fine.values[count:], _at_midpoints(coarse, evaluate, is_open))[
        is_open
    ]
    if provenance_of(mesh).geometry is not None:
        _add_bulges(at_midpoints, mesh, fine)
    return Change(mesh, _difference(fine.values[:count], coarse.values), at_midpoints)


def with_ridges(change: Change, coarse: Solution, fine: Solution, evaluate: Evaluation = depth_in) -> Change:
    """The change, also where ridges cross the finer mesh. Each counts for the nearest midpoint."""
    mesh, count, at_midpoints = coarse.mesh, len(coarse.values), change.at_midpoints.copy()
    is_crossed, shares = _ridge_crossings(fine, change.largest() / 2)
    origins = np.hstack([np.tile(np.arange(count, dtype=np.int32), (2, 1)), edges_of(mesh).ends]).T
    for k, edges, rows, _ in _homes(fine.mesh, is_crossed):
        corners, ends = topology_of(fine.mesh).simplices[k][rows], edges_of(fine.mesh).ends[:, edges, None]
        weights = (corners == ends[0]) * (1 - shares[edges, None]) + (corners == ends[1]) * shares[
            edges, None
        ]
        # A small mesh has few crossings, so it can afford to be probed inside its cells too.
        if len(cells := topology_of(fine.mesh).simplices[k]) < _FEW_CELLS:
            inner = np.vstack([np.full(k + 1, 1 / (k + 1)), (np.eye(k + 1) + 1 / (k + 1)) / 2])
            rows = np.append(rows, np.arange(len(cells)).repeat(len(inner)))
            corners, weights = cells[rows], np.vstack([weights, np.tile(inner, (len(cells), 1))])
        parents = rows >> k
        is_origin = origins[corners][..., None] == topology_of(mesh).simplices[k][parents, None, None]
        in_parents = np.einsum("qc,qcop->qp", weights, is_origin) / 2
        finer = evaluate(fine, in_cells(fine.mesh, k, rows, weights))
        changes = _difference(finer, evaluate(coarse, in_cells(mesh, k, parents, in_parents)))
        nearest = simplex_edges(mesh, k)[parents, (in_parents @ MIDDLES[k + 1].T).argmax(axis=1)]
        larger = np.flatnonzero(np.abs(changes) > np.abs(at_midpoints[nearest]))
        larger = larger[np.argsort(np.abs(changes[larger]))]
        at_midpoints[nearest[larger]] = changes[larger]
    return Change(mesh, change.at_points, at_midpoints)


def change_to(field: Solution, truth: Callable[[Floats], Floats]) -> Change:
    """The change to any function of the points, such as the exact depth."""
    mesh, known = field.mesh, np.isfinite(field.values)
    at_points = np.zeros(len(known))
    at_points[known] = _difference(truth(mesh.points[known]), field.values[known])
    # A depth on a curved surface need not be defined on the flat cells that stand for it.
    is_curved = provenance_of(mesh).geometry is not None and not fills_space(mesh)
    points = subdivide(mesh).points if is_curved else with_midpoints(mesh.points, edges_of(mesh).ends)
    return Change(mesh, at_points, _difference(truth(points[len(known) :]), _at_midpoints(field, depth_in)))


def change_from_linear(field: Solution) -> Change:
    """What the depth between the vertices adds to linear pieces: a guess at the error with one level only."""
    at_midpoints = _difference(_at_midpoints(field, depth_in), _at_midpoints(field, linear_in))
    return Change(field.mesh, np.zeros(len(field.values)), at_midpoints)


def error_per_change(solution: Solution, change: Change, before: Change | None = None) -> float:
    """The error of a finer solution over its change from the coarser one, given the change before that.

    In the limit it is 1 at first order and 1/3 at second. Ridges and steps keep some of the first, unless
    three levels show otherwise.
    """
    if order_of(solution) == 1:
        return 1.3
    is_second_order = (
        before is not None and 0.18 * before.largest() < change.largest() < 0.3 * before.largest()
    )
    return 0.4 if is_second_order else _USUAL


def discounted(change: Change) -> Change:
    """In a solid the change arises mostly between the corners, and that part halves with the cells."""
    if change.mesh.dimension < 3:
        return change
    brought = change.at_points[edges_of(change.mesh).ends].mean(axis=0)
    return replace(change, at_midpoints=brought + 0.5 / _USUAL * (change.at_midpoints - brought))


def order_of(solution: Solution) -> int:
    return int(solution.options.get("order", 1))


def linear_in(field: Solution, location: Location) -> Floats:
    """The depth as a viewer shows it."""
    return location.interpolate(field.values)


def _at_midpoints(field: Solution, evaluate: Evaluation, is_wanted: Mask | bool = True) -> Floats:
    mesh = field.mesh
    depths = np.full(len(edges_of(mesh)), np.nan)
    for k, edges, rows, pairs in _homes(mesh, np.ones(len(depths), bool) & is_wanted):
        depths[edges] = evaluate(field, in_cells(mesh, k, rows, MIDDLES[k + 1].take(pairs, axis=0)))
    return depths


def _homes(mesh: Mesh, is_wanted: Mask) -> Iterator[tuple[int, Indices, Indices, Indices]]:
    """By dimension: some wanted edges, a cell that has each, and its number among the edges there."""
    is_open = is_wanted.copy()
    for k in topology_of(mesh).simplices:
        slots, own = np.full(len(is_open), -1, np.int32), simplex_edges(mesh, k)
        slots[own.ravel()] = np.arange(own.size, dtype=np.int32)
        edges = np.flatnonzero(is_open & (slots >= 0))
        is_open[edges] = False
        yield k, edges, *np.divmod(slots[edges], own.shape[1])


def _ridge_crossings(field: Solution, least: float) -> tuple[Mask, Floats]:
    """The edges on which a ridge may rise most, and for all edges the share of the way to that ridge."""
    edges = edges_of(field.mesh)
    steps = edges.steps(field.mesh.points)
    with np.errstate(all="ignore"):
        first, second = (np.einsum("ij,ij->i", field.gradient.take(end, axis=0), steps) for end in edges.ends)
        rises, kinks = field.values.take(edges.ends[1]) - field.values.take(edges.ends[0]), first - second
        shares = (rises - second) / kinks  # where the two tangents meet
        heights = np.where((shares > 0) & (shares < 1), np.abs(kinks) * shares * (1 - shares), 0.0)
    if np.count_nonzero(heights > least) > (most := _FEWEST_CROSSINGS + len(field.values) // 16):
        least = np.partition(heights, -most)[-most]
    return heights > least, shares


def largest_finite(values: Floats) -> float:
    return float(values.max(where=np.isfinite(values), initial=0.0))


def _difference(finer: Floats, coarser: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(finer - coarser, nan=0.0, posinf=0.0, neginf=0.0)


def _add_bulges(at_midpoints: Floats, mesh: Mesh, fine: Solution) -> None:
    """Both depths are right on their own boundary, but the coarse boundary is not where it should be."""
    count = len(mesh.points)
    edges = np.flatnonzero(fine.boundary[count:])
    straight = mesh.points[edges_of(mesh).ends[:, edges]].mean(axis=0)
    bulges = fine.mesh.points[count + edges] - straight
    rises = np.abs(np.einsum("ij,ij->i", fine.gradient[count + edges], bulges))
    at_midpoints[edges] = np.abs(at_midpoints[edges]) + np.nan_to_num(rises, posinf=0.0) / 2
