"""Fast marching against closed forms. Errors are at the vertices, over the largest depth."""

import warnings

import numpy as np
import pytest
from scipy.special import erf

import meshdepth as md
from tests.meshes import grid, radius, random_ball, random_cube, rotation, shape, simplices


def to_rim(points):
    return 1 - radius(points)


def gaussian_depth(points):
    width = 0.4 * np.sqrt(2)
    return width * np.sqrt(np.pi) / 2 * (erf(1 / width) - erf(radius(points) / width))


def curved_ray_cost(points):
    x, y = points.T
    return np.exp(x / 2) * np.hypot((1 - x**2 - y**2) / 2 - 2 * x, 2 * y)


PROBLEMS = {
    "uniform": (1, to_rim),
    "gaussian": (lambda points: np.exp(-(radius(points) ** 2) / (2 * 0.4**2)), gaussian_depth),
    "curved rays": (curved_ray_cost, lambda p: (1 - radius(p) ** 2) * np.exp(p[:, 0] / 2)),
    "latitude": (1, lambda points: np.arcsin(np.clip(points[:, 2], 0, 1))),
}


def errors(mesh, problem, **options):
    density, exact = PROBLEMS[problem]
    expected = exact(mesh.points)
    return np.abs(md.depth(mesh, density, **options).values - expected) / expected.max()


@pytest.mark.parametrize("problem", ["uniform", "gaussian", "curved rays"])
def test_disk(problem):
    error = errors(shape("disk", 0.02), problem)
    assert error.mean() <= 1e-4
    assert error.max() <= 1e-3


def test_ball():
    assert errors(shape("ball", 0.04), "uniform").mean() <= 6e-4


def fitted_order(name, problem, sizes, order):
    means = [errors(shape(name, size), problem, order=order).mean() for size in sizes]
    return np.polyfit(np.log(sizes), np.log(means), 1)[0]


@pytest.mark.parametrize(
    ("name", "problem", "sizes"),
    [
        ("disk", "uniform", (0.04, 0.02, 0.01)),
        ("disk", "gaussian", (0.04, 0.02, 0.01)),
        ("disk", "curved rays", (0.04, 0.02, 0.01)),
        ("hemisphere", "latitude", (0.08, 0.04, 0.02)),
    ],
)
def test_orders_on_triangles(name, problem, sizes):
    assert fitted_order(name, problem, sizes, order=2) >= 1.85
    assert fitted_order(name, problem, sizes, order=1) >= 0.9


def test_order_on_the_ball():
    # The share of vertices on the surface, where the error is zero, falls with the size.
    sizes = (0.08, 0.056, 0.04)
    means = [errors(shape("ball", size), "uniform")[~shape("ball", size).boundary].mean() for size in sizes]
    assert np.polyfit(np.log(sizes), np.log(means), 1)[0] >= 1.8


def test_first_order_on_the_ball_matches_fim_python():
    # Its error on gmsh's ball of this size is 2.4e-3; benchmarks/marching.py runs it.
    assert errors(shape("ball", 0.04), "uniform", order=1).mean() == pytest.approx(2.4e-3, rel=0.1)


def test_stretched_triangles_converge_without_reinsertion():
    coarse, fine = random_ball(40_000, 2, stretch=5), random_ball(160_000, 2, stretch=5)
    error = errors(fine, "uniform").mean()
    assert error <= 2e-4
    assert error < errors(coarse, "uniform").mean() / 3
    assert md.depth(fine, 1).report["pops"] <= 1.2 * len(fine.points)


@pytest.mark.parametrize(("order", "gain"), [(1, 1.7), (2, 3)])
def test_badly_shaped_tetrahedra_converge(order, gain):
    coarse, fine = (errors(random_ball(n, 3, stretch=3), "uniform", order=order) for n in (1500, 12_000))
    assert fine.mean() < coarse.mean() / gain


def test_second_order_settles_on_badly_shaped_tetrahedra():
    mesh = random_ball(10_000, 3, stretch=5)
    field = md.depth(mesh, 1)
    assert field.report["pops"] < 10 * len(mesh.points)
    assert np.abs(field.values - to_rim(mesh.points)).mean() < errors(mesh, "uniform", order=1).mean() / 4


def test_cells_too_thin_for_the_cost_bring_a_warning():
    mesh = random_ball(10_000, 2, stretch=30)
    with pytest.warns(md.MeshDepthWarning, match="did not settle"):
        md.depth(mesh, curved_ray_cost(mesh.points))


def test_no_path_falls_between_two_faces_beside_a_ridge():
    from scipy.stats import norm

    with warnings.catch_warnings(action="ignore", category=md.MeshDepthWarning):
        field = md.distribution_depth(md.GaussianMixture([np.zeros(3)], [np.diag([1, 1, 1e-4])]))
    x, y, z = field.mesh.points.T
    exact = norm.pdf(x) * norm.pdf(y) * norm.sf(100 * np.abs(z))
    assert np.abs(field.values - exact).max() < 0.02 * exact.max()


def test_strips_do_not_step_over_the_peak_of_a_density():
    square = random_cube(20_000, 2)
    mesh = md.Mesh((square.points - 0.5) * [8, 8 / 30], square.cells)
    values = md.depth(mesh, "exp(-(30 * y)**2 / 2)", boundary="abs(30 * y) > 3.9999").values
    expected = np.sqrt(np.pi / 2) / 30 * (erf(4 / np.sqrt(2)) - erf(30 * abs(mesh.points[:, 1]) / np.sqrt(2)))
    assert np.abs(values - expected).mean() < 2e-3 * expected.max()


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("stretch", [1, 0.1, 5, 30])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_plane_front_is_exact(dimension, stretch, order):
    for seed in range(6):
        cube = random_cube(1000, dimension, stretch, seed)
        x = cube.points[:, 0]
        turned = np.pad(cube.points, ((0, 0), (0, 3 - dimension))) @ rotation(3, seed)
        field = md.depth(md.Mesh(turned, cube.cells), 2.5, boundary=x == 0, order=order)
        np.testing.assert_allclose(field.values, 2.5 * x, rtol=0, atol=1e-9)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_plane_front_is_exact_among_needles(seed):
    cube = random_cube(1000, 3, 300, seed)
    field = md.depth(cube, 1, boundary="x == 0")
    np.testing.assert_allclose(field.values, cube.points[:, 0], rtol=0, atol=1e-9)


def test_a_plane_front_is_exact_across_a_fold():
    sheet = shape("rectangle", 0.1)
    halves = np.vstack([sheet.points, sheet.points * [-1, 1]])
    points, merged = np.unique(halves + 0.0, axis=0, return_inverse=True)
    cells = merged.ravel()[np.vstack([simplices(sheet), simplices(sheet) + len(sheet.points)])]
    x, y = points.T
    folded = md.Mesh(np.column_stack([np.minimum(x, 0), y, np.maximum(x, 0)]), cells)
    np.testing.assert_allclose(md.depth(folded, 1, boundary=x == -1).values, x + 1, atol=1e-9)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("points", "cells", "boundary", "expected"),
    [
        ([[0, 0], [2, 0], [1, 3]], [[0, 1, 2]], [0, 1], [0, 0, 3]),
        ([[0, 0], [1, 0], [4, 4]], [[0, 1, 2]], [0, 1], [0, 0, 5]),
        ([[0, 0], [4, 0], [2, 0.1]], [[0, 1, 2]], [0, 1], [0, 0, 0.1]),
        ([[0, 0], [3, 0], [0, 4]], [[0, 1, 2]], [0], [0, 3, 4]),
        ([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]], [0, 1], [0, 0, 1, 1]),
        ([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1, 2], [0, 2, 3]], [0], [0, 1, np.sqrt(2), 1]),
        ([[0, 0, 0], [3, 0, 0], [0, 3, 0], [1, 1, 2]], [[0, 1, 2, 3]], [0, 1, 2], [0, 0, 0, 2]),
        ([[0, 0, 0], [2, 0, 0], [0, 2, 0], [1, -3, 4]], [[0, 1, 2, 3]], [0, 1, 2], [0, 0, 0, 5]),
    ],
)
def test_by_hand(points, cells, boundary, expected, order):
    field = md.depth(md.Mesh(points, cells), 1, boundary=boundary, order=order)
    np.testing.assert_allclose(field.values, expected, atol=1e-12)


@pytest.mark.parametrize("dimension", [2, 3])
def test_an_edge_that_cuts_a_corner_is_not_boundary(dimension):
    mesh = grid(8, dimension)
    expected = np.minimum(mesh.points, 1 - mesh.points).min(axis=1)
    first_layer = expected == 1 / 8
    np.testing.assert_allclose(md.depth(mesh, 1).values[first_layer], 1 / 8, atol=1e-12)


def test_one_dimension_gives_the_quantile_depth():
    mesh = shape("interval", 0.01)
    x = mesh.points[:, 0]
    np.testing.assert_allclose(md.depth(mesh, "2 * x").values, np.minimum(x**2, 1 - x**2), atol=1e-12)


def test_the_gradient_points_inward_with_the_length_of_the_cost():
    mesh = shape("disk", 0.02)
    field = md.depth(mesh, PROBLEMS["gaussian"][0])
    ring = (radius(mesh.points) > 0.2) & ~field.boundary
    expected = -mesh.points[ring] * (field.density / np.maximum(radius(mesh.points), 0.2))[ring, None]
    assert radius(field.gradient[ring] - expected).mean() < 1e-3


def test_cylinder_of_the_paper():
    field = md.depth(shape("cylinder", 0.02), "1 - 0.9 * sin(pi / 2 + pi * z / 2 + 3 * atan2(y, x))**2")
    probes = [[np.cos(angle), np.sin(angle), z] for angle, z in [(0.1, 0.25), (0.6, 0.5)]]
    np.testing.assert_allclose([*field(probes), field.max_depth], [0.0576, 0.0710, 0.2784], rtol=0.01)


def test_sphere_with_axis_of_the_paper():
    mesh, overhang = shape("sphere_with_axis", 0.05), 0.1
    on_axis, on_sphere = 1 / (4 + 4 * overhang), 1 / (8 * np.pi)
    height = np.abs(mesh.points[:, 2])
    expected = np.where(
        radius(mesh.points[:, :2]) < 1e-9,
        on_axis * (1 + overhang - height),
        on_axis * overhang + on_sphere * np.arccos(np.minimum(height, 1)),
    )
    np.testing.assert_allclose(
        md.depth(mesh, {"axis": on_axis, "sphere": on_sphere}).values, expected, 0.01, 1e-12
    )


def test_a_front_refracts_by_snells_law():
    mesh = grid(80, 2)
    x, y = mesh.points.T
    cost = np.where(mesh.points[simplices(mesh), 1].mean(axis=1) < 0.5, 1.0, 2.0)
    crossings = np.linspace(0, 1, 2001)[:, None]
    expected = (np.hypot(crossings, 0.5) + 2 * np.hypot(x - crossings, y - 0.5)).min(axis=0)
    values = md.depth(mesh, cost, boundary=[0]).values
    np.testing.assert_allclose(values[y > 0.5], expected[y > 0.5], rtol=3e-3)
