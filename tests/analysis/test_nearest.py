import numpy as np
import pytest
from scipy.spatial.distance import cdist

import meshdepth as md
from tests.meshes import grid, radius, shape, simplices


def share_right(chosen, distances):
    """The share of the rows in which the chosen column is the least, or ties with it."""
    assert (chosen >= 0).all()
    return np.mean(distances[np.arange(len(chosen)), chosen] <= distances.min(axis=1) + 1e-9)


def arcs(points, others):
    return np.arccos(np.clip(points @ others.T, -1, 1))


SHAPES = [("disk", 0.04, cdist), ("hemisphere", 0.05, arcs), ("ball", 0.15, cdist)]


@pytest.mark.parametrize(("name", "size", "distance"), SHAPES)
def test_boundary_points_get_their_voronoi_cells(name, size, distance):
    mesh = shape(name, size)
    chosen = np.sort(np.random.default_rng(0).choice(len(mesh.points), 10, replace=False))
    nearest = md.depth(mesh, 1, boundary=chosen).nearest
    assert np.isin(nearest, chosen).all()
    assert share_right(np.searchsorted(chosen, nearest), distance(mesh.points, mesh.points[chosen])) > 0.995


@pytest.mark.parametrize("name", ["disk", "rectangle", "annulus", "box"])
def test_at_a_uniform_cost_a_path_ends_at_the_nearest_point_of_the_wall(name):
    mesh = shape(name, 0.1 if name == "box" else 0.04)
    wall = np.flatnonzero(mesh.boundary)
    nearest = md.depth(mesh, 1).nearest
    np.testing.assert_array_equal(nearest[wall], wall)
    assert share_right(np.searchsorted(wall, nearest), cdist(mesh.points, mesh.points[wall])) > 0.995


def test_curved_paths_are_followed():
    # At the cost 1 / (1 + y), the paths to the wall x = 0 are circles around (0, -1).
    mesh = shape("rectangle", 0.02)
    ends = mesh.points[md.depth(mesh, "1 / (1 + y)", boundary="x < 1e-9").nearest]
    heights = np.hypot(mesh.points[:, 0], 1 + mesh.points[:, 1]) - 1
    assert np.abs(ends[:, 1] - heights)[heights < 0.9].max() < 0.6 * 0.02


def test_a_plateau_has_ends_too():
    mesh = shape("rectangle", 0.04)
    nearest = md.depth(mesh, "where(abs(x - 0.5) < 0.3, 0, 1)", boundary="x < 1e-9").nearest
    assert (nearest >= 0).all() and mesh.points[nearest, 0].max() < 1e-9


def test_what_no_path_reaches_has_no_end():
    square = grid(3, 2)
    points = np.vstack([square.points, square.points + 2, [[9, 9]]])
    mesh = md.Mesh(points, [simplices(square), simplices(square) + 16])
    with pytest.warns(md.MeshDepthWarning):
        field = md.depth(mesh, 1, boundary=[5])
    np.testing.assert_array_equal(field.nearest, [5] * 16 + [-1] * 17)


def test_a_loaded_field_has_the_same_ends(tmp_path):
    field = md.depth(shape("disk", 0.1), "2 + x", boundary=[0, 100, 200])
    field.save(tmp_path / "field.vtu")
    np.testing.assert_array_equal(md.load(tmp_path / "field.vtu").nearest, field.nearest)


@pytest.mark.parametrize(("name", "size", "distance"), SHAPES)
def test_sources_with_starts_get_their_weighted_cells(name, size, distance):
    mesh, rng = shape(name, size), np.random.default_rng(1)
    sources = mesh.points[rng.choice(simplices(mesh), 20)].mean(axis=1)
    sources /= radius(sources)[:, None] if name == "hemisphere" else 1
    starts = rng.uniform(0, 0.4, 20)
    nearest = md.depth(mesh, 1, sources=sources, start=starts).nearest
    assert share_right(nearest, distance(mesh.points, sources) + starts) > 0.995


def test_a_metric_shapes_the_cells():
    mesh, stretch = shape("disk", 0.04), np.array([[3, 1], [0, 0.8]])
    sources = np.random.default_rng(0).uniform(-0.7, 0.7, (8, 2))
    nearest = md.depth(mesh, 1, sources=sources, metric=stretch.T @ stretch).nearest
    assert share_right(nearest, cdist(mesh.points @ stretch.T, sources @ stretch.T)) > 0.995


def test_boundary_points_count_on_from_the_sources():
    mesh, sources = shape("disk", 0.04), np.array([[0.31, 0.1], [-0.4, -0.23]])
    nearest = md.depth(mesh, 1, sources=sources, boundary=mesh.boundary).nearest
    distances = cdist(mesh.points, np.vstack([sources, mesh.points]))
    distances[:, 2:][:, ~mesh.boundary] = np.inf
    assert share_right(nearest, distances) > 0.995


def test_a_wall_shields_a_source_and_a_limit_ends_the_cells():
    mesh, sources = grid(40, 2), np.array([[0.41, 0.21], [0.93, 0.61]])
    x, y = mesh.points[simplices(mesh)].mean(axis=1).T
    costs = np.where((abs(x - 0.5) < 0.05) & (y < 0.8), np.inf, 1)
    field = md.depth(mesh, costs, sources=sources, limit=0.55)
    reached = np.isfinite(field.values)
    assert (field.nearest[~reached] == -1).all()
    below = reached & (mesh.points[:, 1] < 0.7)
    np.testing.assert_array_equal(field.nearest[below], mesh.points[below, 0] > 0.5)


def test_an_overtaken_boundary_point_ends_elsewhere():
    mesh = shape("disk", 0.1)
    first, late = np.flatnonzero(mesh.boundary)[[0, 9]]
    assert (md.depth(mesh, 1, boundary=[first, late], start=[0, 5]).nearest == first).all()
