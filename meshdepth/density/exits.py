"""Sources, and the depth at which each source and boundary point starts."""

from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask, as_floats, frozen
from meshdepth.density.cost import first_invalid
from meshdepth.density.formula import parse_formula
from meshdepth.errors import BoundaryError, DataError
from meshdepth.mesh.core import Mesh, extent_of, fills_space, provenance_of
from meshdepth.mesh.earth import on_earth
from meshdepth.mesh.locate import locate, query_points


def place_sources(mesh: Mesh, sources: Any) -> Floats:
    """The point of the mesh that is nearest to each source, shape (k, d)."""
    try:
        given = query_points(mesh, sources)
    except DataError as error:
        raise BoundaryError(
            f"The sources must be coordinates. {error} For points of the mesh by index, use boundary=."
        ) from None
    if len(given) == 0:
        raise BoundaryError("There are no sources. Give at least one, or leave the argument out.")
    location = locate(mesh, given, anywhere=True)
    placed, corners = location.interpolate(mesh.points), mesh.points[location.corners]
    gaps = np.linalg.norm(placed - given, axis=1)
    # A true wall bulges beyond its facets by a part of a cell. Above a surface, any nearby point will do.
    sizes = np.linalg.norm(np.ptp(corners, axis=1), axis=1)
    if (gaps <= 1e-6 * sizes).all():  # The extent would take a pass over the whole mesh.
        allowed = sizes
    elif fills_space(mesh) or on_earth(mesh):
        allowed = np.minimum(sizes / 4, 0.05 * extent_of(mesh))
    else:
        allowed = np.maximum(sizes, extent_of(mesh))
    if (gaps > allowed).any():
        far = int(np.argmax(gaps > allowed))
        shown = np.reshape(sources, (len(given), -1))[far].tolist()
        raise BoundaryError(
            f"Source {far}, at {shown}, is {gaps[far]:.3g} away from the mesh. Move it into the domain, "
            "and check the order and the unit of its coordinates."
        )
    return frozen(np.where(gaps[:, None] <= 1e-12 * sizes[:, None], given, placed))


def sample_start(
    mesh: Mesh, start: Any, boundary: Any, chosen: Mask, sources: Floats | None
) -> tuple[Floats | None, Floats | None]:
    """The start per point of the mesh, or None if all are zero; and the start per source."""
    count = 0 if sources is None else len(sources)
    if start is None:
        return None, None if sources is None else np.zeros(count)
    points = _in_given_order(mesh, boundary, chosen)
    places = mesh.points[points] if sources is None else np.concatenate([sources, mesh.points[points]])
    if isinstance(start, str):
        start = mesh.point_data[start] if start in mesh.point_data else parse_formula(start)
    values = as_floats(start(places.copy()) if callable(start) else start, "The start values", BoundaryError)
    values = values[:, 0] if values.ndim == 2 and values.shape[1] == 1 else values

    if values.shape in ((), (len(places),)):
        values = np.broadcast_to(values, len(places))
    elif count and values.shape == (count,):
        values = np.concatenate([values, np.zeros(len(points))])
    elif values.shape == (len(mesh.points),):
        at_sources = (
            values[:0] if sources is None else locate(mesh, sources, anywhere=True).interpolate(values)
        )
        values = np.concatenate([at_sources, values[points]])
    else:
        raise BoundaryError(
            f"start has shape {values.shape}, but there are {count:,} sources, {len(points):,} boundary "
            f"points and {len(mesh.points):,} points in all. Give one value for each of one of these kinds."
        )
    if (bad := first_invalid(values)) is not None:
        raise BoundaryError(
            f"start is {values[bad]:.6g} at {places[bad].round(6).tolist()}. It must be finite and not "
            "negative: add a constant to all, or leave that point out."
        )

    per_point = np.full(len(mesh.points), np.inf)
    representatives = provenance_of(mesh).representatives
    np.minimum.at(per_point, points if representatives is None else representatives[points], values[count:])
    per_point[~chosen] = 0.0
    return frozen(per_point) if per_point.any() else None, None if sources is None else values[:count].copy()


def _in_given_order(mesh: Mesh, boundary: Any, chosen: Mask) -> Indices:
    """The boundary points: as listed if the boundary is a list of indices, or else ascending."""
    if isinstance(boundary, list | tuple | range) or np.ndim(boundary) > 0:
        listed = np.asarray(boundary).ravel()
        if listed.dtype.kind in "iuf":
            return listed.astype(np.int64)
    representatives = provenance_of(mesh).representatives
    return np.flatnonzero(chosen if representatives is None else chosen[representatives])
