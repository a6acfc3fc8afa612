"""No depth is below a straight line at the least cost, or above a path along edges."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import meshdepth as md
from tests.meshes import grid, radius, random_ball, random_cube, simplices


def random_fan(rng):
    angles = np.sort(rng.uniform(0, 2 * np.pi, 40))
    points = np.column_stack([np.cos(angles), rng.uniform(0.1, 1) * np.sin(angles)])
    return md.Mesh(points, [(0, i, i + 1) for i in range(1, 39)])


def random_strip(rng):
    """Slivers between two rails, folded up as a zigzag in space."""
    along = np.sort(rng.uniform(0, 1, (2, 20)), axis=1)
    points = np.column_stack([along.ravel(), np.repeat([0, rng.uniform(0.01, 30)], 20)])
    cells, low, high = [], 0, 20
    for on_low in rng.permutation([True, False] * 19):
        cells.append((low, high, low + 1 if on_low else high + 1))
        low, high = low + on_low, high + (not on_low)
    return md.Mesh(np.column_stack([points, rng.choice([0, 0.02]) * rng.random(40)]), cells)


def stretched_grid(rng, dimension):
    cube = grid(5, dimension)
    shear = np.eye(dimension) + np.triu(rng.uniform(-1, 1, (dimension, dimension)), 1)
    return md.Mesh(cube.points * 50.0 ** rng.random(dimension) @ shear, cube.cells)


MESHES = {
    "fan": random_fan,
    "strip": random_strip,
    "stretched triangles": lambda rng: random_ball(150, 2, 30 ** rng.random(), rng.integers(1000)),
    "stretched tetrahedra": lambda rng: random_cube(60, 3, 30 ** rng.random(), rng.integers(1000)),
    "sheared squares": lambda rng: stretched_grid(rng, 2),
    "sheared cubes": lambda rng: stretched_grid(rng, 3),
}


def along_edges(mesh, costs, boundary):
    cells = simplices(mesh)
    pairs = np.vstack([cells[:, pair] for pair in combinations(range(cells.shape[1]), 2)])
    pairs = np.unique(np.sort(pairs, axis=1), axis=0)
    prices = radius(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]]) * costs[pairs].mean(axis=1)
    graph = coo_array((prices, pairs.T), shape=(len(costs),) * 2).tocsr()
    return dijkstra(graph, directed=False, indices=boundary, min_only=True)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
@pytest.mark.parametrize("name", MESHES)
@given(seed=st.integers(0, 10_000), variation=st.sampled_from([0, 0.1, 5]))
def test_from_a_point(name, seed, variation):
    rng = np.random.default_rng(seed)
    mesh = MESHES[name](rng)
    source, costs = rng.integers(len(mesh.points)), 2 + variation * rng.random(len(mesh.points))
    values = md.depth(mesh, costs, boundary=[source]).values
    assert (values >= 0.999 * costs.min() * radius(mesh.points - mesh.points[source])).all()
    assert (values <= along_edges(mesh, costs, [source]) * (1 + 1e-9)).all()


@pytest.mark.parametrize("dimension", [2, 3])
@given(seed=st.integers(0, 10_000), stretch=st.sampled_from([1, 4, 30]))
def test_from_the_walls(dimension, seed, stretch):
    mesh = random_cube(150, dimension, stretch, seed)
    values = md.depth(mesh, 1).values
    assert (values >= 0.999 * np.minimum(mesh.points, 1 - mesh.points).min(axis=1)).all()
    assert (values <= along_edges(mesh, np.ones(len(values)), np.flatnonzero(mesh.boundary)) + 1e-9).all()


def test_a_fan_from_a_point_of_its_rim():
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    field = md.depth(md.Mesh(points, [(0, i, i + 1) for i in range(1, 63)]), 1, boundary=[63])
    np.testing.assert_allclose(field.values, radius(points - points[63]), atol=1e-9)


@pytest.mark.parametrize("diagonal", [[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]])
def test_a_sheared_boundary_layer(diagonal):
    x, y = np.meshgrid(np.linspace(-1, 2, 61), np.cumsum([0, *1e-5 * 1.2 ** np.arange(55)]), indexing="ij")
    points, numbers = np.column_stack([(x + y).ravel(), y.ravel()]), np.arange(x.size).reshape(x.shape)
    quads = np.stack([numbers[:-1, :-1], numbers[1:, :-1], numbers[1:, 1:], numbers[:-1, 1:]], axis=-1)
    values = md.depth(md.Mesh(points, quads[..., diagonal].reshape(-1, 3)), 1, boundary="y == 0").values
    above_wall = points[:, 0] < 2
    assert values[3326] == pytest.approx(points[3326, 1], rel=1e-3)
    np.testing.assert_allclose(values[above_wall], points[above_wall, 1], rtol=0.02)


def test_voxels_fifty_times_as_wide_as_high():
    import pyvista

    image = pyvista.ImageData(dimensions=(11, 11, 81), spacing=(500, 500, 10))
    middle = image.n_points // 2
    values = md.depth(image, 1, boundary=[middle]).values
    np.testing.assert_allclose(values, radius(image.points - image.points[middle]), rtol=1e-6)


def test_slivers_from_cad(test_data):
    field = md.depth(test_data / "files/plate_holes.STL", 1, boundary=[0])
    assert (field.values >= 0.999 * radius(field.mesh.points - field.mesh.points[0])).all()
    assert field.values[12] >= 270 * 0.999
    assert field.values.max() == pytest.approx(343, rel=0.01)
