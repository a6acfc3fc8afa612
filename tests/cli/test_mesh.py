from pathlib import Path

import numpy as np
import pytest

import meshdepth as md

MESHES = Path(__file__).parents[2] / "meshes"


@pytest.mark.parametrize("shape", ["interval", "annulus", "box", "sphere_with_axis"])
def test_the_file_has_the_shape_and_its_groups(run, shape):
    run("mesh", shape, "-o", "out.msh", "--size", 0.4)
    saved, made = md.read_mesh("out.msh"), getattr(md.shapes, shape)(0.4)
    assert saved.measure == pytest.approx(made.measure)
    assert np.array_equal(saved.boundary, made.boundary)
    assert {name: len(group.cells) for name, group in saved.groups.items()} == {
        name: len(group.cells) for name, group in made.groups.items()
    }


def test_cad_file(run):
    assert "mount" in run("mesh", MESHES / "bracket.step", "-o", "out.msh", "--size", 5).stdout
    assert "mount" in run("mesh", "bracket", "-o", "by_name.msh", "--size", 5).stdout
    assert {"mount", "bore"} < set(md.read_mesh("out.msh").groups)


def test_destination_is_checked_before_meshing(run):
    assert "does not exist" in run("mesh", "disk", "-o", "missing/out.msh", "--size", 1e-7, status=1).stderr


def test_a_surface_is_filled(run):
    run("mesh", "sphere", "-o", "skin.ply", "--size", 0.2)
    run("mesh", "skin.ply", "--solid", "-o", "out.msh", "--size", 0.4)
    assert md.read_mesh("out.msh").measure == pytest.approx(4 * np.pi / 3, rel=0.02)
