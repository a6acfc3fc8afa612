"""How a depth differs from a better one, at the points of its mesh and the middles of the edges."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from meshdepth.analysis.evaluate import depth_in
from meshdepth.arrays import Floats, Mask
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

    def excess(self, goals: Floats | float) -> float:
        """The largest change over the goal. Of the goals at the ends of an edge, the higher counts."""
        goals = np.broadcast_to(goals, len(self.at_points))
        on_edges = np.maximum(*goals[edges_of(self.mesh).ends])
        return Change(self.mesh, self.at_points / goals, self.at_midpoints / on_edges).largest()


def change_between(
    coarse: Solution, fine: Solution, evaluate: Evaluation = depth_in, trifle: float = 0
) -> Change:
    """The change to a solution on the subdivided mesh, at its points. None needs to be searched for.

    Where even a linear depth changes by less than a ``trifle``, no better one is evaluated.
    """
    mesh, count = coarse.mesh, len(coarse.values)
    at_points, at_midpoints = np.split(
        difference(fine.values, with_midpoints(coarse.values, edges_of(mesh).ends)), [count]
    )
    is_open = np.abs(at_midpoints) >= trifle
    closely = difference(fine.values[count:], _at_midpoints(coarse, evaluate, is_open))
    at_midpoints[is_open] = closely[is_open]
    if provenance_of(mesh).geometry is not None:
        _add_bulges(at_midpoints, mesh, fine)
    return Change(mesh, at_points, at_midpoints)


def change_to(field: Solution, truth: Callable[[Floats], Floats]) -> Change:
    """The change to any function of the points, such as the exact depth."""
    mesh, known = field.mesh, np.isfinite(field.values)
    at_points = np.zeros(len(known))
    at_points[known] = difference(truth(mesh.points[known]), field.values[known])
    # A depth on a curved surface need not be defined on the flat cells that stand for it.
    is_curved = provenance_of(mesh).geometry is not None and not fills_space(mesh)
    points = subdivide(mesh).points if is_curved else with_midpoints(mesh.points, edges_of(mesh).ends)
    return Change(mesh, at_points, difference(truth(points[len(known) :]), _at_midpoints(field, depth_in)))


def change_from_linear(field: Solution) -> Change:
    """What the depth between the vertices adds to linear pieces: a guess at the error with one level only."""
    at_midpoints = difference(_at_midpoints(field, depth_in), _at_midpoints(field, linear_in))
    return Change(field.mesh, np.zeros(len(field.values)), at_midpoints)


def linear_in(field: Solution, location: Location) -> Floats:
    """The depth as a viewer shows it."""
    return location.interpolate(field.values)


def _at_midpoints(field: Solution, evaluate: Evaluation, is_wanted: Mask | bool = True) -> Floats:
    """The depth at the middle of the wanted edges, each read in one cell that has it; nan at the others."""
    mesh = field.mesh
    depths = np.full(len(edges_of(mesh)), np.nan)
    is_open = np.ones(len(depths), bool) & is_wanted
    for k in topology_of(mesh).simplices:
        slots, own = np.full(len(depths), -1, np.int32), simplex_edges(mesh, k)
        slots[own.ravel()] = np.arange(own.size, dtype=np.int32)
        edges = np.flatnonzero(is_open & (slots >= 0))
        rows, pairs = np.divmod(slots[edges], own.shape[1])
        depths[edges] = evaluate(field, in_cells(mesh, k, rows, MIDDLES[k + 1].take(pairs, axis=0)))
        is_open[edges] = False
    return depths


def difference(finer: Floats, coarser: Floats) -> Floats:
    """Zero where either is not finite."""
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
