"""What ``solve`` and ``mesh`` print about their result."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meshdepth.field import DepthField
    from meshdepth.mesh.core import Mesh

_CENTERS_SHOWN = 5


def describe_mesh(mesh: Mesh) -> str:
    """The counts of points and cells."""
    from meshdepth.mesh.core import CELL_NAMES

    counts = [f"{len(cells):,} {CELL_NAMES[k]}" for k, cells in mesh._topology.simplices.items()]
    return ", ".join([f"{len(mesh.points):,} points", *counts])


def summary_lines(field: DepthField, written: list[Path]) -> list[str]:
    """The result for a person to read."""
    centers = field.centers()
    method = field.options.get("method", "marching")
    setting = "order" if method == "marching" else "viscosity"
    lines = [
        f"mesh       {describe_mesh(field.mesh)}",
        f"boundary   {field.boundary.sum():,} points",
        f"method     {method}, {setting} {(field.options | field.report)[setting]:.3g}",
        f"max depth  {field.max_depth:.6g}",
    ]
    # Rounded to the mesh's scale, so that a coordinate of 6e-17 prints as 0.
    extent = max(column.max() - column.min() for column in field.mesh.points.T)
    decimals = 4 - math.ceil(math.log10(extent))
    for center in centers[:_CENTERS_SHOWN]:
        where = ", ".join(f"{round(x, decimals) + 0:.12g}" for x in center.point.tolist())
        lines.append(f"center     ({where}), depth {center.depth:.4g}, prominence {center.prominence:.4g}")
    if len(centers) > _CENTERS_SHOWN:
        lines.append(f"           and {len(centers) - _CENTERS_SHOWN:,} more; --json lists all")
    return lines + [f"wrote      {path}" for path in written]


def summary_object(field: DepthField, written: list[Path]) -> dict[str, Any]:
    """The result for a program to read, as values that strict JSON can hold."""
    mesh = field.mesh
    summary = {
        "points": len(mesh.points),
        "cells": sum(map(len, mesh._topology.simplices.values())),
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
