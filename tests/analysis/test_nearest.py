import numpy as np
import pytest
from scipy.spatial.distance import cdist

import meshdepth as md
from tests.meshes import grid, shape, simplices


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
