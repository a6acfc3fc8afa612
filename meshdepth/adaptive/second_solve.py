"""The errors on a surface in space with large triangles, such as a CAD part's STL file.

Fronts that have come over its creases meet within one triangle, and no local sign tells whether one is lost
there. The change to a solve on the subdivision does.
"""

from dataclasses import replace

import numpy as np

from meshdepth.adaptive.change import change_between, difference
from meshdepth.adaptive.ridges import with_ridges
from meshdepth.adaptive.survey import SERIOUS, Doubt
from meshdepth.analysis.between.terrain import is_linear
from meshdepth.analysis.evaluate import max_depth
from meshdepth.arrays import largest_finite
from meshdepth.errors import LimitError
from meshdepth.mesh.core import Group, derived, provenance_of, span_of, topology_of
from meshdepth.mesh.metric import lengths_in
from meshdepth.refine.carry import carried_function, carried_group, carried_metric, with_midpoints
from meshdepth.refine.edges import PAIRS
from meshdepth.refine.subdivide import refine
from meshdepth.solvers.solution import Solution, derived_from, problem_of
from meshdepth.solvers.solve import solve_problem

# As shares of the largest depth: the cost of an edge that calls for a second solve, and a serious change.
_LONG_FOR_VERTICES, _SERIOUS_AT_VERTICES = 0.2, 0.03
_LONG_FOR_CELLS = 0.1
_MOST_TRIANGLES = 20_000  # whose edges are looked at


def doubts_at_vertices(field: Solution) -> list[Doubt]:
    """The serious doubt about the values, if there is one. Who asks for first order expects its error."""
    if field.options["order"] == 1 or (finer := _solved_again(field, _LONG_FOR_VERTICES)) is None:
        return []
    changes = np.abs(difference(finer.values[: len(field.values)], field.values))
    if not changes.max() > _SERIOUS_AT_VERTICES * largest_finite(finer.values):
        return []
    return [Doubt(changes.max(), "the paths over it", field.mesh.points[changes.argmax()])]


def doubts_between_vertices(field: Solution) -> list[Doubt]:
    """The serious doubt about the depth inside the cells, if there is one."""
    if (finer := _solved_again(field, _LONG_FOR_CELLS)) is None:
        return []
    changes = np.abs(with_ridges(change_between(field, finer), field, finer).at_midpoints)
    if not changes.max() > SERIOUS * max_depth(finer):
        return []
    place = finer.mesh.points[len(field.values) + changes.argmax()]
    return [Doubt(changes.max(), "the depth between its vertices", place)]


def _solved_again(field: Solution, long_edge: float) -> Solution | None:
    """The same problem on the subdivision, if that is called for and allowed."""
    if is_linear(field) or "error" in field.report or not _has_large_triangles(field, long_edge):
        return None
    return derived_from(field, _on_subdivision)


def _on_subdivision(field: Solution) -> Solution | None:
    try:
        refinement = derived(field.mesh, refine)
    except LimitError:
        return None
    problem, finer, ends = problem_of(field), refinement.mesh, refinement.ends
    chosen = carried_group(Group(points=np.flatnonzero(field.boundary)), field.mesh, ends, refinement.parents)
    boundary = np.bincount(chosen.points, minlength=len(finer.points)) > 0
    cost = carried_function(problem.cost, finer)
    start = None if problem.start is None else with_midpoints(problem.start, ends) * boundary
    metric = problem.metric and carried_metric(problem.metric, field.mesh, finer)
    return solve_problem(replace(problem, density=cost, cost=cost, metric=metric, start=start), boundary)


def _has_large_triangles(field: Solution, long_edge: float) -> bool:
    """A shape's own mesh is left out, as its cells are even, and so is a large mesh that a limit spares."""
    mesh, problem = field.mesh, problem_of(field)
    if mesh.dimension != 2 or span_of(mesh) < 3 or provenance_of(mesh).geometry is not None:
        return False
    triangles = topology_of(mesh).simplices[2]
    if (stride := -(-len(triangles) // _MOST_TRIANGLES)) > 1 and problem.limit < np.inf:
        return False
    first, second = triangles[::stride, PAIRS[3]].reshape(-1, 2).T
    tensors = np.eye(3) if problem.metric is None else problem.metric.at_points
    steps = mesh.points[first] - mesh.points[second]
    lengths = lengths_in(tensors if tensors.ndim == 2 else tensors[first], steps)
    return largest_finite(lengths * problem.cost.at_points[first]) > long_edge * largest_finite(field.values)
