"""The polygons of a map with their names, from GeoJSON, other libraries' objects and GIS files."""

import json
import os
import re
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry import shape

from meshdepth.arrays import Floats
from meshdepth.errors import DependencyError, FileError, MeshError, warn
from meshdepth.io.atomic import as_path

# EPSG keeps systems of longitude and latitude in the 4000s, but for some recent national ones.
_GEOGRAPHIC = re.compile(r"CRS:?(84|83|27)$|^GEO[GD]|longlat|:(4\d{3}|6318|6365|6668|6706|7844|9057)$", re.I)


class Feature(NamedTuple):
    """One area of a map."""

    polygons: list[shapely.Polygon]
    properties: dict[str, Any]


def read_features(source: Any) -> tuple[list[Feature], bool]:
    """The features that have an area, and whether their coordinates are longitude and latitude."""
    system = getattr(source, "crs", None)
    if isinstance(source, str | os.PathLike):
        source = _read_file(as_path(source))
    document = getattr(source, "__geo_interface__", source)
    try:
        features = _features_of(document)
        system = system or _named_system(document)
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as cause:
        raise MeshError(
            f"The map is not valid GeoJSON ({type(cause).__name__}: {cause!s:.200}). "
            "Give a Polygon, a MultiPolygon, or features that hold them."
        ) from None
    areas = [feature for feature in features if feature.polygons]
    if not areas:
        raise MeshError(
            "The map has no polygon. Give areas, not points or lines; a closed line must be made a Polygon."
        )
    if len(areas) < len(features):
        warn(
            f"Left out {len(features) - len(areas):,} of the {len(features):,} features, which are not areas."
        )
    corners = shapely.get_coordinates([polygon for area in areas for polygon in area.polygons])
    if not np.isfinite(corners).all():
        raise MeshError("A corner of the map is not finite. Repair or remove its feature.")
    return areas, _is_in_degrees(corners, system)


def feature_names(features: list[Feature]) -> list[str]:
    """A distinct name each: from a property called name, or text that tells them apart, or their ids."""
    columns = _shared_properties(features)
    keys = [key for key in columns if key.lower() == "name"]
    keys += [
        key
        for key, values in columns.items()
        if all(isinstance(value, str) for value in values) and len(set(values)) == len(values)
    ]
    keys += [key for key in columns if key.lower() == "id"]
    names = [str(name) for name in columns[keys[0]]] if keys else ["feature"] * len(features)
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}_{number}" for number, name in enumerate(names, 1)]


def numeric_properties(features: list[Feature]) -> dict[str, Floats]:
    """The properties that are a number in every feature."""
    return {
        key: np.array(values, float)
        for key, values in _shared_properties(features).items()
        if key and all(isinstance(value, Real) for value in values)
    }


def _shared_properties(features: list[Feature]) -> dict[str, list[Any]]:
    columns = {str(key): [each.properties.get(key) for each in features] for key in features[0].properties}
    return {key: values for key, values in columns.items() if all(v not in (None, "") for v in values)}


def _read_file(path: Path) -> Any:
    if path.suffix.lower() in (".shp", ".gpkg"):
        return _read_with_gdal(path)
    try:
        content = path.read_bytes()
        try:
            return json.loads(content)
        except UnicodeDecodeError:
            warn(
                f"'{path}' is not UTF-8 and is read as Latin-1. If names are misspelled, export it as UTF-8."
            )
            return json.loads(content.decode("latin-1"))
    except (OSError, ValueError, RecursionError) as cause:
        raise FileError(
            f"Cannot read '{path}' as GeoJSON: {cause}. Check that it is complete, or export it again."
        ) from None


def _read_with_gdal(path: Path) -> dict[str, Any]:
    try:
        import pyogrio
    except ImportError:
        raise DependencyError(
            f"Reading {path.suffix} files needs pyogrio. Install it with `pip install 'meshdepth[maps]'`, "
            "or export the map as GeoJSON."
        ) from None
    # GDAL goes by the content, and some of its formats name other files or addresses to open.
    with path.open("rb") as file:
        if not file.read(16).startswith((b"\0\0\x27\x0a", b"SQLite format 3")):
            raise FileError(f"'{path}' is neither a shapefile nor a GeoPackage. Check its suffix.")
    try:
        layers = pyogrio.list_layers(path.absolute())
        names = [name for name, kind in layers if "Polygon" in str(kind)] or [layers[0][0]]
        about, _, shapes, columns = pyogrio.raw.read(path.absolute(), layer=names[0], force_2d=True)
    except (RuntimeError, IndexError) as cause:
        raise FileError(
            f"Cannot read '{path}': {cause}. Check that it is complete; a shapefile needs its .shx and .dbf."
        ) from None
    if len(names) > 1:
        warn(f"'{path}' has the layers {', '.join(names)}. Only the first is read; export the one you want.")
    features = [
        {"type": "Feature", "geometry": geometry, "properties": dict(zip(about["fields"], row, strict=True))}
        for geometry, *row in zip(shapely.from_wkb([] if shapes is None else shapes), *columns, strict=True)
    ]
    return {"type": "FeatureCollection", "features": features, "crs": about["crs"]}


def _features_of(item: Any) -> list[Feature]:
    item = getattr(item, "__geo_interface__", item)
    if item["type"].lower() == "featurecollection":
        return [feature for member in item["features"] for feature in _features_of(member)]
    if item["type"].lower() != "feature":
        return [Feature(polygons_in(shape(item)), {})]
    polygons = polygons_in(shape(item["geometry"])) if item.get("geometry") else []
    return [
        Feature(polygons, {**(item.get("properties") or {})} | ({"id": item["id"]} if "id" in item else {}))
    ]


def polygons_in(geometry: Any) -> list[shapely.Polygon]:
    """The polygons of a geometry, however they are nested, without heights."""
    if isinstance(geometry, shapely.Polygon):
        return [] if geometry.is_empty else [shapely.force_2d(geometry)]
    return [polygon for part in getattr(geometry, "geoms", ()) for polygon in polygons_in(part)]


def valid_area(polygon: shapely.Polygon) -> shapely.Geometry:
    """What a polygon encloses, even if its outline crosses itself or has spikes."""
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _named_system(document: Mapping[str, Any]) -> str | None:
    """The ``crs`` member of the GeoJSON that came before RFC 7946."""
    system = document.get("crs")
    if isinstance(system, Mapping):
        details = system.get("properties") or {}
        return f"EPSG:{details['code']}" if "code" in details else details.get("name")
    return system


def _is_in_degrees(corners: Floats, system: Any) -> bool:
    widest, highest = np.abs(corners).max(axis=0)
    fits = bool(widest <= 360.001 and highest <= 90.001)
    is_geographic = not system or getattr(system, "is_geographic", bool(_GEOGRAPHIC.search(str(system))))
    # A floor plan starts near the origin, and a swapped map seldom does.
    if is_geographic and widest <= 90 < highest <= 180 and np.abs(corners).min(axis=0).all():
        warn(
            f"The map's second coordinate reaches {highest:g}, which is no latitude, so it is taken as flat. "
            "If latitude and longitude are swapped, put the longitude first."
        )
    return fits and bool(is_geographic)
