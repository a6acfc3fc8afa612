"""The main call: a mesh and a density go in, a depth field comes out."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, Literal

import numpy as np

from meshdepth.arrays import Floats, Mask, frozen
from meshdepth.density.boundary import select_boundary
from meshdepth.density.cost import cost_function, exponent
from meshdepth.density.sample import sample_density
from meshdepth.errors import OptionError, warn
from meshdepth.field import DepthField
from meshdepth.io.read import as_mesh
from meshdepth.mesh.core import to_welded, topology_of
from meshdepth.solvers.marching.solve import solve_marching
from meshdepth.solvers.solution import Problem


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
) -> DepthField:
    """Compute the eikonal depth on a mesh: the solution of |∇u| = φ(ρ) with u = 0 on the boundary.

    Parameters
    ----------
    mesh : Mesh, path, or a meshio, pygmsh, pyvista or scikit-fem mesh
        A `Mesh` keeps what was prepared for it, so pass the same one to solve again quickly.
    density : optional
        A number; an array per point or per cell; a callable ``(q, d) -> (q,)``; the name of a field
        of the mesh; a formula in ``x, y, z``; a SciPy or scikit-learn distribution; or a dict from
        group name to any of these. It is never rescaled. By default it is 1 / measure.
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
    mesh = as_mesh(mesh)
    cost_of = cost_function(alpha, phi, mesh.dimension)
    sources = select_boundary(mesh, boundary)
    sampled = sample_density(mesh, density)
    cost = sampled.mapped(cost_of)

    options: dict[str, Any] = {"density": describe_option(density), "boundary": describe_option(boundary)}
    options |= {"alpha": exponent(alpha, mesh.dimension)} if phi is None else {"phi": describe_option(phi)}
    if method == "marching":
        options |= {"method": method, "order": int(order)}
        values, gradient, report = solve_marching(cost, sources, order)
    else:
        from meshdepth.solvers.viscous.solve import solve_viscous

        options |= {"method": method, "viscosity": None if viscosity is None else float(viscosity)}
        values, gradient, report = solve_viscous(cost, sources, viscosity)

    if not (in_use := topology_of(mesh).in_use).all():
        values[~in_use] = gradient[~in_use] = np.nan
    values, gradient, sources = (frozen(to_welded(mesh, array)) for array in (values, gradient, sources))
    _warn_of_gaps(values, sources)
    return DepthField(mesh, values, gradient, sources, Problem(sampled, cost), options, report)


def check_method(method: str, order: int, viscosity: float | None) -> None:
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


def _warn_of_gaps(values: Floats, sources: Mask) -> None:
    unused = int(np.count_nonzero(np.isnan(values)))
    if unreachable := int(np.count_nonzero(np.isinf(values))):
        warn(
            f"No path leads to the boundary from {_points(unreachable)}, so the depth there is inf. "
            "Choose a boundary on every connected part of the mesh."
        )
    if unused:
        warn(f"No cell uses {_points(unused)} of the mesh, so the depth there is nan.")
    if np.count_nonzero(sources) + unused == len(values):
        warn(
            "The mesh has no interior vertex: every point is on the boundary, so the depth is zero "
            "everywhere. Mesh it at a smaller size, choose only part of the boundary, such as one side "
            "of a wall, or weld it if its cells are loose."
        )


def _points(count: int) -> str:
    return "1 point" if count == 1 else f"{count} points"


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
