"""Refine a geometry, and measure how the error of each method falls."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

import numpy as np

from meshdepth.adaptive.change import change_to
from meshdepth.analysis.evaluate import depth_in
from meshdepth.arrays import Floats
from meshdepth.density.formula import parse_formula
from meshdepth.errors import OptionError, warn
from meshdepth.mesh.locate import locate
from meshdepth.solve import check_method
from meshdepth.solvers.solution import Solution
from meshdepth.studies.estimates import (
    ROUNDING,
    errors_from_gaps,
    order_from_changes,
    slope,
    successive_slopes,
)
from meshdepth.studies.levels import Job, Run, named_failures, run_jobs, solve_level
from meshdepth.studies.norms import AT_VERTICES, NORMS, change_norms
from meshdepth.studies.refinement import plan_levels
from meshdepth.studies.study import Orders, Row, Study, table_rows
from meshdepth.studies.tolerances import tolerance_study

_PROBLEM_OPTIONS = ("density", "alpha", "phi", "boundary")
_METHOD_OPTIONS = ("method", "order", "viscosity")
_LEAST_REFINEMENT = 1.1  # Closer meshes differ by chance more than by their size.


def convergence(
    make_mesh: Any,
    sizes: Sequence[float] | int | None = None,
    *,
    exact: Callable[..., Any] | str | None = None,
    executor: Executor | None = None,
    tolerances: Sequence[float] | None = None,
    **depth_options: Any,
) -> Study:
    """Solve on finer and finer meshes, and report the error, the order and the time of each method.

    Parameters
    ----------
    make_mesh : callable, str, path or mesh
        A function ``make_mesh(size)``; a CAD file or the name of a shape, which is meshed at each size;
        a mesh or a mesh file, which is subdivided; or the name of a case with an exact solution:
        interval, square, disk, gaussian_disk, curved_rays, annulus, l_shape, hemisphere, ball or
        sphere_with_axis. A case loses its exact solution if the cost or the boundary is changed.
    sizes : sequence of float, or int, optional
        The edge length of each level, or the number of levels. A function needs the lengths, unless its
        ``size`` has a default. A mesh takes the subdivision nearest to each.
    exact : callable or str, optional
        The true depth, as a function ``(q, d) -> (q,)`` or a formula. Without one, the errors and the
        orders are estimated from the changes between successive levels.
    executor : concurrent.futures.Executor, optional
        Runs the levels, for instance in a process pool or on a Dask cluster. Lambdas may be used.
    tolerances : sequence of float, optional
        Solve to each of these from the coarsest level instead, beside uniform refinement. The study then
        has the largest error anywhere against the number of vertices, for one method.
    **depth_options
        As for `depth`: density, alpha, phi, boundary, method, order and viscosity. Both orders of marching
        and the viscous method are compared, unless ``method`` or ``order`` narrows the choice.

    Returns
    -------
    Study
        If a level fails, the study keeps the others, names it in ``failures`` and warns.

    Examples
    --------
    >>> study = md.convergence(md.shapes.disk, [0.2, 0.1, 0.05], exact="1 - r", density=1)
    >>> round(study.orders["viscous"]["l1"])
    1
    """
    known = _PROBLEM_OPTIONS + _METHOD_OPTIONS
    if unknown := depth_options.keys() - known:
        raise OptionError(f"There is no option {min(unknown)!r}. Choose from {', '.join(known)}.")
    methods = _methods(*map(depth_options.get, _METHOD_OPTIONS))
    truth = parse_formula(exact) if isinstance(exact, str) else exact
    if not (truth is None or callable(truth)):
        raise OptionError(f"exact is a {type(exact).__name__}. Give a function of the points, or a formula.")
    problem = {name: value for name in _PROBLEM_OPTIONS if (value := depth_options.get(name)) is not None}
    plan = plan_levels(make_mesh, sizes, problem)
    truth = plan.exact if truth is None else truth

    if tolerances is not None:
        method = methods.get("marching, order 2") or next(iter(methods.values()))
        return tolerance_study(plan.levels[0], plan.options | method, tolerances, truth, executor)

    options = {name: plan.options | own for name, own in methods.items()}
    outcomes = run_jobs([Job(solve_level, level, options, truth) for level in plan.levels], executor)
    failures = named_failures([f"The level of size {level.size:.4g}" for level in plan.levels], outcomes)
    if truth is None:
        _check_refinement([next(iter(outcome.runs.values())) for outcome in outcomes if outcome.runs])

    rows: list[Row] = []
    orders = {}
    for name in methods:
        if runs := [outcome.runs[name] for outcome in outcomes if name in outcome.runs]:
            own_rows, orders[name] = _tabulate(name, runs)
            rows += own_rows
    return Study(rows, orders, truth is None, failures)


def _methods(method: str | None, order: int | None, viscosity: float | None) -> dict[str, dict[str, Any]]:
    """The methods to compare, by name, with their options."""
    check_method(method or "marching", 2 if order is None else order, viscosity)
    methods: dict[str, dict[str, Any]] = {}
    if method != "viscous":
        for number in (1, 2) if order is None else (int(order),):
            methods[f"marching, order {number}"] = {"method": "marching", "order": number}
    if method == "viscous" or (method is None and order is None):
        methods["viscous"] = {"method": "viscous", "viscosity": viscosity}
    return methods


def _check_refinement(runs: list[Run]) -> None:
    """Levels that are alike agree with each other, which would pass for a small error."""
    lengths = [run.facts["h"] for run in runs]
    listed = ", ".join(f"{h:.3g}" for h in lengths)
    if len(runs) > 1 and max(lengths) < 1.001 * min(lengths):
        raise OptionError(
            f"The mesh is no finer from level to level: its mean edge lengths are {listed}. Sizes are "
            "lengths, not counts. Give smaller ones, and check that the geometry fixes no size of its own."
        )
    if any(coarse < _LEAST_REFINEMENT * fine for coarse, fine in pairwise(lengths)):
        warn(
            f"The mean edge lengths are {listed}. Levels so alike give no sound estimate of the error. "
            "Give sizes that about halve."
        )


def _change(coarse: Solution, fine: Solution) -> dict[str, float]:
    def finer_depth(points: Floats) -> Floats:
        location = locate(fine.mesh, points)
        depths, corners = depth_in(fine, location), location.corners
        if fine.options["method"] == "viscous":  # It is smooth, and linear pieces would blur the change.
            offsets = points[:, None] - fine.mesh.points[corners]
            depths += np.einsum("qc,qcd,qcd->q", location.weights, fine.gradient[corners], offsets) / 2
        return np.where(location.near, depths, np.nan)

    change = change_to(coarse, finer_depth)
    change.at_points[coarse.boundary] = 0.0  # They are exact, though they may lie outside the finer mesh.
    return change_norms(coarse, change)


def _tabulate(method: str, runs: list[Run]) -> tuple[list[Row], Orders]:
    """One method's rows, and its orders over all levels."""
    sizes = [run.facts["h"] for run in runs]
    floor = ROUNDING * runs[-1].facts["max_depth"]
    solutions = [run.solution for run in runs if run.solution is not None]
    changes = [_change(coarse, fine) for coarse, fine in pairwise(solutions)]
    gaps = [_change(coarse, solutions[-1]) for coarse in solutions[:-2]] + changes[-1:]
    errors: dict[str, Sequence[float | None]] = {}
    observed, overall = {}, {}
    for norm in NORMS:
        if solutions:
            steps = [norms[norm] for norms in changes]
            overall[norm] = order = order_from_changes(sizes, steps, floor)
            # An order takes three levels. Short of that, first order errs on the safe side.
            errors[norm] = (
                errors_from_gaps(sizes, [gap[norm] for gap in gaps], order or 1.0, norm) if steps else [None]
            )
            observed[norm] = [
                order_from_changes(sizes[i - 2 : i + 1], steps[i - 2 : i], floor) if i >= 2 else None
                for i in range(len(runs))
            ]
            if norm not in AT_VERTICES:  # Where a ridge crosses each mesh is chance, which drowns the order.
                overall[norm], observed[norm] = None, [None] * len(runs)
        else:
            errors[norm] = measured = [run.errors[norm] for run in runs if run.errors]
            overall[norm] = slope(sizes, measured, floor)
            observed[norm] = successive_slopes(sizes, measured, floor)
    return table_rows([{"method": method} | run.facts for run in runs], errors, observed), overall
