"""What ``solve`` and ``mesh`` print about their result."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from meshdepth.mesh.core import topology_of

if TYPE_CHECKING:
    from meshdepth.field import DepthField
    from meshdepth.mesh.core import Mesh

_CENTERS_SHOWN = 5


def describe_mesh(mesh: Mesh) -> str:
    """The counts of points and cells."""
    from meshdepth.mesh.core import CELL_NAMES

    counts = [f"{len(cells):,} {CELL_NAMES[k]}" for k, cells in topology_of(mesh).simplices.items()]
    return ", ".join([f"{len(mesh.points):,} points", *counts])


def coordinate_format(mesh: Mesh, digits: int) -> Callable[[float], str]:
    """Prints a coordinate to that many digits of the mesh's extent, so that 6e-17 becomes 0."""
    extent = max(column.max() - column.min() for column in mesh.points.T)
    decimals = digits - math.ceil(math.log10(extent or 1))
    return lambda x: f"{round(float(x), decimals) + 0:.12g}"


def summary_lines(field: DepthField, written: list[Path], *, default_density: bool) -> list[str]:
    """The result for a person to read."""
    centers = field.centers()
    method = field.options.get("method", "marching")
    setting = "order" if method == "marching" else "viscosity"
    # Someone who expects a length would otherwise take the depth for one, in some other unit.
    density = f"density    uniform, {1 / field.mesh.measure:.4g}; for the distance, add --density 1"
    # The STL file of a solid is easily taken for the solid.
    is_skin = field.mesh.dimension == 2 and not field.mesh.boundary.any()
    lines = [
        f"mesh       {describe_mesh(field.mesh)}",
        *(["           a closed surface: paths run along it, not through its inside"] if is_skin else []),
        *([density] if default_density else []),
        f"boundary   {field.boundary.sum():,} points",
        f"method     {method}, {setting} {(field.options | field.report)[setting]:.3g}",
        f"max depth  {field.max_depth:.6g}",
    ]
    coordinate = coordinate_format(field.mesh, 4)
    for center in centers[:_CENTERS_SHOWN]:
        where = ", ".join(map(coordinate, center.point))
        lines.append(f"center     ({where}), depth {center.depth:.4g}, prominence {center.prominence:.4g}")
    if len(centers) > _CENTERS_SHOWN:
        lines.append(f"           and {len(centers) - _CENTERS_SHOWN:,} more; --json lists all")
    return lines + [f"wrote      {path}" for path in written]


def summary_object(field: DepthField, written: list[Path]) -> dict[str, Any]:
    """The result for a program to read, as values that strict JSON can hold."""
    mesh = field.mesh
    summary = {
        "points": len(mesh.points),
        "cells": sum(map(len, topology_of(mesh).simplices.values())),
        "dimension": mesh.dimension,
        "measure": mesh.measure,
        "boundary_points": int(field.boundary.sum()),
        "unreachable_points": int((field.values == math.inf).sum()),
        "max_depth": field.max_depth,
        "centers": [
            {"point": center.point.tolist(), "depth": center.depth, "prominence": center.prominence}
            for center in field.centers()
        ],
        "options": field.options,
        "report": field.report,
        "files": [str(path) for path in written],
    }
    return _with_nulls(summary)


def _with_nulls(value: Any) -> Any:
    """JSON has no inf and no nan."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
