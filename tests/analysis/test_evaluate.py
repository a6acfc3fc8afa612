from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import pyvista as pv
from scipy.special import erf

import meshdepth as md
from meshdepth.analysis.contour import contours
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.earth import RADIUS
from meshdepth.mesh.locate import locate
from tests.analysis.fields import AWKWARD, field_of, grid, inside
from tests.meshes import radius


def to_walls(points, upper=1.0):
    return np.minimum(points, np.subtract(upper, points)).min(axis=1)


def largest_error(field, exact):
    points = inside(field.mesh)
    return np.abs(field(points) - exact(points)).max() / exact(points).max()


@pytest.mark.parametrize("size", [0.1, 0.083, 0.061])
def test_a_rectangle_is_right_everywhere(size):
    field = md.depth(md.shapes.rectangle(size, upper=(2.3, 1)), 1)
    assert largest_error(field, lambda points: to_walls(points, (2.3, 1))) < 1e-3


def test_a_disk_is_right_everywhere():
    def gaussian_depth(points):
        return 0.4 * np.sqrt(np.pi / 2) * (erf(1 / 0.32**0.5) - erf(radius(points) / 0.32**0.5))

    disk = md.shapes.disk(0.02)
    assert largest_error(md.depth(disk, 1), lambda points: 1 - radius(points)) < 1e-3
    assert largest_error(md.depth(disk, "exp(-(x**2 + y**2) / 0.32)"), gaussian_depth) < 1e-3


def test_a_ball_is_right_everywhere():
    assert largest_error(field_of("ball"), lambda points: 1 - radius(points)) < 1e-2


def test_a_box_is_right_everywhere():
    assert largest_error(md.depth(md.shapes.box(), 1), to_walls) < 1e-2


@pytest.mark.filterwarnings("ignore::meshdepth.MeshDepthWarning")
@pytest.mark.parametrize("name", ["hand.mesh", "octopus-low.mesh"])
def test_a_real_solid_has_the_distance_to_its_skin(name, test_data):
    field = md.depth(test_data / "files" / name, 1)
    skin = pv.PolyData.from_regular_faces(field.mesh.points, topology_of(field.mesh).boundary_facets[3])
    points = inside(field.mesh, 10_000)
    exact = radius(points - skin.find_closest_cell(points, return_closest_point=True)[1])
    errors = np.abs(field(points) - exact) / exact.max()
    assert errors.mean() < 5e-3
    assert np.quantile(errors, 1 if name == "hand.mesh" else 0.999) < 0.1
    assert field.max_depth == pytest.approx(exact.max(), rel=0.05)


@pytest.mark.parametrize("name", AWKWARD)
def test_the_vertices_keep_their_values(name):
    field = field_of(name)
    used = ~np.isnan(field.values)
    assert field(field.mesh.points[used]) == pytest.approx(field.values[used], abs=1e-8 * field.max_depth)


@pytest.mark.parametrize("name", AWKWARD)
def test_no_point_is_deeper_than_the_largest_depth(name):
    depths = field_of(name)(inside(field_of(name).mesh, 2000))
    assert 0 <= depths.min() <= depths[np.isfinite(depths)].max() <= field_of(name).max_depth * (1 + 1e-3)


def test_an_answer_does_not_depend_on_the_other_points():
    field = field_of("coarse ball")
    edges = topology_of(field.mesh).simplices[3][:150, :2]
    points = np.r_[field.mesh.points[edges].mean(axis=1), inside(field.mesh, 150)]
    assert field(points).tolist() == [field(point[None])[0] for point in points]


def test_the_viscous_method_keeps_its_linear_elements():
    field = field_of("viscous")
    points = inside(field.mesh, 100)
    assert field(points) == pytest.approx(locate(field.mesh, points).interpolate(field.values))
    assert field.max_depth == field.values.max()


def test_a_loaded_field_gives_the_same_depths(tmp_path):
    field = field_of("two modes")
    field.save(tmp_path / "field.vtu")
    loaded, points = md.load(tmp_path / "field.vtu"), inside(field.mesh, 2000)
    assert loaded(points) == pytest.approx(field(points), rel=1e-12)
    assert loaded.max_depth == pytest.approx(field.max_depth, rel=1e-9)


def test_a_field_without_gradients_on_the_boundary_is_as_good():
    field = md.depth(md.shapes.rectangle(0.1), 1)
    assert largest_error(replace(field, gradient=field.gradient * ~field.boundary[:, None]), to_walls) < 1e-3


def test_nothing_reaches_across_a_slit():
    points, cells = grid(20, 20)
    on_slit = np.flatnonzero((points[:, 0] == 0.5) & (points[:, 1] < 0.69))
    twins = np.arange(len(points))
    twins[on_slit] = len(points) + np.arange(len(on_slit))
    cells = np.where(points[cells, 0].mean(axis=1, keepdims=True) > 0.5, twins[cells], cells)

    field = md.depth(md.Mesh(np.r_[points, points[on_slit]], cells), 1, boundary=on_slit[:8])

    behind = np.random.default_rng(0).uniform([0.5001, 0], [0.6, 0.69], (2000, 2))
    assert field(behind) == pytest.approx(0.35 + radius(behind - [0.5, 0.7]), abs=2e-3)


@pytest.mark.parametrize("ratio", [1.03, 1.5, 100, 0.01])
def test_nothing_reaches_across_a_jump(ratio):
    points, cells = grid(10, 10)
    density = np.where(points[cells, 0].mean(axis=1) < 0.5, 1.0, ratio)
    field = md.depth(md.Mesh(points, cells), density, boundary="x == 0")
    queries, exact = inside(field.mesh), partial(np.interp, xp=[0, 0.5, 1], fp=[0, 0.5, 0.5 + ratio / 2])
    at_vertices = np.abs(field.values - exact(points[:, 0])).max()
    assert field(queries) == pytest.approx(exact(queries[:, 0]), abs=at_vertices + 1e-6)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_nothing_reaches_through_a_thin_plate():
    corners = np.array([[x, y, z] for x in (0, 1) for y in (0, 1) for z in (0, 0.01)])
    quads = np.array([[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]])
    field = md.depth(md.Mesh(corners, np.r_[quads[:, :3], quads[:, [0, 2, 3]]]), 1, boundary="z > 0")
    assert field([[0.5, 0.4, 0.01], [0.5, 0, 0.004]]) == pytest.approx([0, 0.006], abs=1e-9)
    assert field([[0.5, 0.4, 0]]) >= 0.01


def test_just_outside_a_wall_the_nearest_point_counts():
    ball = md.shapes.ball(size=0.15)
    field = md.depth(ball, 1, boundary=[ball.points[:, 2].argmax()])
    assert field([[0.6, 0, -0.8], [0.66, 0, -0.88]]) == pytest.approx([1.897, 0], rel=0.01)
    skin = ball.points[ball.boundary]
    assert field(skin.astype(np.float32)) == pytest.approx(field.values[ball.boundary], abs=0.005)
    assert radius(np.diff(field.path([0.6, 0, -0.8]), axis=0)).sum() == pytest.approx(1.897, rel=0.01)


def test_level_sets_lie_on_their_level_and_keep_their_corners():
    field = md.depth(md.shapes.rectangle(0.09), 1)
    points, [segments], levels = contours(field, [0.13, 0.48])
    assert to_walls(points) == pytest.approx(levels, abs=2e-4)
    lengths = radius(np.diff(points[segments], axis=1)[:, 0])
    assert lengths.sum() == pytest.approx(4 * 0.74 + 4 * 0.04, rel=1e-3)
    assert radius(points - 0.13).min() < 1e-3


def test_on_the_earth_points_are_longitude_and_latitude():
    field = md.depth(md.shapes.globe(500), 1, sources=[[10, 50]])
    assert field([[10, 50], [10, -40]]) == pytest.approx([0, RADIUS * np.pi / 2], rel=0.002, abs=1e-6)
    (center,) = field.centers()
    assert center.point == pytest.approx([-170, -50], abs=2)
    assert field.region(mass=0.1).contains([[-170, -50], [0, 0]]).tolist() == [True, False]
    with pytest.raises(md.MeshDepthError, match="longitude first"):
        field([[50, 100]])


def test_a_ridge_in_a_dear_layer_one_cell_thick():
    points, cells = grid(10, 9)
    density = np.where(np.abs(points[cells, 1].mean(axis=1) - 0.5) < 0.05, 4.0, 1.0)
    field = md.depth(md.Mesh(points, cells), density, boundary="y * (1 - y) < 1e-9")
    assert (
        largest_error(field, lambda p: np.interp(np.abs(p[:, 1] - 0.5), [0, 1 / 18, 0.5], [2 / 3, 4 / 9, 0]))
        < 1e-6
    )
