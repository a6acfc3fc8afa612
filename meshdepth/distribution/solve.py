"""The depth of a distribution, on a mesh that is made for it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, frozen
from meshdepth.density.cost import cost_function, exponent
from meshdepth.density.pdf import Layout, Pdf, cholesky_factor
from meshdepth.density.problem import Problem
from meshdepth.distribution.adapt import EFFORTS, adapt
from meshdepth.distribution.grading import Sampled, fill_body, grade_by_mass
from meshdepth.distribution.source import read_distribution
from meshdepth.distribution.start import choose_frame, coarse_grid
from meshdepth.distribution.tails import cut_off_tails
from meshdepth.errors import ConvergenceError, OptionError, warn
from meshdepth.field import DepthField
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.metric import Metric
from meshdepth.mesh.size import checked_length
from meshdepth.solve import describe_option

_LONGEST_EDGE = 1.5  # times the size. Halving then leaves edges of about that size on average.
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
    pdf, layout = read_distribution(dist, bounds)
    cost_of = cost_function(alpha, phi, pdf.dimension)
    metric: Floats = np.eye(pdf.dimension)
    if affine_invariant:
        layout = layout if bounds is None else _with_measured_scatter(pdf, layout)
        metric = _whitening(layout)
    jacobian = 1 / np.prod(np.diag(metric))

    def whitened_cost(density: Floats) -> Floats:
        return cost_of(density * jacobian)

    sampled, tail, shortest = _graded(pdf, layout, whitened_cost, metric, size)
    sampled, solution = adapt(sampled, whitened_cost, metric, shortest)

    options = {"density": describe_option(dist), "affine_invariant": bool(affine_invariant), "size": size}
    options |= {"alpha": exponent(alpha, pdf.dimension)} if phi is None else {"phi": describe_option(phi)}
    options |= {"bounds": None if bounds is None else np.asarray(bounds, dtype=float).tolist()}
    report = {"tail": tail, "error": float(solution.errors.max()), "mass": float(sampled.masses.sum())}
    mesh = Mesh(sampled.grid.points, sampled.grid.cells)
    field = DepthField(
        mesh,
        frozen(solution.values),
        frozen(solution.gradient),
        frozen(sampled.grid.sides != 0),
        Problem(
            MeshFunction(mesh, sampled.density),
            MeshFunction(mesh, solution.cost),
            Metric.from_whitening(metric) if affine_invariant else None,
        ),
        options | {"method": "marching", "order": 2},
        report,
    )
    _judge(field, size, is_whole=bounds is None)
    return field


def _graded(
    pdf: Pdf, layout: Layout, cost_of: Callable[[Floats], Floats], metric: Floats, size: float | None
) -> tuple[Sampled, float, float]:
    """The mesh graded by the density alone, the depth lost in the tails, and the shortest edge to cut."""
    axes, frame = choose_frame(layout, metric)
    box = cut_off_tails(pdf, layout, cost_of, axes, metric)
    sampled = Sampled.start(pdf, coarse_grid(box, layout, frame))
    shortest = 0.0 if size is None else _LONGEST_EDGE * size * float(np.linalg.norm(frame, -2))
    sampled = grade_by_mass(sampled, shortest, EFFORTS[pdf.dimension].most_vertices / 2)
    return (sampled if size is None else fill_body(sampled, size, shortest)), box.tail, shortest


def _whitening(layout: Layout) -> Floats:
    """A lower triangular map after which the scatter is the identity."""
    factor = cholesky_factor(layout.scatter, "The covariance of the distribution")
    return np.asarray(np.linalg.inv(factor), dtype=np.float64)


def _with_measured_scatter(pdf: Pdf, layout: Layout) -> Layout:
    """Integrate for the covariance. A thin density needs a few rounds, each on cells shaped by the last."""
    for _ in range(4):
        metric = _whitening(layout)
        scatter = _graded(pdf, layout, np.zeros_like, metric, None)[0].covariance()
        layout = replace(layout, grain=scatter, scatter=scatter)
        if np.linalg.cond(metric @ scatter @ metric.T) < 2:
            break
    return layout


def _judge(field: DepthField, size: float | None, *, is_whole: bool) -> None:
    """Warn of a result that is less accurate than promised, and refuse one that means nothing."""

    def weigh(estimate: str, poor: float, useless: float, cause: str, remedy: str) -> None:
        lost, deepest = field.report[estimate], field.max_depth
        message = f"{cause}: the depth may be off by {lost:.2g}, and its maximum is {deepest:.2g}. {remedy}."
        if lost > useless * deepest:
            raise ConvergenceError(message)
        if lost > poor * deepest:
            warn(message)

    promise = _POOR[field.mesh.dimension]
    weigh("tail", promise, _USELESS, "The tail is too long to follow", "Raise alpha, or give bounds")
    if size is not None:
        cause = f"A size of {size:g} is too coarse for this distribution"
        weigh("error", _POOR_SIZE, _USELESS_SIZE, cause, "Choose a smaller size, or none")
        return
    cause = f"The density is too sharp or too thin to resolve with {len(field.values):,} vertices"
    remedy = "Lower alpha, narrow the bounds, or if the coordinates differ in scale use affine_invariant=True"
    weigh("error", promise, _USELESS, cause, remedy)
    if is_whole and abs(field.report["mass"] - 1) > 0.05:
        warn(
            f"The density integrates to {field.report['mass']:.3g} on the mesh, not to 1. Check its formula."
        )
