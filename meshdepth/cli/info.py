"""``meshdepth info``: what a mesh file holds, and what was repaired."""

import json
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from meshdepth.cli.messages import printable
from meshdepth.cli.options import Input, Size, Solid, Weld, load_mesh
from meshdepth.cli.summary import coordinate_format

if TYPE_CHECKING:
    from meshdepth.mesh.core import Mesh

# Per defect, what it is and what becomes of it.
_DEFECTS = {
    "seam_facets": ("seams, as boundary facets with cells behind them", "one at {seam}; --weld closes them"),
    "unused_points": ("points in no cell", "their depth is nan"),
    "coincident_points": ("points in the same place as another", "kept apart; --weld joins them"),
    "repeated_cells": ("repeated cells", "counted once"),
    "collapsed_cells": ("cells that name a point twice", "left out"),
    "flat_cells": ("cells of zero size", "kept, since they join their neighbors"),
    "non_manifold_facets": ("non-manifold facets", "paths pass through them"),
    "mixed_winding_facets": ("facets between cells of opposite winding", "harmless"),
}
_MAX_LISTED = 50


def info(
    input: Input,
    size: Size = None,
    weld: Weld = None,
    solid: Solid = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as one JSON object.")] = False,
) -> None:
    """Show a mesh's cells, groups, fields, boundary, components, quality and defects."""
    from meshdepth.cells.survey import survey

    mesh = load_mesh(input, size, weld, solid)
    findings = survey(mesh)
    if as_json:
        print(json.dumps(findings))
        return
    for heading, lines in _sections(mesh, findings):
        if len(lines) > _MAX_LISTED:
            lines = [*lines[:_MAX_LISTED], f"and {len(lines) - _MAX_LISTED:,} more; --json lists them all"]
        for index, line in enumerate(lines or ["none"]):
            print(f"{'' if index else heading:<12}{printable(line)}")


def _sections(mesh: "Mesh", findings: dict[str, Any]) -> Iterator[tuple[str, list[str]]]:
    from meshdepth.mesh.groups import group_points

    precise, rounded = coordinate_format(mesh, 7), coordinate_format(mesh, 4)
    dimension, tags = findings["dimension"], findings["tag_cells"]
    yield "points", [f"{findings['points']:,}"]
    yield "cells", [_counts(findings["cell_types"]) + (f", and {tags:,} that only tag" if tags else "")]
    measure = ("length", "area", "volume")[dimension - 1] if len(findings["cell_types"]) == 1 else "measure"
    yield measure, [f"{findings['measure']:.6g}"]
    yield "bounds", [_ranges(*findings["bounds"], write=precise)]
    yield "boundary", [_boundary(findings)]
    closed = findings["closed_components"]
    yield "components", [f"{findings['components']:,}" + (f" ({closed:,} closed)" if closed else "")]
    yield "edge length", ["mean {mean:.3g}, from {min:.3g} to {max:.3g}".format(**findings["edge_length"])]
    yield (
        "quality",
        ["mean {mean:.2f}, worst {min:.2g} (1 is regular, 0 is flat)".format(**findings["quality"])],
    )
    groups = []
    for name, group in findings["groups"].items():
        # Where it lies is all that tells one unnamed face from another.
        points = mesh.points[group_points(mesh, mesh.groups[name])]
        where = f"; {_ranges(points.min(axis=0), points.max(axis=0), write=rounded)}" if len(points) else ""
        groups.append(_group(name, group) + where)
    yield "groups", groups
    places = {place: findings[f"{place}_fields"] for place in ("point", "cell")}
    yield "fields", [_field(place, *item) for place, fields in places.items() for item in fields.items()]
    defects = [(*_DEFECTS[name], count) for name, count in findings["defects"].items() if count]
    seam = ", ".join(map(rounded, findings["seam_place"] or ()))
    yield "defects", [f"{what}: {count:,} ({outcome.format(seam=seam)})" for what, outcome, count in defects]
    yield "repairs", findings["repairs"]


def _ranges(*corners: Iterable[float], write: Callable[[float], str]) -> str:
    """The box between two corners, such as ``x = 0, y 8 to 52``."""
    spans = zip("xyz", *(map(write, corner) for corner in corners), strict=False)
    return ", ".join(
        f"{axis} = {low}" if low == high else f"{axis} {low} to {high}" for axis, low, high in spans
    )


def _counts(cell_types: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in cell_types.items())


def _boundary(findings: dict[str, Any]) -> str:
    if not findings["boundary_points"]:
        return "none: the mesh is closed, so choose one with --boundary"
    facets = (
        ("ends", "edges", "faces")[findings["dimension"] - 1]
        if len(findings["cell_types"]) == 1
        else "facets"
    )
    text = f"{findings['boundary_facets']:,} {facets} on {findings['boundary_points']:,} points"
    return text if findings["interior_points"] else f"{text}; with no interior vertex, all values are zero"


def _group(name: str, group: dict[str, Any]) -> str:
    number = "" if group["number"] is None or str(group["number"]) == name else f" (number {group['number']})"
    cells = f"{_counts(group['cell_types'])} on " if group["cell_types"] else ""
    return f"{name}{number}: {cells}{group['points']:,} points"


def _field(place: str, name: str, field: dict[str, Any]) -> str:
    components = f", {field['components']} components" if field["components"] > 1 else ""
    values = "" if field["min"] is None else f", from {field['min']:.6g} to {field['max']:.6g}"
    return f"{name}: per {place}{components}{values}"
