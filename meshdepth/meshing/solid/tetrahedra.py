"""gmsh's part in filling a surface, which runs in a process of its own."""

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import positions_by_value
from meshdepth.errors import MeshError
from meshdepth.meshing.process import announce
from meshdepth.meshing.session import TETRAHEDRON, TRIANGLE, fill_solids, gmsh_model, set_mesh_options


def fill_shells(
    points: Floats, triangles: Indices, shells: Indices, bodies: list[list[int]], size: float, algorithm: int
) -> tuple[Floats, list[Indices]]:
    """The points to add after these, and the tetrahedra of each body."""
    announce("Filling the surface")
    with gmsh_model() as gmsh:
        model = gmsh.model
        set_mesh_options(
            gmsh, Algorithm3D=algorithm, MeshSizeMax=size, MeshSizeExtendFromBoundary=0, Renumber=0
        )
        is_added = np.zeros(len(points), bool)
        for shell, rows in positions_by_value(shells):
            own = np.unique(triangles[rows])
            own = own[~is_added[own]]
            is_added[own] = True
            model.addDiscreteEntity(2, shell + 1)
            model.mesh.addNodes(2, shell + 1, own + 1, points[own].ravel())
            model.mesh.addElementsByType(shell + 1, TRIANGLE, [], triangles[rows].ravel() + 1)
        solids = [
            model.geo.addVolume([model.geo.addSurfaceLoop([shell + 1]) for shell in body]) for body in bodies
        ]
        model.geo.synchronize()
        fill_solids(gmsh)

        tags, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
        # Tags above the last that was given are gmsh's.
        is_new = tags > triangles.max() + 1
        index_of_tag = np.arange(-1, int(tags.max()))
        index_of_tag[tags[is_new]] = len(points) + np.arange(is_new.sum())
        cells = [index_of_tag[model.mesh.getElementsByType(TETRAHEDRON, solid)[1]] for solid in solids]
    if not all(map(len, cells)):
        raise MeshError("gmsh left a body empty.")
    return coordinates.reshape(-1, 3)[is_new], [own.reshape(-1, 4) for own in cells]
