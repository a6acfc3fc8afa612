"""A part with no size has the depth of its walls."""

import numpy as np
import pytest

import meshdepth as md
from meshdepth.mesh.core import provenance_of
from meshdepth.meshing import draft
from meshdepth.meshing.cad.part import Attempt, mesh_part
from meshdepth.meshing.session import gmsh_model
from meshdepth.meshing.walls import fineness_for_walls

RANDOM = np.random.default_rng(0).uniform(size=(2, 1000))


def hollow(path, shape, outer, inner):
    with gmsh_model() as gmsh:
        add = getattr(gmsh.model.occ, f"add{shape}")
        gmsh.model.occ.cut([(3, add(*outer))], [(3, add(*inner))])
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def can(path, wall):
    return hollow(path, "Cylinder", (0, 0, 0, 0, 0, 120, 33), (0, 0, wall, 0, 0, 120 - 2 * wall, 33 - wall))


def test_a_thin_closed_box(tmp_path):
    mesh = md.read_mesh(hollow(tmp_path / "box.step", "Box", (0, 0, 0, 120, 80, 40), (2, 2, 2, 116, 76, 36)))
    field = md.depth(mesh, 1)
    assert provenance_of(mesh).size > 2
    assert np.median(field.values[~mesh.boundary]) == pytest.approx(1)
    assert field(np.column_stack([2 + 116 * RANDOM[0], 2 + 76 * RANDOM[1], np.ones(1000)])) == pytest.approx(
        1
    )
    assert field.max_depth == pytest.approx(3 - np.sqrt(3), rel=0.01)


def test_a_thin_can(tmp_path):
    field = md.depth(md.read_mesh(can(tmp_path / "can.step", 0.6)), 1)
    angles, heights = 2 * np.pi * RANDOM[0], 1 + 118 * RANDOM[1]
    middle = np.column_stack([32.7 * np.cos(angles), 32.7 * np.sin(angles), heights])
    assert field(middle) == pytest.approx(0.3, rel=0.05)


@pytest.mark.parametrize(("wall", "is_too_thin"), [(0.1, True), (1, False)])
def test_gmsh_must_mesh_finer_only_for_a_foil(tmp_path, wall, is_too_thin):
    path = str(can(tmp_path / "can.step", wall))
    mesh = draft.finish(mesh_part(path, None, "step", Attempt(quick=True, sized=True)))
    assert (fineness_for_walls(mesh) > 1) == is_too_thin
