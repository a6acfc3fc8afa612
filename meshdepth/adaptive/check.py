"""The warning, after a solve without a tolerance, that the mesh is too coarse."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import numpy as np

from meshdepth.adaptive.arguments import Arguments, formulas_in, pose_on, with_arrays_stored
from meshdepth.adaptive.change import difference
from meshdepth.adaptive.survey import SERIOUS, Doubt, Survey
from meshdepth.arrays import largest_finite
from meshdepth.density.cost import CostFunction
from meshdepth.errors import held_warnings, warn
from meshdepth.mesh.core import provenance_of, span_of, topology_of
from meshdepth.refine.subdivide import subdivide
from meshdepth.solvers.solution import Solution
from meshdepth.solvers.solve import solve_problem

# As shares of the largest depth: the rise in a triangle that calls for a second solve, and a serious change.
_STEEP_RISE, _SERIOUS_CHANGE = 0.2, 0.03
_MOST_TRIANGLES = 20_000  # that are solved again
_is_wanted = ContextVar("is_wanted", default=True)


@contextmanager
def coarse_on_purpose() -> Iterator[None]:
    """Leave out the check, for a caller that measures the error itself."""
    token = _is_wanted.set(False)
    try:
        yield
    finally:
        _is_wanted.reset(token)


def warn_if_coarse(solution: Solution, given: Arguments, cost_of: CostFunction) -> None:
    """Warn if the depth is likely off by a serious share of its maximum."""
    if not _is_wanted.get() or solution.options["method"] == "viscous":  # It has a check of its own.
        return
    with np.errstate(all="ignore"):
        doubts = _by_survey(solution, given, cost_of) or _by_second_solve(solution, given, cost_of)
    if doubts:
        worst = max(doubts, key=lambda doubt: doubt.error)
        place = ", ".join(f"{coordinate:.3g}" for coordinate in worst.place)
        warn(
            f"The mesh is too coarse for {worst.cause} near ({place}): the depth may be off by about "
            f"{worst.error:.1g}, and its maximum is {largest_finite(solution.values):.2g}. Pass a tolerance, "
            "such as tolerance=1e-2 or --tolerance 1e-2, to refine it where needed."
        )


def _by_survey(solution: Solution, given: Arguments, cost_of: CostFunction) -> list[Doubt]:
    """The serious doubts about what is also known between the vertices."""
    formulas, metric = formulas_in(solution.mesh, given, cost_of), given["metric"]
    is_curved = provenance_of(solution.mesh).geometry is not None
    if not (formulas.cost or formulas.boundary or is_curved or callable(metric)):
        return []
    if not (deepest := largest_finite(solution.values)):
        return []
    survey = Survey(solution, deepest)
    doubts = list(survey.of_geometry()) if is_curved else []
    with suppress(Exception):  # A user's function need not be defined anywhere but at the vertices.
        doubts += survey.of_cost(formulas) if formulas.cost else []
        doubts += survey.of_boundary(formulas) if formulas.boundary else []
        doubts += survey.of_metric(metric) if callable(metric) else []
    return [doubt for doubt in doubts if SERIOUS * deepest < doubt.error < np.inf]


def _by_second_solve(solution: Solution, given: Arguments, cost_of: CostFunction) -> list[Doubt]:
    """In a large triangle of a creased surface, fronts from several corners meet, and one may be lost.

    No local sign tells when, but the change to the subdivision is about the error at the vertices.
    """
    if solution.options["order"] == 1 or not _has_few_large_triangles(solution):
        return []
    with suppress(Exception), held_warnings():  # As above. What there is to say has been said.
        mesh, named = with_arrays_stored(solution.mesh, given)
        finer = solve_problem(*pose_on(subdivide(mesh), named, cost_of))
        changes = np.abs(difference(finer.values[: len(mesh.points)], solution.values))
        if changes.max() > _SERIOUS_CHANGE * largest_finite(solution.values):
            return [Doubt(changes.max(), "the paths over it", mesh.points[changes.argmax()])]
    return []


def _has_few_large_triangles(solution: Solution) -> bool:
    """Whether it is such a surface in space. One that gmsh has made has even cells and is left out."""
    mesh = solution.mesh
    if mesh.dimension != 2 or span_of(mesh) < 3 or provenance_of(mesh).geometry is not None:
        return False
    if len(triangles := topology_of(mesh).simplices[2]) > _MOST_TRIANGLES:
        return False
    rises = np.ptp(solution.values[triangles], axis=1)
    return largest_finite(rises) > _STEEP_RISE * largest_finite(solution.values)
