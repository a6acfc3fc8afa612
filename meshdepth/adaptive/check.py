"""The warning, after a solve without a tolerance, that the mesh is too coarse."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import numpy as np

from meshdepth.adaptive.arguments import Arguments, formulas_in
from meshdepth.adaptive.second_solve import doubts_at_vertices, doubts_between_vertices
from meshdepth.adaptive.survey import SERIOUS, Doubt, Survey
from meshdepth.analysis.evaluate import max_depth
from meshdepth.arrays import largest_finite
from meshdepth.density.cost import CostFunction
from meshdepth.errors import warn
from meshdepth.mesh.core import provenance_of
from meshdepth.solvers.solution import Solution
from meshdepth.text import point_text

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
        doubts = _by_survey(solution, given, cost_of) or doubts_at_vertices(solution)
    if doubts:
        _warn_of(doubts, largest_finite(solution.values))


def warn_if_coarse_between(solution: Solution) -> None:
    """The same between the vertices. Many users read only the values, so this waits until it matters."""
    if doubts := doubts_between_vertices(solution):
        _warn_of(doubts, max_depth(solution))


def _warn_of(doubts: list[Doubt], deepest: float) -> None:
    worst = max(doubts, key=lambda doubt: doubt.error)
    warn(
        f"The mesh is too coarse for {worst.cause} near {point_text(worst.place)}: the depth may be off by "
        f"about {worst.error:.1g}, and its maximum is {deepest:.2g}. Pass a tolerance, such as "
        "tolerance=1e-2 or --tolerance 1e-2, to refine it where needed."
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
