"""Fill the faces of a map with triangles that meet along the shared edges."""

from typing import Any

import numpy as np
import shapely

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import ranges
from meshdepth.io.geography.charts import Plane
from meshdepth.meshing.session import gmsh_model, renew_model
from meshdepth.runtime.progress import progress


def triangulate(faces: np.ndarray, ground: Plane, size: float) -> tuple[Floats, Indices, Indices]:
    """The points, the triangles, and the face of each triangle."""
    points, triangles, count = [], [], 0
    with gmsh_model() as gmsh, progress("Meshing", len(faces)) as report:
        # A coast's short edges are not to set the size inland.
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 1)
        for face in shapely.orient_polygons(faces):
            rings = [
                _divided(shapely.get_coordinates(ring), ground, size) for ring in shapely.get_rings(face)
            ]
            flat, to_ground = ground.chart(rings)
            inner, cells = _fill(gmsh, [ring / size for ring in flat])
            points += [ground.place(np.concatenate(rings)), to_ground(inner * size)]
            triangles.append(count + cells)
            count += len(points[-2]) + len(points[-1])
            report(len(triangles))
    distinct, numbers = np.unique(np.concatenate(points) + 0.0, axis=0, return_inverse=True)
    owners = np.repeat(np.arange(len(faces)), [len(cells) for cells in triangles])
    return distinct, numbers[np.concatenate(triangles)], owners


def _divided(ring: Floats, ground: Plane, size: float) -> Floats:
    """The corners of a closed ring, with more along its long edges and none twice in a row."""
    starts, stops = ring[:-1], ring[1:]
    counts = ground.steps(starts, stops, size).clip(min=1)
    edge = np.repeat(np.arange(len(counts)), counts)
    done = ranges(np.zeros_like(counts), counts)[:, None]
    start, stop, whole = starts[edge], stops[edge], counts[edge, None]
    # Symmetric in the two ends, so the face across the edge gets the same points to the last bit.
    between = (start * (whole - done) + stop * done) / whole
    corners = np.where((done == 0) | (start == stop), start, between)
    placed = ground.place(corners)
    return corners[(placed != np.roll(placed, 1, axis=0)).any(axis=1)]


def _fill(gmsh: Any, rings: list[Floats]) -> tuple[Floats, Indices]:
    """The inner points and the triangles of a polygon, at size 1. They number the corners first."""
    renew_model(gmsh)
    geo = gmsh.model.geo
    corners = np.concatenate(rings)
    # A hole may touch the outline, and then the two share a point.
    _, first, tags = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    for tag, (x, y) in enumerate(corners[first].tolist(), 1):
        geo.addPoint(x, y, 0, tag=tag)
    loops = []
    for ring in np.split(tags + 1, np.cumsum([len(ring) for ring in rings[:-1]])):
        lines = [geo.addLine(*ends) for ends in zip(ring.tolist(), np.roll(ring, -1).tolist(), strict=True)]
        for line in lines:
            geo.mesh.setTransfiniteCurve(line, 2)
        loops.append(geo.addCurveLoop(lines))
    surface = geo.addPlaneSurface(loops)
    geo.synchronize()
    gmsh.model.mesh.generate(2)

    nodes, coordinates, _ = gmsh.model.mesh.getNodes(2, surface, returnParametricCoord=False)
    at_corners = gmsh.model.mesh.getNodes(0, returnParametricCoord=False)[0]
    numbers = np.zeros(int(gmsh.model.mesh.getMaxNodeTag()) + 1, np.int64)
    numbers[at_corners], numbers[nodes] = first, len(corners) + np.arange(len(nodes))
    cells = numbers[gmsh.model.mesh.getElementsByType(2)[1]].reshape(-1, 3)
    return coordinates.reshape(-1, 3)[:, :2], cells
