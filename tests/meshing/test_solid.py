import os
import re
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.errors import MeshError
from meshdepth.mesh.groups import group_points
from meshdepth.meshing.solid.crossings import hits
from meshdepth.meshing.solid.fill import fill_surface

FILES = Path(os.environ.get("MESHDEPTH_TEST_DATA", "missing"), "files")


def box(lower, upper):
    bounds = np.column_stack([np.broadcast_to(lower, 3), np.broadcast_to(upper, 3)]).ravel()
    return pv.Box(bounds).triangulate()


def surface(*bodies):
    merged = pv.merge(bodies, merge_points=False)
    return md.read_mesh(md.Mesh(merged.points, merged.regular_faces), weld=True)


def place_in(error):
    return np.array(re.search(r"\((.*?)\)", str(error.value))[1].split(","), float)


def test_lines_meet_triangles_where_a_linear_solve_says():
    starts, steps, *corners = np.random.default_rng(0).normal(size=(5, 500, 3))
    a, b, c = corners
    u, v, t = np.linalg.solve(np.stack([b - a, c - a, -steps], axis=2), (starts - a)[..., None])[..., 0].T
    expected = np.where((u > 0) & (v > 0) & (u + v < 1), t, np.nan)
    np.testing.assert_allclose(hits(starts, steps, np.stack(corners, axis=1)), expected)


def test_an_stl_file_has_the_depth_of_its_material(tmp_path):
    box(0, (4, 3, 2)).save(tmp_path / "part.stl")
    solid = md.read_mesh(tmp_path / "part.stl", solid=True, size=0.4)
    assert solid.measure == pytest.approx(24)
    np.testing.assert_array_equal(solid.points[:8], md.read_mesh(tmp_path / "part.stl").points)
    assert md.depth(solid, 1).max_depth == pytest.approx(1, rel=0.02)


def test_cavities_islands_and_bodies_whatever_their_orientation():
    shells = surface(box(0, 5), box(1, 4), box(2, 3), box(6, 8))
    triangles = shells.cells[0].copy()
    triangles[::3] = triangles[::3, ::-1]
    solid = fill_surface(md.Mesh(shells.points, triangles), 1)
    assert solid.measure == pytest.approx(125 - 27 + 1 + 8)
    assert list(solid.groups) == ["solid_1", "solid_2", "solid_3", "surface"]


@pytest.mark.parametrize("corner", [(1, 0, 0), (1, 1, 0), (1, 1, 1)], ids=["face", "edge", "corner"])
def test_bodies_that_touch(corner):
    solid = fill_surface(surface(box(0, 1), box(corner, np.add(corner, 1))), 0.3)
    assert solid.measure == pytest.approx(2)
    if corner == (1, 0, 0):
        assert md.depth(solid, 1)([1, 0.5, 0.5]) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(("offset", "scale"), [(0, 1e-7), (1e6, 1)])
def test_any_place_and_unit(offset, scale):
    cube = surface(box(0, 1))
    solid = fill_surface(md.Mesh(offset + scale * cube.points, cube.cells), 0.4 * scale)
    assert solid.measure == pytest.approx(scale**3, rel=1e-8, abs=0)


def test_a_group_keeps_its_part_of_a_flat_face():
    cube = surface(box(0, 1))
    member = np.flatnonzero((cube.points[cube.cells[0], 2] == 1).all(axis=1))[:1]
    solid = fill_surface(md.Mesh(cube.points, cube.cells, groups={"half": member}), 0.2)
    facets = solid.cells[1][solid.groups["half"].cells - len(solid.cells[0])]
    assert md.Mesh(solid.points, facets).measure == pytest.approx(0.5)
    assert solid.points[group_points(solid, solid.groups["half"]), 2] == pytest.approx(1)


def test_a_leak_is_located():
    cube = surface(box(0, 1))
    with pytest.raises(MeshError, match="leaks along 3 edges") as error:
        fill_surface(md.Mesh(cube.points, cube.cells[0][1:]))
    assert place_in(error).tolist() in cube.points[cube.cells[0][0]].tolist()


def test_a_crossing_is_located():
    with pytest.raises(MeshError, match="crosses itself") as error:
        fill_surface(surface(pv.Sphere(radius=1), pv.Sphere(radius=1, center=(1.5, 0, 0))))
    assert place_in(error)[0] == pytest.approx(0.75, abs=0.02)


def test_only_a_surface_can_be_filled():
    with pytest.raises(MeshError, match="flat"):
        fill_surface(md.shapes.disk(0.5))


@pytest.mark.skipif(not FILES.is_dir(), reason="needs MESHDEPTH_TEST_DATA")
def test_a_part_that_is_covered_with_fans_keeps_its_shape():
    skin, solid = pv.read(FILES / "plate_holes.STL"), md.read_mesh(FILES / "plate_holes.STL", solid=True)
    assert solid.measure == pytest.approx(skin.volume, rel=1e-6)
    distances = pv.PolyData(solid.points[solid.boundary]).compute_implicit_distance(skin)["implicit_distance"]
    assert abs(distances).max() < 1e-5 * skin.length
