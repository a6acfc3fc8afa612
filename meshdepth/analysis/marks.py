"""The centers, regions and paths that are drawn on a picture or saved for another viewer."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.analysis.centers import Center, find_centers
from meshdepth.analysis.regions import Superlevel
from meshdepth.arrays import Floats
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.earth import on_earth
from meshdepth.mesh.locate import query_points
from meshdepth.solvers.solution import Solution


class Marks(NamedTuple):
    """What is to be shown besides the depth. Centers and paths have as many columns as the mesh's points."""

    centers: list[Center]
    regions: list[Superlevel]
    paths: list[Floats]


def gather_marks(field: Solution, centers: Any, regions: Any, paths: Any) -> Marks:
    """Check the arguments of `DepthField.plot` and `DepthField.save`, each one item or several."""
    if isinstance(centers, bool | np.bool_):
        centers = find_centers(field, None) if centers else None
    centers = _listed(centers, Center, "centers", "True, or results of field.centers()")
    if on_earth(field.mesh):
        centers = [replace(center, point=query_points(field.mesh, center.point)[0]) for center in centers]
    marks = Marks(
        centers,
        _listed(regions, Superlevel, "regions", "results of field.region(), such as field.region(mass=0.5)"),
        _polylines(field.mesh, paths),
    )
    columns = {len(center.point) for center in marks.centers}
    columns |= {region._field.mesh.points.shape[1] for region in marks.regions}
    if others := columns - {field.mesh.points.shape[1]}:
        raise OptionError(f"A center or region is from a mesh in {others.pop()}D. Use those of this field.")
    return marks


def chain(count: int) -> NDArray[np.int64]:
    """The segments of a polyline with that many points; for a single point, that point."""
    return np.arange(max(count - 1, 1))[:, None] + np.arange(min(count, 2))


def _listed(given: Any, kind: type, name: str, remedy: str) -> list[Any]:
    if given is None:
        return []
    items = list(given) if np.iterable(given) else [given]
    for item in items:
        if not isinstance(item, kind):
            raise OptionError(f"{name} holds {item!r:.60}. Give {remedy}.")
    return items


def _polylines(mesh: Mesh, paths: Any) -> list[Floats]:
    if paths is None:
        return []
    try:
        lines = [np.asarray(line, float) for line in paths]
    except (TypeError, ValueError):
        lines = [np.empty(0)]
    if isinstance(paths, np.ndarray) and paths.ndim == 2:
        lines = [paths]
    if any(line.ndim != 2 or len(line) == 0 for line in lines):
        raise OptionError(f"paths is {paths!r:.60}. Give results of field.path(point), each of shape (k, d).")
    return [query_points(mesh, line) for line in lines]
