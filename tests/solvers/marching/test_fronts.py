"""Fronts from points and corners, over creases, and the gradient where they begin."""

import numpy as np
import pytest

import meshdepth as md
from meshdepth.refine.subdivide import subdivide
from tests.meshes import grid, radius, shape, simplices


def nearest_point(mesh, place):
    return int(np.argmin(radius(mesh.points - place)))


@pytest.mark.parametrize(("name", "size"), [("disk", 0.04), ("rectangle", 0.03), ("ball", 0.16)])
def test_a_front_from_a_point_is_exact(name, size):
    mesh = shape(name, size)
    for source in np.random.default_rng(0).integers(len(mesh.points), size=5):
        values = md.depth(mesh, 3, boundary=[source]).values
        np.testing.assert_allclose(values, 3 * radius(mesh.points - mesh.points[source]), atol=1e-8)


def test_a_front_from_a_point_keeps_second_order_in_a_smooth_cost():
    sizes, means = (0.08, 0.04, 0.02), []
    for size in sizes:
        mesh = shape("disk", size)
        source = nearest_point(mesh, [0, -0.3])
        speeds = 1 + mesh.points[:, 1] / 2  # Rays are circles, as in the hyperbolic plane.
        exact = 2 * np.arccosh(
            1 + radius(mesh.points - mesh.points[source]) ** 2 / (8 * speeds * speeds[source])
        )
        means.append(np.abs(md.depth(mesh, 1 / speeds, boundary=[source]).values - exact).mean())
    assert np.polyfit(np.log(sizes), np.log(means), 1)[0] >= 1.8


@pytest.mark.parametrize("size", [0.07, 0.05, 0.033, 0.02])
def test_a_front_from_an_inner_corner_is_exact(size):
    points = shape("polygon", size).points
    exact = np.minimum(np.minimum(points, 1 - points).min(axis=1), radius(np.maximum(0.5 - points, 0)))
    np.testing.assert_allclose(md.depth(shape("polygon", size), 1).values, exact, atol=1e-8)


def test_a_front_bends_around_a_corner():
    mesh, corner = shape("polygon", 0.025), np.array([0.5, 0.5])
    for place in [0.9, 0.3], [0.7, 0.1], [0.95, 0.45]:
        source = mesh.points[nearest_point(mesh, place)]
        (x, y), ways = corner - source, mesh.points - source
        in_shadow = (x * ways[:, 1] < y * ways[:, 0]) & (mesh.points[:, 1] > 0.5)
        exact = np.where(in_shadow, np.hypot(x, y) + radius(mesh.points - corner), radius(ways))
        np.testing.assert_allclose(md.depth(mesh, 1, sources=[source]).values, exact, atol=1e-5 * exact.max())


def test_a_front_from_a_point_crosses_creases():
    sheet = shape("rectangle", 0.1)
    copies = np.vstack([[step + (1 - x if step % 2 else x), y] for step in range(3) for x, y in sheet.points])
    flat, merged = np.unique(copies.round(9), axis=0, return_inverse=True)
    cells = merged.ravel()[np.vstack([simplices(sheet) + step * len(sheet.points) for step in range(3)])]
    x, y = flat.T
    channel = np.column_stack([np.minimum(x, 1) - np.maximum(x - 2, 0), y, np.clip(x - 1, 0, 1)])
    source = int(np.argmin(radius(flat - [0.4, 0.2])))
    values = md.depth(md.Mesh(channel, cells), 1, boundary=[source]).values
    np.testing.assert_allclose(values, radius(flat - flat[source]), atol=1e-7)


@pytest.mark.parametrize("name", ["bumpy.off", "fertility.off"])
def test_distances_on_a_model_hold_on_its_subdivision(name, test_data):
    mesh = md.read_mesh(test_data / "files" / name)
    values, finer = (md.depth(m, 1, boundary=[0]).values for m in (mesh, subdivide(subdivide(mesh))))
    assert np.mean(np.abs(values[1:] / finer[1 : len(values)] - 1)) < 1e-3


def test_four_walls_of_a_cube():
    mesh = grid(6, 3)
    exact = np.minimum(mesh.points, 1 - mesh.points)[:, 1:].min(axis=1)
    np.testing.assert_allclose(md.depth(mesh, 1, boundary=exact == 0).values, exact, atol=1e-12)


@pytest.mark.parametrize(("name", "size"), [("rectangle", 0.07), ("box", 0.15)])
def test_corners_with_part_of_the_rim_or_with_points_inside(name, size):
    mesh = shape(name, size)
    to_two_walls, middle = mesh.points[:, :2].min(axis=1), nearest_point(mesh, 0.5)
    np.testing.assert_allclose(
        md.depth(mesh, 1, boundary=to_two_walls < 1e-9).values, to_two_walls, atol=1e-3
    )
    exact = np.minimum(
        np.minimum(mesh.points, 1 - mesh.points).min(axis=1), radius(mesh.points - mesh.points[middle])
    )
    near_corner = radius(mesh.points) < 0.3
    np.testing.assert_allclose(
        md.depth(mesh, 1, boundary=exact < 1e-9).values[near_corner], exact[near_corner], atol=1e-3
    )


@pytest.mark.parametrize(("name", "size", "slack"), [("disk", 0.04, 1e-9), ("ball", 0.16, 0.06)])
def test_the_gradient_on_the_boundary_is_the_cost_times_the_inward_normal(name, size, slack):
    field = md.depth(shape(name, size), "exp(x)")
    directions = (field.gradient / field.density[:, None])[field.boundary]
    np.testing.assert_allclose(directions, -field.mesh.points[field.boundary], atol=slack)


def test_the_gradient_on_the_rim_of_a_surface_and_on_an_inner_boundary():
    field = md.depth(shape("hemisphere", 0.08), 2)
    np.testing.assert_allclose(field.gradient[field.boundary] - [0, 0, 2], 0, atol=0.1)
    mesh = grid(10, 2)
    x = mesh.points[:, 0]
    gradient = md.depth(mesh, 2, boundary=x < 0.35).gradient
    np.testing.assert_allclose(gradient[np.isclose(x, 0.3)] - [2, 0], 0, atol=1e-9)
    assert not gradient[x < 0.25].any()
