"""Regions, level sets, paths and centers as GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.analysis.contour import contours
from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import Marks, chain
from meshdepth.analysis.regions import Superlevel
from meshdepth.arrays import Floats, Indices
from meshdepth.errors import FileError
from meshdepth.io.atomic import PathLike, as_path, check_destination, replacing
from meshdepth.mesh.core import Mesh, span_of
from meshdepth.mesh.earth import on_earth, to_degrees
from meshdepth.solvers.solution import Solution

GEOJSON_SUFFIXES = (".geojson", ".json")

_LEVELS = 10

Feature = tuple[Any, dict[str, Any]]  # a shapely geometry and its properties


def is_geojson(path: PathLike) -> bool:
    """Whether the suffix asks for GeoJSON."""
    return as_path(path).suffix.lower() in GEOJSON_SUFFIXES


def check_geojson_destination(path: PathLike, mesh: Mesh | None = None) -> Path:
    """Refuse a path that cannot be written, or a mesh that GeoJSON has no coordinates for."""
    if mesh is not None and not (on_earth(mesh) or mesh.dimension == span_of(mesh) == 2):
        raise FileError(
            f"Cannot write '{path}': GeoJSON holds only what is on a map or a flat domain. Use .vtu instead."
        )
    return check_destination(path, GEOJSON_SUFFIXES)


def save_geojson(
    field: Solution, path: PathLike, marks: Marks | None = None, levels: ArrayLike | None = None
) -> None:
    """Write one feature for each mark and level. With neither, write ten level sets."""
    path = check_geojson_destination(path, field.mesh)
    features = list(_marked(field, marks)) if marks else []
    if levels is not None or marks is None:
        features += _levels(field, _LEVELS if levels is None else levels)
    if not features:
        raise FileError(f"There is no center, region or path to write to '{path}'. Give at least one.")
    document = {"type": "FeatureCollection", "features": [_as_json(*feature) for feature in features]}
    with replacing(path) as temporary:
        temporary.write_text(json.dumps(document, allow_nan=False) + "\n", encoding="utf-8")


def _as_json(geometry: Any, properties: dict[str, Any]) -> dict[str, Any]:
    finite = {name: value if np.isfinite(value) else None for name, value in properties.items()}
    return {"type": "Feature", "properties": finite, "geometry": geometry.__geo_interface__}


def _marked(field: Solution, marks: Marks) -> Iterator[Feature]:
    import shapely

    mesh = field.mesh
    for number, region in enumerate(marks.regions, 1):
        if region.mesh is not None:
            yield _area(mesh, region), {"region": number, "depth": region.level, "mass": region.mass}
    for number, line in enumerate(marks.paths, 1):
        corners = _coordinates(mesh, line)
        is_point = not np.ptp(corners, axis=0).any()
        geometry = (
            shapely.Point(corners[0]) if is_point else _polyline(_segments(mesh, line, chain(len(line))))
        )
        yield geometry, {"path": number, "depth": float(depth_at(field, line[:1])[0])}
    for number, center in enumerate(marks.centers, 1):
        properties = {"center": number, "depth": center.depth, "prominence": center.prominence}
        yield shapely.Point(_coordinates(mesh, center.point[None])[0]), properties


def _levels(field: Solution, levels: ArrayLike) -> Iterator[Feature]:
    import shapely

    points, blocks, depths = contours(field, levels)
    for cells in (cells for cells in blocks if cells.shape[1] == 2):
        for depth in np.unique(depths[cells[:, 0]]):
            segments = _segments(field.mesh, points, cells[depths[cells[:, 0]] == depth])
            yield shapely.line_merge(shapely.multilinestrings(segments)), {"depth": float(depth)}


def _area(mesh: Mesh, region: Superlevel) -> Any:
    """Of the polygons that a region's outline and the edges of the world enclose, those in the region."""
    import shapely

    from meshdepth.io.geography.date_line import WORLD

    points, blocks = region.outline
    segments = [_segments(mesh, points, cells) for cells in blocks if cells.shape[1] == 2]
    frame = [WORLD.exterior] if on_earth(mesh) else []
    lines = shapely.union_all([*map(shapely.multilinestrings, segments), *frame])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    # The point farthest from the outline is on the same side of it by any interpolation.
    probes = shapely.get_coordinates(shapely.get_point(shapely.maximum_inscribed_circle(faces), 0))
    return shapely.orient_polygons(shapely.union_all(faces[region.contains(probes)]))


def _polyline(segments: Floats) -> Any:
    """Segments in their order, as a line, or as several where the date line parts them."""
    import shapely

    segments = segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]
    runs = np.split(segments, 1 + np.flatnonzero((segments[1:, 0] != segments[:-1, 1]).any(axis=1)))
    lines = [np.vstack([run[0, 0], run[:, 1]]) for run in runs]
    return shapely.LineString(lines[0]) if len(lines) == 1 else shapely.MultiLineString(lines)


def _segments(mesh: Mesh, points: Floats, cells: Indices) -> Floats:
    from meshdepth.io.geography.date_line import cut_segments

    ends = _coordinates(mesh, points)[cells]
    return cut_segments(ends) if on_earth(mesh) else ends


def _coordinates(mesh: Mesh, points: Floats) -> Floats:
    return to_degrees(points) if on_earth(mesh) and points.shape[1] == 3 else points[:, :2]
