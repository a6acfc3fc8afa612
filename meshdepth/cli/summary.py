"""What ``solve`` and ``mesh`` print about their result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from meshdepth.cli.results import Results
    from meshdepth.field import DepthField
    from meshdepth.mesh.core import Mesh

_CENTERS_SHOWN = 5


def describe_mesh(mesh: Mesh) -> str:
    """The counts of points and cells, with the size that it was meshed at and its unit, where known."""
    from meshdepth.mesh.core import CELL_NAMES, provenance_of, topology_of

    counts = [f"{len(cells):,} {CELL_NAMES[k]}" for k, cells in topology_of(mesh).simplices.items()]
    size, unit = provenance_of(mesh).size, provenance_of(mesh).unit
    parts = [f"{len(mesh.points):,} points", *counts]
    if size:
        parts.append(f"size {float(f'{size:.3g}'):g} {unit or ''}".strip())
    elif unit:
        parts.append(f"in {unit}")
    return ", ".join(parts)


def coordinate_format(mesh: Mesh, digits: int) -> Callable[[float], str]:
    """Prints a coordinate to that many digits of the mesh's extent, so that 6e-17 becomes 0."""
    extent = max(column.max() - column.min() for column in mesh.points.T)
    decimals = digits - math.ceil(math.log10(extent or 1))
    return lambda x: f"{round(float(x), decimals) + 0:.12g}"


def summary_lines(field: DepthField, results: Results) -> list[str]:
    """The result for a person to read."""
    mesh, summary = field.mesh, summary_object(field, results)
    method = field.options.get("method", "marching")
    setting = "order" if method == "marching" else "viscosity"
    was_refined = summary["size"] and "error" in field.report
    rows = [("mesh", describe_mesh(mesh) + (" before refinement" if was_refined else ""))]
    if mesh.dimension == 2 and not mesh.boundary.any() and not summary["on_earth"]:
        # The STL file of a solid is easily taken for the solid.
        rows.append(("", "a closed surface: paths run along it, not through its inside; --solid fills it"))
    if field.options.get("density") is None:
        # Someone who expects a length would otherwise take the depth for one, in some other unit.
        rows.append(("density", f"uniform, {1 / mesh.measure:.4g}; for the distance, add --density 1"))
    if summary["boundary_points"]:
        rows.append(("boundary", f"{summary['boundary_points']:,} points"))
    if summary["sources"]:
        rows.append(("sources", f"{summary['sources']:,}"))
    rows.append(("method", f"{method}, {setting} {(field.options | field.report)[setting]:.3g}"))
    rows.append(("max depth", f"{field.max_depth:.6g}"))
    if (error := field.report.get("error")) is not None:
        share = f", or {error / field.max_depth:.2g} of the largest depth" if field.max_depth else ""
        rows.append(("error", f"estimated at {error:.2g}{share}"))
    if walls := summary["thickness"]:
        rows.append(("thickness", "{least:.4g} to {greatest:.4g}, median {median:.4g}".format(**walls)))
    return [f"{name:<11}{text}" for name, text in [*rows, *_mark_rows(mesh, summary, results.centers)]]


def _mark_rows(mesh: Mesh, summary: dict[str, Any], all_centers: bool) -> Iterator[tuple[str, str]]:
    coordinate = coordinate_format(mesh, 4)

    def place(point: list[float]) -> str:
        if summary["on_earth"]:
            return "(longitude {:.3f}, latitude {:.3f})".format(*point)
        return f"({', '.join(map(coordinate, point))})"

    centers = summary["centers"] if all_centers else summary["centers"][:_CENTERS_SHOWN]
    for center in centers:
        heights = "depth {depth:.4g}, prominence {prominence:.4g}".format(**center)
        yield "center", f"{place(center['point'])}, {heights}"
    if more := len(summary["centers"]) - len(centers):
        yield "", f"and {more:,} more; --centers lists all"
    for region in summary["regions"]:
        pieces = f"{region['pieces']:,} piece" + "s" * (region["pieces"] != 1)
        share = f"{100 * region['mass']:.3g}% of the mass"
        yield "region", f"{share}, from depth {region['level']:.4g}, in {pieces}"
    for path in summary["paths"]:
        yield "path", f"from {place(path[0])} to {place(path[-1])}"
    for file in summary["files"]:
        yield "wrote", file


def summary_object(field: DepthField, results: Results) -> dict[str, Any]:
    """The result for a program to read, as values that strict JSON can hold."""
    from meshdepth.mesh.core import provenance_of, topology_of
    from meshdepth.mesh.earth import on_earth, to_degrees
    from meshdepth.solvers.solution import problem_of

    mesh, sources = field.mesh, problem_of(field).sources
    summary = {
        "points": len(mesh.points),
        "cells": sum(map(len, topology_of(mesh).simplices.values())),
        "dimension": mesh.dimension,
        "measure": mesh.measure,
        "size": provenance_of(mesh).size,
        "unit": provenance_of(mesh).unit,
        "on_earth": on_earth(mesh),
        "boundary_points": int(field.boundary.sum()),
        "sources": 0 if sources is None else len(sources),
        "unreachable_points": int((field.values == math.inf).sum()),
        "max_depth": field.max_depth,
        "thickness": _thickness_range(field) if results.thickness else None,
        "centers": [
            {"point": c.point.tolist(), "depth": c.depth, "prominence": c.prominence}
            for c in results.centers_of(field)
        ],
        "regions": [{"mass": r.mass, "level": r.level, "pieces": len(r.pieces)} for r in results.regions],
        "paths": [
            (to_degrees(p) if on_earth(mesh) and p.shape[1] == 3 else p).tolist() for p in results.paths
        ],
        "options": field.options,
        "report": field.report,
        "files": [str(path) for path in results.written],
    }
    return _with_nulls(summary)


def _thickness_range(field: DepthField) -> dict[str, float]:
    import numpy as np

    least, median, greatest = np.nanquantile(field.thickness, [0, 0.5, 1]).tolist()
    return {"least": least, "median": median, "greatest": greatest}


def _with_nulls(value: Any) -> Any:
    """JSON has no inf and no nan."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
