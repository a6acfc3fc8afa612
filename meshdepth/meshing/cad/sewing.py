"""Sew loose faces, as IGES stores them, into shells and solids. Unsewn, each edge would be a boundary."""

from typing import Any

from meshdepth.meshing.session import model_extent

_TOLERANCE = 1e-5  # of the model's extent; IGES approximates even a circle


def sew_faces(gmsh: Any) -> None:
    """Join the faces along their edges, and fill them if every shell is closed."""
    model, occ = gmsh.model, gmsh.model.occ
    # gmsh's own makeSolids keeps one shell and drops the others.
    occ.healShapes(
        tolerance=_TOLERANCE * model_extent(gmsh),
        fixDegenerated=False,
        fixSmallEdges=False,
        fixSmallFaces=False,
        makeSolids=False,
    )
    occ.synchronize()
    if any(occ.getMass(*edge) > 0 for edge in model.getBoundary(model.getEntities(2), oriented=False)):
        return
    solids = [occ.addVolume([occ.addSurfaceLoop(shell)]) for shell in _shells(model)]
    occ.synchronize()

    # A shell inside an odd number of others is a cavity of the innermost of them.
    around = {inner: [outer for outer in solids if _encloses(model, outer, inner)] for inner in solids}
    for cavity, outer in around.items():
        if len(outer) % 2:
            host = max(outer, key=lambda solid: len(around[solid]))
            occ.cut([(3, host)], [(3, cavity)])
    occ.synchronize()
    occ.remove([face for face in model.getEntities(2) if not len(model.getAdjacencies(*face)[0])], True)
    occ.synchronize()


def _shells(model: Any) -> list[list[int]]:
    """The faces, in sets that hang together by their edges."""
    unseen = {tag for _, tag in model.getEntities(2)}
    shells = []
    while unseen:
        shell = [min(unseen)]
        unseen.remove(shell[0])
        for face in shell:
            edges = model.getAdjacencies(2, face)[1]
            neighbors = {int(other) for edge in edges for other in model.getAdjacencies(1, edge)[0]}
            shell.extend(sorted(neighbors & unseen))
            unseen -= neighbors
        shells.append(shell)
    return shells


def _encloses(model: Any, outer: int, inner: int) -> bool:
    if model.occ.getMass(3, outer) <= model.occ.getMass(3, inner):
        return False
    corners = model.getBoundary([(3, inner)], combined=False, oriented=False, recursive=True)
    return all(model.isInside(3, outer, model.getValue(*corner, [])) for corner in corners)
