"""Checks on the arrays that a mesh is made of. Each returns a read-only copy."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.arrays import Floats, as_floats, frozen
from meshdepth.errors import MeshDepthError, MeshError


def checked_points(points: ArrayLike) -> Floats:
    """Finite coordinates of shape (n, d), with d from 1 to 3."""
    array = np.array(as_floats(points, "The points", MeshError), order="C")
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or not 1 <= array.shape[1] <= 3 or len(array) == 0:
        raise MeshError(
            f"The points have shape {array.shape}. Give one row per point and 1 to 3 columns; "
            "for data in more dimensions, use cloud_depth."
        )
    if not np.isfinite(array).all():
        bad = np.flatnonzero(~np.isfinite(array).all(axis=1))
        raise MeshError(
            f"Point {bad[0]} is {array[bad[0]].tolist()}, which is not finite ({len(bad):,} such in all). "
            "Repair or remove these points."
        )
    return frozen(array)


def checked_cells(cells: ArrayLike | Sequence[ArrayLike], points: Floats) -> tuple[NDArray[np.int32], ...]:
    """Blocks of simplices, from one array or a list of arrays."""
    try:
        is_list = isinstance(cells, list | tuple) and any(np.ndim(block) == 2 for block in cells[:8])
        blocks = [np.asarray(block) for block in (cells if is_list else [cells])]  # type: ignore[union-attr]
    except ValueError:
        raise MeshError(
            "The cells have different numbers of corners. Give a list with one array per kind of cell."
        ) from None
    checked = tuple(_checked_block(block, len(points)) for block in blocks if block.size)
    if not any(block.shape[1] > 1 for block in checked):
        raise MeshError(
            "The mesh has no segments, triangles or tetrahedra. Give it cells, "
            "or use cloud_depth for bare points."
        )
    if any(block.shape[1] == 4 for block in checked) and (points.shape[1] < 3 or not np.ptp(points[:, 2])):
        raise MeshError(
            "Cells with four corners are tetrahedra, but the points lie in a plane. If they are "
            "quadrilaterals, split them into triangles or pass them as a meshio or pyvista mesh."
        )
    return checked


def checked_indices(
    indices: ArrayLike, count: int, owner: str, kind: str, error: type[MeshDepthError] = MeshError
) -> NDArray[np.int64]:
    """A flat array of indices below ``count``, from indices or from a mask."""
    array = np.asarray(indices)
    if array.dtype == bool:
        if array.shape != (count,):
            raise error(
                f"{owner} is a mask of shape {array.shape}, but there are {count:,} {kind}s. "
                f"Give one entry per {kind}."
            )
        array = np.flatnonzero(array)
    if array.size:
        if array.dtype.kind not in "iu" or array.ndim > 1:
            raise error(
                f"{owner} holds {array.dtype} values of shape {array.shape}. "
                f"Give a flat list of integer {kind} indices, or a boolean mask."
            )
        _check_range(array, count, owner, kind, error)
    return frozen(array.astype(np.int64).reshape(-1))


def checked_fields(fields: Mapping[str, ArrayLike] | None, count: int, kind: str) -> dict[str, NDArray[Any]]:
    """Named arrays with one row per point or per cell."""
    checked = {str(name): frozen(np.array(values)) for name, values in (fields or {}).items()}
    for name, values in checked.items():
        if values.shape[:1] != (count,):
            raise MeshError(
                f"The {kind} field {name!r} has shape {values.shape}, but the mesh has {count:,} {kind}s. "
                f"Give one row per {kind}."
            )
    return checked


def _checked_block(block: NDArray[Any], point_count: int) -> NDArray[np.int32]:
    if block.ndim != 2 or block.shape[1] > 4:
        raise MeshError(
            f"The cells have shape {block.shape}. Give one row per simplex: 2 indices for a segment, "
            "3 for a triangle, 4 for a tetrahedron. For other cells, pass a file or a meshio mesh."
        )
    is_whole = block.dtype.kind == "f" and bool((block == np.floor(block)).all())
    if block.dtype.kind not in "iu" and not is_whole:
        raise MeshError(f"The cells hold {block.dtype} values. Give integer point indices.")
    _check_range(block, point_count, "A cell", "point", MeshError)
    return frozen(block.astype(np.int32, order="C"))


def _check_range(
    indices: NDArray[Any], count: int, owner: str, kind: str, error: type[MeshDepthError]
) -> None:
    least, greatest = indices.min(), indices.max()
    if least < 0 or greatest >= count:
        raise error(
            f"{owner} refers to {kind} {least if least < 0 else greatest}, which is out of range: there are "
            f"{count:,} {kind}s. Use indices from 0 to {count - 1}."
        )
