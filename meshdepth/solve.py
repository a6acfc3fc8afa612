"""The main call: a mesh and a density go in, a depth field comes out."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.adaptive.check import warn_if_coarse
from meshdepth.adaptive.loop import checked_tolerance
from meshdepth.adaptive.tolerance import solve_to_tolerance
from meshdepth.arrays import Floats, Mask
from meshdepth.cells.seams.find import warn_of_seams
from meshdepth.density.cost import cost_function, exponent
from meshdepth.density.problem import Problem, pose
from meshdepth.errors import OptionError
from meshdepth.field import DepthField
from meshdepth.io.read import as_mesh
from meshdepth.solvers.gaps import warn_of_gaps
from meshdepth.solvers.solution import Solution, problem_of
from meshdepth.solvers.solve import solve_problem


def depth(
    mesh: Any,
    density: Any = None,
    *,
    alpha: float | Literal["normalized"] = 1.0,
    phi: Callable[[Floats], Any] | None = None,
    boundary: Any = None,
    method: Literal["marching", "viscous"] = "marching",
    order: int = 2,
    viscosity: float | None = None,
    sources: ArrayLike | None = None,
    start: Any = None,
    limit: float | None = None,
    metric: Any = None,
    tolerance: float | None = None,
) -> DepthField:
    """Compute the eikonal depth on a mesh: the solution of ``|∇u| = φ(ρ)`` with u = 0 on the boundary.

    Parameters
    ----------
    mesh : Mesh, path, or a meshio, pygmsh, pyvista or scikit-fem mesh
        A `Mesh` keeps what was prepared for it, so pass the same one to solve again quickly.
    density : optional
        A number; an array per point or per cell; a callable ``(q, d) -> (q,)``; the name of a field
        of the mesh; a formula in ``x, y, z``; a SciPy or scikit-learn distribution; or a dict from
        group name to any of these. It is never rescaled. By default it is 1 / measure. An infinite or
        masked value is an obstacle, which fills the cells that it touches.
    alpha : float or "normalized", default 1
        The cost is ``density ** alpha``. "normalized" is 1 / the mesh's intrinsic dimension.
    phi : callable, optional
        The cost is ``phi(density)`` instead.
    boundary : optional
        Where the depth is zero: group names, a group's number, a list of point indices, a boolean mask,
        or a callable or formula that gives a mask. By default it is the mesh's own boundary.
    method : {"marching", "viscous"}
        Fast marching, or finite elements with a vanishing viscosity.
    order : {1, 2}, default 2
        The order of fast marching.
    viscosity : float, optional
        The length ε of the viscous method. By default it follows the local cell size.
    sources : array_like, shape (k, d), optional
        Points anywhere in the mesh from which the depth is measured; above a surface, its nearest points.
        They replace the mesh's own boundary, or add to a given ``boundary``.
    start : optional
        The depth at which the sources and boundary points start, in place of zero: a number; an array per
        source, per boundary point or per point of the mesh; a field's name; a formula; or a callable.
    limit : float, optional
        Stop at this depth, and leave ``inf`` beyond it.
    metric : optional
        A symmetric positive definite M that gives a step dx the length ``sqrt(dx @ M @ dx)``: one (d, d)
        matrix; one per point or per cell; a field's name; or a callable ``(q, d) -> (q, d, d)``.
    tolerance : float, optional
        Refine a copy of the mesh until the largest error anywhere is below this share of the largest depth.
        The given points stay first in ``field.mesh``, and ``field.report["error"]`` is the estimated error.

    Returns
    -------
    DepthField

    Raises
    ------
    MeshDepthError
        If an input cannot be used.

    Examples
    --------
    >>> field = md.depth(md.shapes.disk(size=0.05), "exp(-x**2 - y**2)")
    >>> field([[0.0, 0.0]]).round(2)
    array([0.75])
    """
    check_method(method, order, viscosity)
    tolerance = None if tolerance is None else checked_tolerance(tolerance)
    mesh = as_mesh(mesh)
    cost_of = cost_function(alpha, phi, mesh.dimension)
    if boundary is None and sources is None:
        warn_of_seams(mesh)

    options = {"density": describe_option(density), "boundary": describe_option(boundary)}
    options |= describe_cost(alpha, phi, mesh.dimension)
    if method == "marching":
        options |= {"method": method, "order": int(order)}
    else:
        options |= {"method": method, "viscosity": None if viscosity is None else float(viscosity)}
    extras = {"sources": sources, "start": start, "limit": limit, "metric": metric}
    for name, option in (extras | {"tolerance": tolerance}).items():
        if option is not None:
            options[name] = describe_option(option)

    def solve(problem: Problem, chosen: Mask) -> DepthField:
        solution = solve_problem(problem, chosen, method=method, order=order, viscosity=viscosity)
        return as_field(solution, options)

    given = {"density": density, "boundary": boundary} | extras
    if tolerance is None:
        field = solve(*pose(mesh, cost_of=cost_of, **given))
        warn_if_coarse(field, given, cost_of)
    else:
        field = solve_to_tolerance(mesh, given, cost_of, solve, tolerance)
    warn_of_gaps(field, method)
    return field


def as_field(solution: Solution, options: dict[str, Any]) -> DepthField:
    """The public face of a solution, with the options on record."""
    arrays = solution.values, solution.gradient, solution.boundary
    return DepthField(solution.mesh, *arrays, problem_of(solution), options, solution.report)


def check_method(method: str, order: int, viscosity: float | None) -> None:
    """Refuse a method, an order or a viscosity that `depth` does not take."""
    if method not in ("marching", "viscous"):
        raise OptionError(f"method is {method!r}. Choose 'marching' or 'viscous'.")
    if order not in (1, 2):
        raise OptionError(f"order is {order!r}. Choose 1 or 2.")
    if viscosity is None:
        return
    if method != "viscous":
        raise OptionError("A viscosity is given, but marching has none. Add method='viscous', or drop it.")
    if not isinstance(viscosity, Real) or not 0 < viscosity < np.inf:
        raise OptionError(f"viscosity is {viscosity!r}. Give a positive length, near the size of a cell.")


def describe_cost(alpha: float | str, phi: Any, dimension: int) -> dict[str, Any]:
    """The one of the two options that sets the cost, for the record."""
    return {"alpha": exponent(alpha, dimension)} if phi is None else {"phi": describe_option(phi)}


def describe_option(option: Any) -> Any:
    """An option as a plain value for the record: itself if it is short, or else its kind."""
    if option is None or isinstance(option, str):
        return option
    if isinstance(option, int | float | np.integer | np.floating):
        return option.item() if isinstance(option, np.generic) else option
    if isinstance(option, Mapping):
        return {str(key): describe_option(value) for key, value in option.items()}
    if isinstance(option, list | tuple) and len(option) <= 20:
        return [describe_option(item) for item in option]
    return f"<{getattr(option, '__name__', type(option).__name__).strip('<>')}>"
