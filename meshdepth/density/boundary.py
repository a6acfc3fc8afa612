"""Everything that a user may call a boundary, turned into a mask of points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Mask
from meshdepth.density.formula import parse_formula
from meshdepth.errors import BoundaryError, FormulaError
from meshdepth.mesh.core import Mesh, provenance_of, span_of, topology_of
from meshdepth.mesh.groups import describe_groups, find_group, group_points, groups_called
from meshdepth.mesh.validate import checked_indices
from meshdepth.text import point_text


def select_boundary(mesh: Mesh, boundary: Any) -> Mask:
    """The points of the cells where the depth is zero. There is at least one."""
    topology = topology_of(mesh)
    if boundary is None:
        if not topology.on_boundary.any():
            raise BoundaryError(_closed_mesh_message(mesh))
        return topology.on_boundary.copy()

    mask = _mask_on_mesh(mesh, boundary)
    if (representatives := provenance_of(mesh).representatives) is not None:
        mask[representatives[mask]] = True
    mask &= topology.in_use
    if not mask.any():
        low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
        raise BoundaryError(
            "The boundary is empty: it selects no point of any cell. Choose at least one; the mesh spans "
            f"{point_text(low)} to {point_text(high)}. "
            "In a formula, compare with a tolerance, as in 'x < 1e-9'."
        )
    return mask


def mask_of(points: NDArray[Any], boundary: Any) -> Mask:
    """A new mask of the points, from indices, a mask, a callable or a formula."""
    if isinstance(boundary, str):
        boundary = parse_formula(boundary)
    if callable(boundary):
        boundary = np.asarray(boundary(points.copy()))
        if boundary.dtype != bool:
            raise BoundaryError(
                f"The boundary gives {boundary.dtype} values, but must give True or False for each point. "
                "Use a comparison, such as 'x < 0.1'."
            )
    elif isinstance(boundary, set | frozenset):
        boundary = sorted(boundary)
    indices = checked_indices(boundary, len(points), "The boundary", "point", BoundaryError)
    if len(indices) == len(points) > 2 and indices.max() <= 1:
        raise BoundaryError(
            "The boundary is a 0 or 1 for each point, which would be read as the indices 0 and 1. "
            "Give a boolean mask, with .astype(bool)."
        )
    mask = np.zeros(len(points), bool)
    mask[indices] = True
    return mask


def _mask_on_mesh(mesh: Mesh, boundary: Any) -> Mask:
    is_number = isinstance(boundary, int | np.integer) and not isinstance(boundary, bool)
    is_number = is_number or (isinstance(boundary, str) and boundary.isdecimal())
    if is_number and not groups_called(mesh, boundary):
        named = repr(boundary) if isinstance(boundary, str) else f"with the number {boundary}"
        raise BoundaryError(
            f"The mesh has no group {named}. {describe_groups(mesh)} "
            f"For the point with that index, write [{boundary}]."
        )
    if is_number or (isinstance(boundary, str) and groups_called(mesh, boundary)):
        return mask_of(mesh.points, group_points(mesh, find_group(mesh, boundary)))
    if isinstance(boundary, str):
        try:
            return mask_of(mesh.points, boundary)
        except FormulaError as error:
            message = f"The boundary {boundary[:80]!r} is not a group. {describe_groups(mesh, boundary)}"
            as_formula = "" if boundary.isidentifier() else f" Nor is it a formula: {error}"
            raise BoundaryError(message + as_formula) from error
    if isinstance(boundary, list | tuple | set | frozenset) and any(isinstance(x, str) for x in boundary):
        return np.logical_or.reduce([_mask_on_mesh(mesh, part) for part in boundary])
    return mask_of(mesh.points, boundary)


def _closed_mesh_message(mesh: Mesh) -> str:
    points = mesh.points[topology_of(mesh).in_use]
    axis = span_of(mesh) - 1
    cut = points[:, axis].min() + 0.05 * np.ptp(points[:, axis])
    formula = f"{'xyz'[axis]} < {cut:.9g}"
    fill = " For the depth inside it, fill it: read_mesh(path, solid=True), or --solid."
    return (
        f"This {'surface' if mesh.dimension == 2 else 'mesh'} is closed, so it has no boundary to escape to. "
        f"Choose one with a formula, a group or point indices: boundary={formula!r} or boundary=[0] in "
        f"Python, --boundary {formula!r} or --boundary '[0]' on the command line. {describe_groups(mesh)}"
        + (fill if mesh.dimension == 2 else "")
    )
