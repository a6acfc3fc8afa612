"""From features that may overlap or leave slivers, to faces that share their edges exactly."""

from collections import Counter

import numpy as np
import shapely

from meshdepth.arrays import Indices
from meshdepth.errors import warn

# As shares of the map's extent: corners this close are one, and a gap this narrow is an error of drawing.
_SAME_CORNER = 1e-5
_SLIVER = 5e-4
_MOST_CORNERS = 20_000
_DETAIL = 0.05  # of the mesh size: what a very detailed outline may lose


def joined(areas: np.ndarray) -> np.ndarray:
    """The areas, made to meet without slivers. Where two overlap, the smaller one has the overlap."""
    parts = shapely.get_parts(areas)
    if len(parts) == 1:
        return areas
    # A hole that was drawn stays however narrow it is, unless another part is in it.
    holes = np.array([shapely.Polygon(ring) for part in parts for ring in part.interiors], object)
    filled = shapely.STRtree(shapely.point_on_surface(parts)).query(holes, "contains")[0]
    lakes = shapely.difference(shapely.union_all(np.delete(holes, filled)), shapely.union_all(areas))
    extent = _extent(areas)
    return shapely.coverage_clean(
        [*areas, *shapely.get_parts(lakes)],
        gap_width=_SLIVER * extent,
        snapping_distance=_SAME_CORNER * extent,
        merge_strategy="min_area",
    )[: len(areas)]


def warn_of_seams(areas: np.ndarray, names: list[str]) -> None:
    """Warn where two features run side by side without meeting."""
    if len(areas) == 1:
        return
    width = _SLIVER * _extent(areas) / 2
    edge = shapely.segmentize(shapely.boundary(shapely.union_all(areas)), 4 * width)
    probes = shapely.points(shapely.get_coordinates(edge))
    owners, probe = shapely.STRtree(probes).query(areas, "dwithin", width)
    order = np.argsort(probe, kind="stable")
    owners, probe = owners[order], probe[order]
    shared = np.flatnonzero(probe[1:] == probe[:-1])
    for (one, other), count in Counter(zip(owners[shared], owners[shared + 1], strict=True)).most_common(1):
        if count > 40:
            warn(
                f"The features {names[one]!r} and {names[other]!r} run side by side without meeting, so the "
                "gap between them is boundary. If they are meant to join, snap them together."
            )


def simplified(areas: np.ndarray, size: float) -> np.ndarray:
    """The areas, without detail far below the mesh size if there is a great deal of it."""
    if shapely.get_num_coordinates(areas).sum() <= _MOST_CORNERS:
        return areas
    return shapely.coverage_simplify(areas, _DETAIL * size)


def faces_of(areas: np.ndarray, cuts: list[shapely.Geometry]) -> tuple[np.ndarray, Indices]:
    """The polygons that the areas and these further lines enclose, and the area that each belongs to."""
    lines = shapely.union_all([*shapely.boundary(areas), *cuts])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    owners, inside = shapely.STRtree(shapely.point_on_surface(faces)).query(areas, "contains")
    inside, first = np.unique(inside, return_index=True)
    return faces[inside], owners[first]


def _extent(areas: np.ndarray) -> float:
    """The side of a square of the same area, which far islands and the date line do not inflate."""
    return float(np.sqrt(shapely.area(areas).sum()))
