"""The centers, regions and paths that are drawn on a picture or saved for another viewer."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.analysis.centers import Center
from meshdepth.analysis.regions import Region
from meshdepth.errors import FileError, OptionError
from meshdepth.mesh.core import Mesh

if TYPE_CHECKING:
    from meshdepth.field import DepthField

Floats = NDArray[np.float64]


class Marks(NamedTuple):
    """What is to be shown besides the depth. Paths have as many columns as the mesh's points."""

    centers: list[Center]
    regions: list[Region]
    paths: list[Floats]


def gather_marks(field: DepthField, centers: Any, regions: Any, paths: Any) -> Marks:
    """Check the arguments of `DepthField.plot` and `DepthField.save`, each one item or several."""
    if isinstance(centers, bool | np.bool_):
        centers = field.centers() if centers else None
    marks = Marks(
        _listed(centers, Center, "centers", "True, or results of field.centers()"),
        _listed(regions, Region, "regions", "results of field.region(), such as field.region(mass=0.5)"),
        _polylines(field.mesh, paths),
    )
    columns = {len(center.point) for center in marks.centers}
    columns |= {region._field.mesh.points.shape[1] for region in marks.regions}
    if others := columns - {field.mesh.points.shape[1]}:
        raise OptionError(f"A center or region is from a mesh in {others.pop()}D. Use those of this field.")
    return marks


def save_marks(
    field: DepthField, marks: Marks, path: str | PathLike[str], levels: int | Sequence[float] | None
) -> None:
    """Write points, outlines and lines to one file, with point fields that number each kind from 1."""
    from meshdepth.io.write import save_mesh, save_points

    if levels is not None:
        raise OptionError("Level sets go to a file of their own. Save levels= apart from the other marks.")
    parts: list[tuple[Floats, list[Any], dict[str, Any]]] = []
    for number, center in enumerate(marks.centers, 1):
        data = {"center": number, "depth": center.depth, "prominence": center.prominence}
        parts.append((center.point[None], [np.zeros((1, 1), int)], data))
    for number, region in enumerate(marks.regions, 1):
        if region.mesh is not None:
            depth = region.mesh.point_data["depth"][region.mesh.boundary]
            parts.append((*region.outline, {"region": number, "depth": depth, "mass": region.mass}))
    for number, line in enumerate(marks.paths, 1):
        parts.append((line, [chain(len(line))], {"path": number, "depth": field(line)}))
    starts = np.cumsum([0, *(len(points) for points, _, _ in parts)])
    if starts[-1] == 0:
        raise FileError(f"There is no center, outline or path to write to {str(path)!r}. Give at least one.")

    points = np.concatenate([points for points, _, _ in parts])
    blocks = [cells + start for (_, own, _), start in zip(parts, starts, strict=False) for cells in own]
    names = dict.fromkeys(name for _, _, data in parts for name in data)
    point_data = {
        name: np.concatenate([np.broadcast_to(data.get(name, 0), len(own)) for own, _, data in parts])
        for name in names
    }
    if all(cells.shape[1] == 1 for cells in blocks):
        save_points(points, path, point_data)
    else:
        save_mesh(Mesh(points, blocks), path, point_data=point_data)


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
    from meshdepth.mesh.locate import query_points

    try:
        lines = [np.asarray(line, float) for line in paths]
    except (TypeError, ValueError):
        lines = [np.empty(0)]
    if isinstance(paths, np.ndarray) and paths.ndim == 2:
        lines = [paths]
    if any(line.ndim != 2 or len(line) == 0 for line in lines):
        raise OptionError(f"paths is {paths!r:.60}. Give results of field.path(point), each of shape (k, d).")
    return [query_points(mesh, line) for line in lines]
