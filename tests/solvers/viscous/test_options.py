"""Starts, sources, obstacles, a limit and a metric, each against a closed form."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import meshdepth as md
from tests.meshes import grid, radius, shape, simplices


def solve(mesh, density=1, **options):
    return md.depth(mesh, density, method="viscous", **options)


def assert_converges(meshes, exact, most, **options):
    """The mean error falls by a third when the size is halved, and ends below ``most``."""
    errors = []
    for mesh in meshes:
        values, truth = solve(mesh, **options).values, exact(mesh.points)
        np.testing.assert_array_equal(np.isfinite(values), known := np.isfinite(truth))
        errors.append(np.abs(values[known] - truth[known]).mean())
    assert errors[1] < 0.67 * errors[0]
    assert errors[1] < most


def disks():
    return shape("disk", 0.08), shape("disk", 0.04)


def test_one_start_for_all_lifts_the_depth():
    mesh = shape("disk", 0.08)
    np.testing.assert_allclose(solve(mesh, start=3).values, solve(mesh).values + 3, atol=1e-7)


@pytest.mark.parametrize("slope", [0.5, 3])  # The steeper start is overtaken nearly everywhere.
def test_a_start_that_varies_along_the_wall(slope):
    def exact(points):
        angles = np.linspace(0, 2 * np.pi, 2000)
        rim = np.c_[np.cos(angles), np.sin(angles)]
        return (cdist(points, rim) + slope * (1 + rim[:, 0])).min(axis=1)

    assert_converges(disks(), exact, 0.025, start=f"{slope} * (1 + x)")


def test_sources_with_starts_of_which_one_is_overtaken():
    sources, starts = np.array([[-0.41, 0.13], [0.52, -0.2], [-0.2, 0.3]]), np.array([0, 0.2, 0.9])

    def exact(points):
        return (cdist(points, sources) + starts).min(axis=1)

    assert_converges((shape("disk", 0.04), shape("disk", 0.02)), exact, 0.035, sources=sources, start=starts)


def test_a_limit_cuts_the_depth_off():
    whole, cut = solve(shape("disk", 0.08)).values, solve(shape("disk", 0.08), limit=0.4).values
    np.testing.assert_array_equal(cut, np.where(whole > 0.4, np.inf, whole))


def test_paths_go_around_an_obstacle():
    def exact(points):
        x, y = points.T
        behind = 0.6 + np.hypot(x - 0.6, np.maximum(0.7 - y, 0))
        inside = (abs(x - 0.5) < 0.099) & (y < 0.699)
        return np.where(inside, np.inf, np.where(x < 0.5, x, behind + np.minimum(x - 0.6, 0) * 2))

    errors = []
    for mesh in grid(30, 2), grid(60, 2):
        x, y = mesh.points[simplices(mesh)].mean(axis=1).T
        costs = np.where((abs(x - 0.5) < 0.1) & (y < 0.7), np.inf, 1)
        values, truth = solve(mesh, costs, boundary="x < 1e-9").values, exact(mesh.points)
        np.testing.assert_array_equal(np.isfinite(values), known := np.isfinite(truth))
        errors.append(np.abs(values[known] - truth[known]).mean())
    assert errors[1] < 0.7 * errors[0]
    assert errors[1] < 1 / 60  # one cell


def test_a_constant_metric_is_a_map_of_the_points():
    mesh, stretch = shape("disk", 0.08), np.array([[2, 0.5], [0, 0.7]])
    field = solve(mesh, metric=stretch.T @ stretch)
    mapped = solve(md.Mesh(mesh.points @ stretch.T, mesh.cells))
    np.testing.assert_allclose(field.values, mapped.values, atol=1e-6)
    np.testing.assert_allclose(field.gradient, mapped.gradient @ stretch, atol=1e-4)


@pytest.mark.parametrize(("dimension", "steps"), [(2, 20), (3, 8)])
def test_the_metric_that_a_map_pulls_back(dimension, steps):
    def metric(points):  # of the map that takes x to x + x²
        tensors = np.tile(np.eye(dimension), (len(points), 1, 1))
        tensors[:, 0, 0] = (1 + 2 * points[:, 0]) ** 2
        return tensors

    meshes = grid(steps, dimension), grid(2 * steps, dimension)
    assert_converges(meshes, lambda p: p[:, 0] + p[:, 0] ** 2, 0.03, boundary="x < 1e-9", metric=metric)


@pytest.mark.parametrize(("name", "size"), [("disk", 0.04), ("ball", 0.15)])
def test_the_gradient_on_the_wall_is_the_cost_times_the_inward_normal(name, size):
    mesh = shape(name, size)
    wall = mesh.points[mesh.boundary]
    gradient = solve(mesh, "2 + x").gradient[mesh.boundary]
    np.testing.assert_allclose(radius(gradient), 2 + wall[:, 0])
    assert radius(gradient / radius(gradient)[:, None] + wall).max() < size


def test_the_gradient_points_inward_in_a_corner_that_one_cell_fills():
    mesh = grid(10, 2)
    corner = np.flatnonzero((mesh.points == [1, 0]).all(axis=1))[0]
    np.testing.assert_allclose(solve(mesh).gradient[corner], np.array([-1, 1]) / np.sqrt(2), atol=1e-6)


def test_a_source_that_the_viscosity_smears_is_warned_of():
    with pytest.warns(md.MeshDepthWarning, match="adds depth around a source"):
        solve(shape("ball", 0.15), sources=[[0.1, 0, 0]])
