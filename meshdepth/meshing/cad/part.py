"""Mesh a STEP, IGES or BREP part. `cad.read` does this in a process of its own."""

import math
from dataclasses import dataclass, replace
from typing import Any

from meshdepth.errors import MeshError, warn
from meshdepth.mesh.size import check_vertex_count, expected_vertices
from meshdepth.meshing.cad.bodies import join_bodies, name_entities
from meshdepth.meshing.cad.names import load_part
from meshdepth.meshing.cad.opening import opening
from meshdepth.meshing.cad.sewing import sew_faces
from meshdepth.meshing.draft import Draft, default_size, halvings_to_try, is_fit, sample_patches, take_draft
from meshdepth.meshing.process import announce, given_up_after
from meshdepth.meshing.session import (
    HXT,
    Entity,
    fill_solids,
    gmsh_model,
    is_gmsh_failure,
    model_extent,
    set_mesh_options,
)

# Where gmsh doubts a face, it turns to an algorithm that can take minutes, mostly for nothing.
_QUICK_OPTIONS = {"Algorithm3D": HXT, "AlgorithmSwitchOnFailure": 0}
# At gmsh's own precision, integrating the curvature along the edges takes longer than all the rest.
_CURVATURE_OPTIONS = {"MeshSizeFromCurvature": 16, "LcIntegrationPrecision": 1e-4}


@dataclass(frozen=True)
class Attempt:
    """What to do beyond plain gmsh."""

    quick: bool = False  # use the quick options, and check what they give
    sewn: bool = False  # sew the loose faces of an IGES file
    joined: bool = False  # join bodies that touch
    sized: bool = False  # where no size is given, choose sizes that resolve the part
    fineness: float = 1  # and divide the largest of them by this


def mesh_part(path: str, size: float | None, kind: str, attempt: Attempt) -> Draft:
    """Mesh the file, with a group for each face and each solid."""
    with gmsh_model() as gmsh:
        with opening(gmsh, path):
            names = load_part(gmsh, path, kind)
        if attempt.sewn and kind == "iges" and gmsh.model.getDimension() == 2:
            announce("Sewing the faces")
            sew_faces(gmsh)
        name_entities(gmsh, _joined(gmsh, names) if attempt.joined else _apart(gmsh, names, path))
        masses = {
            entity: abs(gmsh.model.occ.getMass(*entity)) for entity in gmsh.model.getEntities() if entity[0]
        }
        measures = {
            k: sum(mass for (dimension, _), mass in masses.items() if dimension == k)
            for k in range(1, gmsh.model.getDimension() + 1)
        }
        set_mesh_options(gmsh, MeshSizeFromPoints=0, **(_QUICK_OPTIONS if attempt.quick else {}))
        is_given = size is not None
        if size is None:
            size = (
                _choose_size(gmsh, measures) / attempt.fineness if attempt.sized else _plain_size(gmsh, path)
            )
        check_vertex_count(expected_vertices(measures, size), f"A size of {size:g} on {path!r}")
        announce("Measuring the faces")
        patches = sample_patches(gmsh)

        for halvings in halvings_to_try(measures, size) if is_given else [0]:
            try:
                _generate(gmsh, size * 2**halvings, masses, attempt.quick)
            except Exception as cause:  # Too coarse a draft may cut through itself.
                if not (halvings and (is_gmsh_failure(cause) or isinstance(cause, MeshError))):
                    raise
                continue
            if is_fit(draft := replace(take_draft(gmsh, 3, patches), size=size, halvings=halvings)):
                break
        return draft


def _choose_size(gmsh: Any, measures: dict[int, float]) -> float:
    """The size on flat faces and inside. gmsh goes below it on tight bends."""
    size = default_size(measures)
    set_mesh_options(gmsh, MeshSizeMin=size / 5, **_CURVATURE_OPTIONS)
    return size


def _plain_size(gmsh: Any, path: str) -> float:
    size = model_extent(gmsh) / 10
    warn(f"gmsh could mesh {path!r} only coarsely, so the depth may be inexact. Try a size below {size:.2g}.")
    return size


def _joined(gmsh: Any, names: dict[Entity, str]) -> list[tuple[Entity, str]]:
    announce("Joining the bodies")
    # Where free-form faces graze each other, OpenCASCADE searches long, and what it finds is seldom of use.
    is_sheet = gmsh.model.getDimension() == 2
    with given_up_after(4 + len(gmsh.model.getEntities(2)) / 4 if is_sheet else math.inf):
        return join_bodies(gmsh, names)


def _apart(gmsh: Any, names: dict[Entity, str], path: str) -> list[tuple[Entity, str]]:
    if len(bodies := gmsh.model.getEntities(top := gmsh.model.getDimension())) > 1:
        warn(
            f"gmsh could mesh the {len(bodies):,} {('curves', 'faces', 'solids')[top - 1]} of {path!r} only "
            "without joining them, so where they touch may count as boundary. Use weld=True (--weld), "
            "or join them in the CAD program."
        )
    return list(names.items())


def _generate(gmsh: Any, size: float, masses: dict[Entity, float], is_checked: bool) -> None:
    gmsh.model.mesh.clear()
    set_mesh_options(gmsh, MeshSizeMax=size)
    for dimension, stage in enumerate(["edges", "faces", "solids"][: gmsh.model.getDimension()], start=1):
        announce(f"Meshing the {stage}")
        if dimension < 3:
            gmsh.model.mesh.generate(dimension)
        else:
            fill_solids(gmsh)
        if dimension > 1:
            _check_cover(
                gmsh, {entity: mass for entity, mass in masses.items() if entity[0] == dimension}, is_checked
            )


def _check_cover(gmsh: Any, masses: dict[Entity, float], is_checked: bool) -> None:
    """gmsh only logs that it has left a face or a solid empty, or folded its cells over each other."""
    negligible = 1e-6 * sum(masses.values())
    for (dimension, tag), mass in masses.items():
        cells = gmsh.model.mesh.getElements(dimension, tag)[1]
        covered = sum(abs(gmsh.model.mesh.getElementQualities(own, "volume")).sum() for own in cells)
        is_folded = is_checked and dimension == 2 and covered > 1.2 * mass + 100 * negligible
        if is_folded or (mass > negligible and not covered):
            raise MeshError(
                f"gmsh cannot mesh {('face', 'solid')[dimension - 2]}_{tag}. Repair it in the CAD program, "
                "or try another size."
            )
