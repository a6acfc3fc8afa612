"""Everything that a user may call a density, turned into values on a mesh or at points."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, as_floats
from meshdepth.density.cost import first_invalid
from meshdepth.density.distributions import as_pdf
from meshdepth.density.formula import parse_formula
from meshdepth.errors import DensityError, FormulaError, MeshDepthError
from meshdepth.mesh.core import Mesh, count_cells, provenance_of, topology_of
from meshdepth.mesh.function import MeshFunction, on_used_points
from meshdepth.mesh.groups import describe_groups, find_group
from meshdepth.text import point_text


def sample_density(mesh: Mesh, density: Any) -> MeshFunction:
    """The density on the mesh. It is checked only where a cell uses it."""
    if isinstance(density, Mapping):
        return _by_group(mesh, density)
    density, per_cell = resolve_density(mesh, density)
    if per_cell:
        numbers = topology_of(mesh).cell_numbers
        return MeshFunction.from_corners(mesh, {k: _cell_values(density, numbers[k], k) for k in numbers})
    if topology_of(mesh).in_use.all():
        return MeshFunction(mesh, density_at(mesh.points, density, obstacles=True))
    return on_used_points(
        mesh, lambda chosen: _point_values(mesh, density, chosen), np.arange(len(mesh.points))
    )


def density_at(points: NDArray[Any], density: Any, *, obstacles: bool = False) -> Floats:
    """New, checked values at the points, from a number, an array, a callable, a formula or a distribution."""
    values = unchecked_density(points, density)
    if (bad := first_invalid(values, obstacles=obstacles)) is not None:
        raise _invalid(values[bad], f"at the point {point_text(np.ravel(points[bad])[:4])}")
    return values


def unchecked_density(points: NDArray[Any], density: Any) -> Floats:
    """`density_at`, but the values may be anything."""
    if isinstance(density, str):
        density = parse_formula(density)
    if (pdf := as_pdf(density)) is not None:
        density = pdf(_leading_columns(points, pdf.dimension))
    elif callable(density):
        density = density(points.copy())
    values = _flat(density)
    if values.shape not in ((), (len(points),)):
        raise DensityError(
            f"The density has shape {values.shape}, but there are {len(points):,} points. Give one value per "
            "point; a function gets all points at once, as an array of shape (q, d)."
        )
    return np.array(np.broadcast_to(values, len(points)))


def resolve_density(mesh: Mesh, density: Any) -> tuple[Any, bool]:
    """Settle what depends on the mesh, and tell whether the result is an array with a value per cell."""
    if density is None:
        if not mesh.measure > 0:
            raise DensityError("The cells have no extent, so there is no uniform density. Check the points.")
        return 1 / mesh.measure, False
    if isinstance(density, str):
        return _named(mesh, density)
    if callable(density) or as_pdf(density) is not None:
        return density, False
    values = _flat(density)
    if values.shape in ((), (len(mesh.points),)):
        return values, False
    if values.ndim > 1:
        raise DensityError(f"The density has shape {values.shape}. Give one value per point or per cell.")
    return per_stored_cell(mesh, values, "density", DensityError), True


def _named(mesh: Mesh, text: str) -> tuple[Any, bool]:
    for fields in mesh.point_data, mesh.cell_data:
        if text in fields:
            values = _flat(fields[text])
            if values.ndim != 1:
                raise DensityError(f"The field {text!r} has shape {values.shape}. Choose a scalar field.")
            return values, fields is mesh.cell_data
    try:
        return parse_formula(text), False
    except FormulaError as error:
        names = ", ".join(map(repr, [*mesh.point_data, *mesh.cell_data]))
        raise FormulaError(
            f"The density {text[:80]!r} is not a field of the mesh, which has {names or 'none'}. "
            f"Nor is it a formula: {error}"
        ) from error


def per_stored_cell(mesh: Mesh, rows: Floats, what: str, error: type[MeshDepthError]) -> Floats:
    """Spread rows given per cell, per cell of the input file, or per cell without the tags."""
    provenance = provenance_of(mesh)
    geometry = np.sort(np.concatenate(list(topology_of(mesh).cell_numbers.values())))
    parents = np.arange(count_cells(mesh)) if provenance.parent_cells is None else provenance.parent_cells
    if len(rows) == count_cells(mesh):
        return rows
    if len(rows) == provenance.input_cell_count:
        return rows[parents]
    for owners in geometry, parents[geometry]:
        distinct, places = np.unique(owners, return_inverse=True)
        if len(rows) == len(distinct):
            spread = np.full((count_cells(mesh), *rows.shape[1:]), np.nan)
            spread[geometry] = rows[places]
            return spread
    raise error(
        f"The {what} has shape {rows.shape}, but the mesh has {len(mesh.points):,} points and "
        f"{provenance.input_cell_count or count_cells(mesh):,} cells. Give one value per point or per cell."
    )


def _by_group(mesh: Mesh, densities: Mapping[Any, Any]) -> MeshFunction:
    """A density per group. Where groups overlap, the later one counts."""
    topology = topology_of(mesh)
    corners = {k: np.full(cells.shape, np.nan) for k, cells in topology.simplices.items()}
    for key, given in densities.items():
        members = find_group(mesh, key, "cells").cells
        rows = {k: np.isin(numbers, members) for k, numbers in topology.cell_numbers.items()}
        if not any(chosen.any() for chosen in rows.values()):
            raise DensityError(
                f"The group {key!r} only tags points or faces, so it cannot carry a density. "
                f"Choose a group of the mesh's cells. {describe_groups(mesh)}"
            )
        density, per_cell = resolve_density(mesh, given)
        for k, chosen in rows.items():
            if per_cell:
                corners[k][chosen] = _cell_values(density, topology.cell_numbers[k][chosen], k)
            elif chosen.any():
                points, places = np.unique(topology.simplices[k][chosen].ravel(), return_inverse=True)
                corners[k][chosen] = _point_values(mesh, density, points)[places].reshape(-1, k + 1)
    if missing := sum(int(np.isnan(values[:, 0]).sum()) for values in corners.values()):
        raise DensityError(
            f"{missing:,} cells are in none of the groups {list(densities)}, so they have no density. "
            f"Give one for every part of the mesh. {describe_groups(mesh)}"
        )
    return MeshFunction.from_corners(mesh, corners)


def _point_values(mesh: Mesh, density: Any, chosen: NDArray[Any]) -> Floats:
    is_per_point = isinstance(density, np.ndarray) and density.ndim == 1
    return density_at(mesh.points[chosen], density[chosen] if is_per_point else density, obstacles=True)


def _cell_values(per_cell: Floats, numbers: NDArray[np.int64], k: int) -> Floats:
    values = per_cell[numbers]
    if (bad := first_invalid(values, obstacles=True)) is not None:
        raise _invalid(values[bad], f"in cell {numbers[bad]}")
    return np.repeat(values[:, None], k + 1, axis=1)


def _leading_columns(points: NDArray[Any], dimension: int) -> NDArray[Any]:
    """The points without the constant columns that a distribution of that dimension lacks."""
    extents = np.ptp(points, axis=0)
    if dimension > len(extents) or (extents[dimension:] > 1e-12 * extents.max()).any():
        raise DensityError(
            f"The distribution has dimension {dimension}, but the points have {len(extents)} coordinates. "
            "Give a distribution of that dimension, or a function of the points."
        )
    return points[:, :dimension].copy()


def _flat(values: Any) -> Floats:
    array = as_floats(values, "The values of the density", DensityError)
    if hasattr(values, "mask") and np.ma.is_masked(values):
        array = np.where(np.ma.getmaskarray(values), np.inf, array)
    return array[:, 0] if array.ndim == 2 and array.shape[1] == 1 else array


def _invalid(value: float, place: str) -> DensityError:
    fault = "negative" if value < 0 else "NaN" if np.isnan(value) else "infinite or masked"
    return DensityError(
        f"The density is {fault} ({value:.6g}) {place}. It must be a number that is not negative: "
        "clip it, or fill in the missing values. On a mesh, inf marks an obstacle."
    )
