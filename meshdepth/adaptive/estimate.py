"""The error of a solution, from its change when every cell is split.

Errors add up along paths, so no local sign of them can be trusted. The change between two levels holds
them all: those of the march, of the values between the vertices, of the sampled cost and of the geometry.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshdepth.analysis.evaluate import depth_in
from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh, fills_space, provenance_of, topology_of
from meshdepth.mesh.locate import Location, in_cells
from meshdepth.refine.carry import with_midpoints
from meshdepth.refine.edges import MIDDLES, edges_of, simplex_edges
from meshdepth.refine.subdivide import subdivide
from meshdepth.solvers.solution import Solution

Evaluation = Callable[[Solution, Location], Floats]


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


def change_between(coarse: Solution, fine: Solution, evaluate: Evaluation = depth_in) -> Change:
    """The change to a solution on the subdivided mesh, at its points. None needs to be searched for."""
    mesh, count = coarse.mesh, len(coarse.values)
    at_midpoints = _difference(fine.values[count:], _at_midpoints(coarse, evaluate))
    if provenance_of(mesh).geometry is not None:
        _add_bulges(at_midpoints, mesh, fine)
    return Change(mesh, _difference(fine.values[:count], coarse.values), at_midpoints)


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


def error_per_change(solution: Solution) -> float:
    """The error of a finer solution over its change from the coarser one.

    In the limit it is 1 at first order and 1/3 at second, but ridges and steps keep some of the first.
    """
    return 0.7 if order_of(solution) == 2 else 1.3


def order_of(solution: Solution) -> int:
    return int(solution.options.get("order", 1))


def linear_in(field: Solution, location: Location) -> Floats:
    """The depth as a viewer shows it."""
    return location.interpolate(field.values)


def _at_midpoints(field: Solution, evaluate: Evaluation) -> Floats:
    mesh = field.mesh
    is_open, depths = np.ones(len(edges_of(mesh)), bool), np.full(len(edges_of(mesh)), np.nan)
    for k in topology_of(mesh).simplices:
        slots, own = np.full(len(is_open), -1), simplex_edges(mesh, k)
        slots[own.ravel()] = np.arange(own.size)
        edges = np.flatnonzero(is_open & (slots >= 0))
        is_open[edges] = False
        rows, pairs = np.divmod(slots[edges], own.shape[1])
        depths[edges] = evaluate(field, in_cells(mesh, k, rows, MIDDLES[k + 1].take(pairs, axis=0)))
    return depths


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
