"""Join the bodies of a part, and make a group of each body and each of its sides."""

from typing import Any

import numpy as np

from meshdepth.errors import warn
from meshdepth.meshing.session import Entity


def join_bodies(gmsh: Any, names: dict[Entity, str]) -> list[tuple[Entity, str]]:
    """Make touching bodies share their faces, or the contact would count as boundary.

    Names follow their faces, so a contact may get one from each side.
    """
    bodies = gmsh.model.getEntities(gmsh.model.getDimension())
    if len(bodies) == 1:
        return list(names.items())
    inputs = bodies + [face for face in names if face not in bodies]
    before = {face: _fingerprint(gmsh, face) for face in names}
    pieces = dict(zip(inputs, gmsh.model.occ.fragment(inputs, [])[1], strict=True))
    gmsh.model.occ.synchronize()
    # gmsh renumbers the untouched faces of a body that changes, and does not say what became of them.
    if untraced := [face for face in names if not pieces[face]]:
        faces = gmsh.model.getEntities(2)
        after = np.array([_fingerprint(gmsh, face) for face in faces])
        tolerance = 1e-9 * np.abs(after).max()
        for face in untraced:
            pieces[face] = [faces[i] for i in np.flatnonzero(abs(after - before[face]).max(1) <= tolerance)]
            if not pieces[face]:
                warn(f"A face lost its name {names[face]!r} when the solids were joined. Use its number.")
    return [(piece, name) for face, name in names.items() for piece in pieces[face]]


def _fingerprint(gmsh: Any, face: Entity) -> list[float]:
    """Lengths that tell a face from the others, whatever its number."""
    occ = gmsh.model.occ
    return [abs(occ.getMass(*face)) ** 0.5, *occ.getCenterOfMass(*face), *occ.getBoundingBox(*face)]


def name_entities(gmsh: Any, names: list[tuple[Entity, str]]) -> None:
    """One group for each body and each of its sides, numbered as gmsh numbers the entities."""
    top = gmsh.model.getDimension()
    names_of: dict[Entity, set[str]] = {}
    for entity, name in names:
        names_of.setdefault(entity, set()).add(name)
    for dimension in (top, top - 1):
        members: dict[str, list[int]] = {}
        entities = gmsh.model.getEntities(dimension)
        for _, tag in entities:
            numbered = f"{('vertex', 'edge', 'face', 'solid')[dimension]}_{tag}"
            for name in sorted(names_of.get((dimension, tag), [numbered])):
                members.setdefault(name, []).append(tag)
        taken: set[int] = set()
        for name, tags in members.items():
            number = max(*taken, entities[-1][1]) + 1 if tags[0] in taken else tags[0]
            taken.add(number)
            gmsh.model.addPhysicalGroup(dimension, tags, number, name)
