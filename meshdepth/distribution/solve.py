"""The depth of a distribution, on a mesh that is made for it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.adaptive.features import Formulas, cost_where_known
from meshdepth.adaptive.grade import Limits, vertex_limit
from meshdepth.adaptive.loop import Target, adapt, checked_tolerance
from meshdepth.adaptive.tolerance import warn_if_short
from meshdepth.arrays import Floats
from meshdepth.density.cost import CostFunction, cost_function
from meshdepth.density.pdf import Layout, Pdf, cholesky_factor
from meshdepth.density.problem import Problem
from meshdepth.distribution.grading import fill_body, grade_by_mass
from meshdepth.distribution.sampled import Sampled
from meshdepth.distribution.shallows import shares_of_tolerance
from meshdepth.distribution.source import read_distribution
from meshdepth.distribution.start import choose_frame, coarse_mesh
from meshdepth.distribution.tails import cut_off_tails
from meshdepth.errors import ConvergenceError, OptionError, warn
from meshdepth.field import DepthField
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.metric import Metric
from meshdepth.mesh.size import checked_length
from meshdepth.solve import as_field, describe_cost, describe_option
from meshdepth.solvers.solution import Solution
from meshdepth.solvers.solve import solve_problem

_LONGEST_EDGE = 3.0  # times the size. Halving, and the last subdivision, leave about that size on average.
_DEFAULT_TOLERANCE = {1: 5e-5, 2: 3.2e-3, 3: 1.55e-2}
_MOST_VERTICES = 400_000  # unless a size or a tolerance asks for more
_TAIL_SHARE = 1e-4  # of a typical depth
# Estimated errors, as shares of the largest depth, that bring a warning and a refusal.
_POOR, _USELESS = {1: 0.005, 2: 0.005, 3: 0.02}, 0.1
_POOR_SIZE, _USELESS_SIZE = 0.25, 1.0  # if the size was given


def distribution_depth(
    dist: Any,
    *,
    alpha: float | Literal["normalized"] = 1.0,
    phi: Callable[[Floats], Any] | None = None,
    affine_invariant: bool = False,
    size: float | None = None,
    bounds: ArrayLike | None = None,
    tolerance: float | None = None,
) -> DepthField:
    """Compute the eikonal depth of a distribution in one to three dimensions, on a mesh made for it.

    Parameters
    ----------
    dist : distribution, callable or str
        A `GaussianMixture`; a continuous SciPy distribution, or a list of them as independent
        coordinates; a ``gaussian_kde``; a fitted scikit-learn ``GaussianMixture`` or ``KernelDensity``;
        or, with ``bounds``, a callable ``(q, d) -> (q,)`` or a formula in ``x, y, z``.
    alpha : float or "normalized", default 1
        The cost is ``density ** alpha``. "normalized" is 1 / dimension.
    phi : callable, optional
        The cost is ``phi(density)`` instead.
    affine_invariant : bool, default False
        Take the depth of the distribution after a linear map that makes its covariance the identity.
        The field stays in the original coordinates.
    size : float, optional
        The length of the edges where the densest 95% of the mass lies. They grow in the tails. By default
        the mesh is refined until the error is below 0.5% of the largest depth, or 2% in three dimensions.
    bounds : array_like, shape (d, 2), optional
        A (low, high) pair per coordinate. The depth is zero on this box, and the density is not rescaled.
    tolerance : float, optional
        Refine until the largest error anywhere, that from the tails included, is below this share of the
        largest depth. A ``size`` is then only where refinement starts.

    Returns
    -------
    DepthField
        Its ``report`` holds ``tail``, an estimate of the depth lost by cutting off the tails;
        ``error``, an estimate of the largest error that the mesh adds; and ``mass``, the integral of
        the density over the mesh.

    Raises
    ------
    MeshDepthError
        If an input cannot be used, the depth is infinite, or the density cannot be resolved.

    Examples
    --------
    >>> field = md.distribution_depth(scipy.stats.norm())
    >>> field([[0.0], [1.0]]).round(3)
    array([0.5  , 0.159])
    """
    if not isinstance(affine_invariant, bool | np.bool_):
        raise OptionError(f"affine_invariant is {affine_invariant!r}. Give True or False.")
    size = None if size is None else checked_length(size)
    tolerance = None if tolerance is None else checked_tolerance(tolerance)
    pdf, layout = read_distribution(dist, bounds)
    cost_of = cost_function(alpha, phi, pdf.dimension)
    whitening: Floats = np.eye(pdf.dimension)
    if affine_invariant:
        layout = layout if bounds is None else _with_measured_scatter(pdf, layout)
        whitening = _whitening(layout)
    metric = Metric.from_whitening(whitening) if affine_invariant else None
    jacobian = np.prod(np.diag(whitening))

    def whitened_cost(density: Floats) -> Floats:
        return cost_of(density / jacobian)

    def cost_at(points: Floats) -> Floats:
        density = pdf(points)
        return cost_where_known(np.where(density == np.inf, np.nan, density), whitened_cost)  # no obstacles

    sampled, tail, limits = _graded(pdf, layout, whitened_cost, whitening, size, tolerance)
    options = {"density": describe_option(dist), "affine_invariant": bool(affine_invariant), "size": size}
    options |= describe_cost(alpha, phi, pdf.dimension)
    options |= {"bounds": None if bounds is None else np.asarray(bounds, dtype=float).tolist()}
    options |= {"method": "marching", "order": 2} | ({"tolerance": tolerance} if tolerance else {})

    def solve(mesh: Mesh) -> DepthField:
        nonlocal sampled
        sampled = sampled.on(mesh)
        density = MeshFunction(mesh, sampled.density)
        problem = Problem(density, density.mapped(whitened_cost), metric)
        return as_field(solve_problem(problem, mesh.boundary), options)

    def shares(solution: Solution) -> Floats:
        return shares_of_tolerance(sampled.on(solution.mesh), solution.values)

    # By default the depth is also to be right as a viewer shows it.
    target = (
        Target(tolerance)
        if tolerance
        else Target(_DEFAULT_TOLERANCE[pdf.dimension], is_linear=True, shares=shares, is_thrifty=True)
    )
    outcome = adapt(sampled.mesh, solve, target, limits, Formulas(cost_at))
    field = outcome.solution
    field.report.clear()
    field.report.update(tail=tail, error=outcome.error, mass=float(sampled.on(field.mesh).masses.sum()))
    if tolerance:
        field.report["error"] += tail
        warn_if_short(outcome, tolerance, limits)
    _judge(field, outcome.deepest)
    return field


def _graded(
    pdf: Pdf,
    layout: Layout,
    cost_of: CostFunction,
    whitening: Floats,
    size: float | None = None,
    tolerance: float | None = None,
) -> tuple[Sampled, float, Limits]:
    """The mesh graded by the density alone, the depth lost in the tails, and the limits of refinement."""
    axes, frame = choose_frame(layout, whitening)
    box = cut_off_tails(pdf, layout, cost_of, axes, whitening, min(_TAIL_SHARE, (tolerance or 1) / 20))
    shortest = 0.0 if size is None else _LONGEST_EDGE * size * float(np.linalg.norm(frame, -2))
    most = vertex_limit(pdf.dimension)
    thrifty = Limits(min(most, _MOST_VERTICES) if tolerance else _MOST_VERTICES, frame, shortest)
    sampled = grade_by_mass(*coarse_mesh(pdf, box, layout, frame), thrifty)
    if size is not None:
        sampled = fill_body(sampled, size, thrifty)
    if tolerance is not None:
        return sampled, box.tail, Limits(most, frame)
    return sampled, box.tail, thrifty if size is None else replace(thrifty, most_vertices=np.inf)


def _whitening(layout: Layout) -> Floats:
    """A lower triangular map after which the scatter is the identity."""
    factor = cholesky_factor(layout.scatter, "The covariance of the distribution")
    return np.asarray(np.linalg.inv(factor), dtype=np.float64)


def _with_measured_scatter(pdf: Pdf, layout: Layout) -> Layout:
    """Integrate for the covariance. A thin density needs a few rounds, each on cells shaped by the last."""
    for _ in range(4):
        whitening = _whitening(layout)
        scatter = _graded(pdf, layout, np.zeros_like, whitening)[0].covariance()
        layout = replace(layout, grain=scatter, scatter=scatter)
        if np.linalg.cond(whitening @ scatter @ whitening.T) < 2:
            break
    return layout


def _judge(field: DepthField, deepest: float) -> None:
    """Warn of a result that is less accurate than promised, and refuse one that means nothing."""

    def weigh(estimate: str, poor: float, useless: float, cause: str, remedy: str) -> None:
        lost = field.report[estimate]
        message = f"{cause}: the depth may be off by {lost:.2g}, and its maximum is {deepest:.2g}. {remedy}."
        if lost > useless * deepest:
            raise ConvergenceError(message)
        if lost > poor * deepest:
            warn(message)

    size, tolerance = field.options["size"], field.options.get("tolerance")
    promise = tolerance or _POOR[field.mesh.dimension]
    weigh("tail", promise, _USELESS, "The tail is too long to follow", "Raise alpha, or give bounds")
    if tolerance is None and size is not None:
        cause = f"A size of {size:g} is too coarse for this distribution"
        weigh("error", _POOR_SIZE, _USELESS_SIZE, cause, "Choose a smaller size, or a tolerance")
        return
    if tolerance is None:
        cause = f"The density is too sharp or too thin to resolve with {len(field.values):,} vertices"
        remedy = (
            "Lower alpha, narrow the bounds, or if the coordinates differ in scale use affine_invariant=True"
        )
        weigh("error", promise, _USELESS, cause, remedy)
    if field.options["bounds"] is None and abs(field.report["mass"] - 1) > 0.05:
        warn(
            f"The density integrates to {field.report['mass']:.3g} on the mesh, not to 1. Check its formula."
        )
