"""Meshes know their true geometry, and fine ones are refined onto it."""

import pickle
from itertools import combinations

import numpy as np
import pytest

import meshdepth as md
from meshdepth.mesh.core import provenance_of
from meshdepth.mesh.earth import RADIUS, on_earth
from meshdepth.mesh.groups import group_points
from meshdepth.mesh.measure import simplex_measures
from meshdepth.meshing import draft
from meshdepth.meshing.patches import Round, Spline, sampled
from meshdepth.refine.subdivide import subdivide


def norm(x):
    return np.linalg.norm(x, axis=-1)


def points_of(mesh, name):
    return mesh.points[group_points(mesh, mesh.groups[name])]


def lengths_and_qualities(mesh):
    corners = mesh.points[mesh.cells[0]].swapaxes(0, 1)
    lengths = np.array([norm(a - b) for a, b in combinations(corners, 2)])
    return lengths, simplex_measures(mesh.points, mesh.cells[0]) / lengths.mean(axis=0) ** mesh.dimension


@pytest.mark.parametrize(
    ("name", "group", "columns", "radius"),
    [
        ("disk", "rim", 2, 3),
        ("annulus", "inner", 2, 1.5),
        ("ball", "surface", 3, 3),
        ("sphere", "domain", 3, 3),
        ("hemisphere", "equator", 2, 3),
        ("cylinder", "domain", 2, 3),
        ("sphere_with_axis", "sphere", 3, 3),
    ],
)
def test_new_points_of_a_shape_are_on_it(name, group, columns, radius):
    finer = subdivide(subdivide(getattr(md.shapes, name)(1.5, radius=3)))
    np.testing.assert_allclose(norm(points_of(finer, group)[:, :columns]), radius, rtol=1e-12)


def test_new_points_of_a_script_are_on_it_after_pickling():
    finer = subdivide(subdivide(pickle.loads(pickle.dumps(md.read_mesh("saddle", size=0.2)))))  # noqa: S301
    x, y, z = finer.points.T
    np.testing.assert_allclose(z, (x**2 - y**2) / 2, atol=1e-6)
    np.testing.assert_allclose(norm(points_of(finer, "window")[:, :2] + (0.4, 0.3)), 0.18, atol=1e-6)


def test_a_fine_part_is_true_and_knows_its_size_and_unit():
    mesh = md.read_mesh("bracket", size=0.6)
    assert (provenance_of(mesh).size, provenance_of(mesh).unit) == (0.6, "mm")
    np.testing.assert_allclose(norm(points_of(mesh, "bore")[:, :2] - (28, 10)), 4)
    assert mesh.measure == pytest.approx(8 * (800 - 16 * np.pi), rel=5e-4)


@pytest.mark.parametrize(("name", "size"), [("disk", 0.016), ("ball", 0.06)])
def test_halving_gives_about_the_cells_of_gmsh(monkeypatch, name, size):
    halved = getattr(md.shapes, name)(size)
    monkeypatch.setattr(draft, "_DIRECT_VERTICES", np.inf)
    direct = getattr(md.shapes, name)(size)
    assert 1 < len(halved.points) / len(direct.points) < 1.2
    (lengths, qualities), (their_lengths, their_qualities) = map(lengths_and_qualities, (halved, direct))
    assert lengths.mean() == pytest.approx(their_lengths.mean(), rel=0.05)
    assert np.quantile(qualities, 0.01) > 0.9 * np.quantile(their_qualities, 0.01)


def test_a_narrow_ring_is_not_made_from_a_draft_that_is_wider_than_it():
    lengths, _ = lengths_and_qualities(md.shapes.annulus(0.002, inner_radius=0.993))
    assert np.quantile(lengths, 0.01) > 0.001


def torus(parameters):
    u, v = parameters.reshape(-1, 2).T
    return np.column_stack([(3 + np.cos(v)) * np.cos(u), (3 + np.cos(v)) * np.sin(u), np.sin(v)])


def tilted_cylinder(parameters):
    u, v = parameters.reshape(-1, 2).T
    return 7 + np.column_stack([np.cos(u), np.sin(u), v]) @ [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]]


@pytest.mark.parametrize(("surface", "kind"), [(torus, Spline), (tilted_cylinder, Round)])
def test_a_patch_finds_the_foot_of_a_point_even_at_its_seam(surface, kind):
    patch = sampled(surface, np.zeros(2), np.full(2, 2 * np.pi), 70_000)
    assert isinstance(patch, kind)
    parameters = np.random.default_rng(0).uniform(-0.3, 0.3, (500, 2)) % (2 * np.pi)
    feet = surface(parameters)
    normals = np.cross(
        *(surface(parameters + step) - surface(parameters - step) for step in 1e-5 * np.eye(2))
    )
    normals /= norm(normals)[:, None]
    found = patch.nearest(feet + 0.005 * normals, np.full(500, 0.006))
    assert norm(found - feet).max() < 5e-4
    assert abs(np.vecdot(found - feet, normals)).max() < 2e-7


def test_the_globe_is_the_earth_in_kilometers():
    globe = md.shapes.globe(400)
    assert on_earth(globe)
    assert provenance_of(globe).unit == "km"
    np.testing.assert_allclose(norm(subdivide(globe).points), RADIUS)
    from_the_pole = md.depth(globe, 1, boundary=globe.points[:, 2] == globe.points[:, 2].max())
    assert from_the_pole([[100, 0]]) == pytest.approx(10_007.5, rel=0.01)


def test_an_example_works_by_name_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "inclusion" in md.read_mesh("two_materials").groups
    (tmp_path / "two_materials").touch()
    with pytest.raises(md.MeshDepthError, match="empty"):
        md.read_mesh("two_materials")
