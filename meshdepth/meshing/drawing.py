"""The geometry of each shape, drawn with pygmsh at about unit scale.

Each function draws one shape and returns its named parts. `shapes` checks the arguments.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.meshing.draft import Draft, take_draft
from meshdepth.meshing.patches import Patch, Round
from meshdepth.meshing.session import Entity, gmsh_model, load_mesher

Parts = dict[str, list[Entity]]
Ring = list[list[float]]

_ORIGIN = (0.0, 0.0, 0.0)
_SIDES = {
    1: [("left", "right")],
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}


def mesh_drawing(
    shape: str, size: float, columns: int, dimensions: dict[str, Any], scale: float, origin: Floats | float
) -> Draft:
    """Draw the shape with these dimensions, mesh it, and then scale it and move it to the origin given."""
    with gmsh_model() as gmsh:
        # Not as a context manager, which would initialize and finalize gmsh.
        geometry = load_mesher("pygmsh").occ.Geometry()
        parts = _DRAWINGS[shape](geometry, gmsh.model, **dimensions)
        geometry.synchronize()
        domain = gmsh.model.getEntities(gmsh.model.getDimension())
        if not any(part == domain for part in parts.values()):
            parts["domain"] = domain
        for number, (name, entities) in enumerate(parts.items(), start=1):
            gmsh.model.addPhysicalGroup(entities[0][0], [tag for _, tag in entities], number, name)
        geometry.characteristic_length_min = geometry.characteristic_length_max = size
        gmsh.model.mesh.generate(3)
        axis = np.array([0.0, 0.0, shape == "cylinder"])[:columns]
        draft = take_draft(gmsh, columns, _round_patches(gmsh.model, axis, scale))
    draft.raw.points = origin + scale * draft.raw.points
    return draft


def _round_patches(model: Any, axis: Floats, scale: float) -> dict[Entity, Patch]:
    """All that is curved in a shape is round about the origin, or about the axis through it."""
    patches: dict[Entity, Patch] = {}
    for entity in model.getEntities():
        if model.getType(*entity) in ("Circle", "Ellipse", "Cylinder", "Sphere"):
            point = model.getValue(*entity, [0] * entity[0])[: len(axis)]
            patches[entity] = Round(0 * axis, axis, scale * math.hypot(*point * (1 - axis)))
    return patches


def _boundary(geometry: Any, model: Any, body: Any) -> list[Entity]:
    geometry.synchronize()
    return model.getBoundary(body.dim_tags, oriented=False)


def _block(geometry: Any, model: Any, extents: list[float]) -> Parts:
    if len(extents) == 1:
        ends = [geometry.add_point((x, 0, 0)) for x in (0, *extents)]
        geometry.add_line(*ends)
        return {name: end.dim_tags for name, end in zip(_SIDES[1][0], ends, strict=True)}
    body = (
        geometry.add_box(_ORIGIN, extents) if len(extents) == 3 else geometry.add_rectangle(_ORIGIN, *extents)
    )
    sides = _boundary(geometry, model, body)
    centers = np.array([model.occ.getCenterOfMass(*side) for side in sides])
    parts = {}
    for axis, (low, high) in enumerate(_SIDES[len(extents)]):
        parts[low] = [sides[centers[:, axis].argmin()]]
        parts[high] = [sides[centers[:, axis].argmax()]]
    return parts


def _disk(geometry: Any, model: Any) -> Parts:
    return {"rim": _boundary(geometry, model, geometry.add_disk(_ORIGIN, 1.0))}


def _annulus(geometry: Any, model: Any, inner_radius: float) -> Parts:
    (ring,) = geometry.boolean_difference(
        geometry.add_disk(_ORIGIN, 1.0), geometry.add_disk(_ORIGIN, inner_radius)
    )
    inner, outer = sorted(_boundary(geometry, model, ring), key=lambda circle: model.occ.getMass(*circle))
    return {"inner": [inner], "outer": [outer]}


def _polygon(geometry: Any, model: Any, outline: Ring, holes: list[Ring]) -> Parts:
    cutouts = [geometry.add_polygon(hole, make_surface=False) for hole in holes]
    outer = geometry.add_polygon(outline, holes=[cutout.curve_loop for cutout in cutouts])
    rings = {"outer": outer} | {f"hole_{number}": cutout for number, cutout in enumerate(cutouts, start=1)}
    return {name: [curve.dim_tag for curve in ring.curves] for name, ring in rings.items()}


def _ball(geometry: Any, model: Any) -> Parts:
    return {"surface": _boundary(geometry, model, geometry.add_ball(_ORIGIN, 1.0))}


def _curved_face(geometry: Any, model: Any, solid: Any) -> Entity:
    """Remove a solid and its flat faces, and return the face that is left."""
    faces = _boundary(geometry, model, solid)
    flat = [face for face in faces if model.getType(*face) == "Plane"]
    geometry.remove(solid)
    model.occ.remove(flat)
    geometry.synchronize()
    return next(face for face in faces if face not in flat)


def _circles(model: Any) -> list[Entity]:
    """The full unit circles from the bottom up, without seams and the degenerate curves at poles."""
    circles = [curve for curve in model.getEntities(1) if math.isclose(model.occ.getMass(*curve), math.tau)]
    closed = [curve for curve in circles if len(set(model.getAdjacencies(*curve)[1])) < 2]
    return sorted(closed, key=lambda circle: model.occ.getCenterOfMass(*circle)[2])


def _sphere(geometry: Any, model: Any) -> Parts:
    return {"domain": [_curved_face(geometry, model, geometry.add_ball(_ORIGIN, 1.0))]}


def _hemisphere(geometry: Any, model: Any) -> Parts:
    _curved_face(geometry, model, geometry.add_ball(_ORIGIN, 1.0, angle1=0.0))
    return {"equator": _circles(model)}


def _cylinder(geometry: Any, model: Any, height: float) -> Parts:
    _curved_face(geometry, model, geometry.add_cylinder(_ORIGIN, (0, 0, height), 1.0))
    bottom, top = _circles(model)
    return {"bottom": [bottom], "top": [top]}


def _sphere_with_axis(geometry: Any, model: Any, overhang: float) -> Parts:
    sphere = _curved_face(geometry, model, geometry.add_ball(_ORIGIN, 1.0))
    stops = sorted((tag for _, tag in model.getEntities(0)), key=lambda pole: model.getValue(0, pole, [])[2])
    if overhang:
        below, above = (model.occ.addPoint(0, 0, sign * (1 + overhang)) for sign in (-1, 1))
        stops = [below, *stops, above]
    axis = [(1, model.occ.addLine(*ends)) for ends in pairwise(stops)]
    return {"sphere": [sphere], "axis": axis, "ends": [(0, stops[0]), (0, stops[-1])]}


_DRAWINGS: dict[str, Callable[..., Parts]] = {
    "block": _block,
    "disk": _disk,
    "annulus": _annulus,
    "polygon": _polygon,
    "ball": _ball,
    "sphere": _sphere,
    "hemisphere": _hemisphere,
    "cylinder": _cylinder,
    "sphere_with_axis": _sphere_with_axis,
}
