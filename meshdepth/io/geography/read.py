"""A mesh of a map: on the Earth for longitude and latitude, and flat for projected coordinates."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth.errors import MeshError
from meshdepth.mesh.core import Group, Mesh, Provenance, with_provenance
from meshdepth.mesh.size import check_vertex_count, checked_length, expected_vertices, size_for

MAP_SUFFIXES = (".geojson", ".json", ".shp", ".gpkg")

_VERTICES = 20_000
_MOST_ALONG = 4000  # On a thin strip, gmsh's time grows as the square of the cells along it.


def is_map(source: object) -> bool:
    """Whether this is the name of a map file, GeoJSON as a dict, or an object that gives GeoJSON."""
    if isinstance(source, str | os.PathLike):
        return Path(os.fsdecode(source)).suffix.lower() in MAP_SUFFIXES
    return (isinstance(source, Mapping) and "type" in source) or hasattr(source, "__geo_interface__")


def read_map(source: Any, size: float | None = None) -> Mesh:
    """Mesh the polygons of a map, with a group for each feature. On the Earth, ``size`` is in kilometers."""
    import shapely

    from meshdepth.io.geography import charts, coverage, date_line
    from meshdepth.io.geography.features import feature_names, numeric_properties, read_features, valid_area
    from meshdepth.io.geography.triangles import triangulate

    features, in_degrees = read_features(source)
    names = feature_names(features)
    ground = charts.Earth() if in_degrees else charts.Plane()
    repaired = date_line.within_world if in_degrees else valid_area
    areas = np.array([shapely.union_all([repaired(part) for part in each.polygons]) for each in features])
    if not (measure := ground.area(areas)) > 0:
        raise MeshError(
            "The map's polygons enclose no area. Give three or more corners, in order around each."
        )
    if size is None:
        bounds = shapely.bounds(shapely.get_parts(areas))
        longest = ground.unit * float(np.nanmax(bounds[:, 2:] - bounds[:, :2]))
        size = max(size_for({2: measure}, _VERTICES), longest / _MOST_ALONG)
    size = checked_length(size)
    check_vertex_count(expected_vertices({2: measure}, size), f"A size of {size:g}{' km' * in_degrees}")

    areas = coverage.simplified(coverage.joined(areas), size / ground.unit)
    coverage.warn_of_seams(areas, names)
    faces, owners = coverage.faces_of(areas, ground.cuts(areas))
    points, triangles, face = triangulate(faces, ground, size)
    owner = owners[face]
    members = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner, minlength=len(names))))
    return with_provenance(
        Provenance(size=size, unit="km" if in_degrees else None, keeps_slits=True, on_earth=in_degrees),
        points,
        triangles,
        groups={name: Group(members[index], number=index + 1) for index, name in enumerate(names)},
        cell_data={name: values[owner] for name, values in numeric_properties(features).items()},
    )
