"""Fast marching on rough costs, on awkward meshes and under changes that should not matter."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

import meshdepth as md
from meshdepth.refine.subdivide import subdivide
from tests.meshes import fan, grid, radius, random_ball, random_cube, rotation, shape, simplices

MESHES = {
    "disk": lambda: shape("disk", 0.04),
    "stretched": lambda: random_ball(1500, 2, stretch=5),
    "ball": lambda: shape("ball", 0.16),
}
ROUGH_COSTS = {
    "jump up": lambda r, rng: np.where(r < 0.5, 1e6, 1.0),
    "jump down": lambda r, rng: np.where(r < 0.5, 1.0, 1e6),
    "zero patch": lambda r, rng: np.where(np.abs(r - 0.5) < 0.2, 0.0, 1.0),
    "noise": lambda r, rng: rng.uniform(0.5, 1.5, len(r)),
    "wild noise": lambda r, rng: rng.random(len(r)),
    "falls to 1e-300": lambda r, rng: 1e-300 ** (r**8),
}


@pytest.mark.parametrize("per_cell", [False, True])
@pytest.mark.parametrize("cost", ROUGH_COSTS)
@pytest.mark.parametrize("name", MESHES)
def test_second_order_is_not_worse_on_a_rough_cost(name, cost, per_cell):
    points, cells = MESHES[name]().points, simplices(MESHES[name]())
    values = ROUGH_COSTS[cost](
        radius(points[cells].mean(axis=1) if per_cell else points), np.random.default_rng(0)
    )
    mesh = md.Mesh(points, cells, **{"cell_data" if per_cell else "point_data": {"cost": values}})
    # The same cost on cells a quarter the size.
    expected = md.depth(subdivide(subdivide(mesh)), "cost").values[: len(points)]
    first, second = (md.depth(mesh, "cost", order=order).values for order in (1, 2))
    assert np.isfinite(second).all()
    assert second.min() >= 0
    assert np.abs(second - expected).mean() <= np.abs(first - expected).mean() + 1e-16


@pytest.mark.parametrize("seed", range(4))
def test_a_free_region_does_not_feed_on_the_dips_beside_it(seed):
    coarse = random_ball(1500, 2, stretch=5, seed=seed)
    corners = coarse.points[simplices(coarse)]
    is_free = np.abs(radius(corners.mean(axis=1)) - 0.5) < 0.2
    mesh = subdivide(subdivide(md.Mesh(coarse.points, coarse.cells, cell_data={"cost": 1.0 - is_free})))
    gap = 1 - radius(corners[is_free].reshape(-1, 2)).max()
    assert md.depth(mesh, "cost").values[simplices(coarse)[is_free]] == pytest.approx(gap, rel=0.02)


@pytest.mark.parametrize("order", [1, 2])
def test_zero_cost_is_free_passage(order):
    mesh = grid(20, 2)
    x = mesh.points[:, 0]
    middle = mesh.points[simplices(mesh), 0].mean(axis=1)
    field = md.depth(
        mesh, np.where((middle > 0.25) & (middle < 0.75), 0.0, 1.0), boundary=x == 0, order=order
    )
    np.testing.assert_allclose(field.values, x - np.clip(x - 0.25, 0, 0.5), atol=1e-12)
    assert not md.depth(mesh, 0, order=order).values.any()


def test_a_thin_wall_cannot_be_stepped_over():
    mesh = random_cube(3000, 2, stretch=10)
    x, cells = mesh.points[:, 0], simplices(mesh)
    in_wall = (x[cells].min(axis=1) < 0.5) & (x[cells].max(axis=1) > 0.5)
    cost = np.ones(len(x))
    cost[cells[in_wall]] = 1e6
    assert md.depth(mesh, cost, boundary=x == 0).values[x == 1].min() > 100


@pytest.mark.parametrize("factor", [1e-300, 1e300])
@pytest.mark.parametrize("name", MESHES)
def test_the_depth_is_proportional_to_the_cost(name, factor):
    mesh = MESHES[name]()
    np.testing.assert_allclose(md.depth(mesh, factor).values / factor, md.depth(mesh, 1).values, atol=1e-9)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e6, 0), (1, 1e6)])
@pytest.mark.parametrize("name", [*MESHES, "hemisphere"])
@pytest.mark.parametrize("order", [1, 2])
def test_motions_renumbering_and_units(name, scale, offset, order):
    mesh = shape(name, 0.08) if name == "hemisphere" else MESHES[name]()
    rng = np.random.default_rng(1)
    density = np.exp(mesh.points[:, 0] / 2)
    shuffle = rng.permutation(len(density))
    cells = rng.permuted(rng.permutation(np.argsort(shuffle)[simplices(mesh)]), axis=1)
    points = np.pad(mesh.points, ((0, 0), (0, 3 - mesh.points.shape[1])))[shuffle] @ rotation(3, 2)
    moved = md.depth(md.Mesh(scale * points + offset, cells), density[shuffle], order=order)
    expected = md.depth(mesh, density, order=order).values[shuffle]
    # An offset of 1e6 rounds the coordinates themselves at 1e-10.
    np.testing.assert_allclose(moved.values / scale, expected, rtol=0, atol=1e-7 if offset else 1e-10)


@given(st.integers(0, 10_000), st.sampled_from([2, 3]), st.sampled_from([1, 8]))
def test_the_depth_lies_between_straight_lines_and_paths_on_edges(seed, dimension, stretch):
    mesh = random_cube(40, dimension, stretch, seed)
    cells, source = simplices(mesh), seed % len(mesh.points)
    pairs = np.unique(np.vstack([cells[:, [i, j]] for i in range(dimension + 1) for j in range(i)]), axis=0)
    lengths = radius(mesh.points[pairs[:, 0]] - mesh.points[pairs[:, 1]])
    graph = coo_array((lengths, pairs.T), shape=(len(mesh.points),) * 2).tocsr()
    first, second = (md.depth(mesh, 1, boundary=[source], order=order).values for order in (1, 2))
    on_edges, straight = (
        dijkstra(graph, directed=False, indices=source),
        radius(mesh.points - mesh.points[source]),
    )
    assert (first >= straight - 1e-12).all()
    assert (np.maximum(first, second) <= on_edges + 1e-12).all()


def test_cells_without_area_are_crossed():
    points = [[0, 0], [0, 1], [1, 0], [1, 0.5], [1, 1], [2, 0], [2, 1], [2, 1]]
    cells = [[0, 2, 4], [0, 4, 1], [2, 3, 4], [2, 5, 3], [3, 5, 6], [3, 6, 4], [5, 6, 7]]
    field = md.depth(md.Mesh(points, cells), 1, boundary=[0, 1])
    np.testing.assert_allclose(field.values, np.array(points)[:, 0], atol=1e-12)


def test_a_front_passes_a_non_manifold_edge():
    sheet = grid(6, 2)
    on_spine = sheet.points[:, 0] == 0
    pages = [sheet.points[:, [0, 0, 1]] * [np.cos(angle), np.sin(angle), 1] for angle in (0, 2, 4)]
    numbers = [np.arange(len(on_spine)) + page * len(on_spine) * ~on_spine for page in range(3)]
    mesh = md.Mesh(np.vstack(pages), [number[simplices(sheet)] for number in numbers])
    with pytest.warns(md.MeshDepthWarning, match="No cell uses 14 points"):
        values = md.depth(mesh, 1, boundary=np.flatnonzero(sheet.points[:, 0] == 1)).values
    np.testing.assert_allclose(values[numbers[2]], 1 + sheet.points[:, 0], atol=1e-12)


def test_a_fan_of_slivers():
    mesh = fan(100_000)
    assert md.depth(mesh, 1).values[-1] == pytest.approx(np.cos(np.pi / 100_000), abs=1e-12)
    np.testing.assert_allclose(md.depth(mesh, 1, boundary=[100_000]).values[:-1], 1, atol=1e-9)


def test_threads_do_not_change_the_result(monkeypatch):
    original = random_ball(45_000, 2, stretch=3)
    results = []
    for threads in "1", "2", "3":
        monkeypatch.setenv("MESHDEPTH_THREADS", threads)
        field = md.depth(md.Mesh(original.points, original.cells), "2 + x")
        results.append(np.append(field.values, field(original.points[:5000] * 0.9)))
    np.testing.assert_array_equal(results[1:], results[:2])


def test_solves_can_share_a_mesh_between_threads():
    mesh = md.Mesh(shape("disk", 0.02).points, shape("disk", 0.02).cells)
    with ThreadPoolExecutor(4) as pool:
        fields = list(pool.map(lambda factor: md.depth(mesh, factor), [1, 2, 4, 8]))
    for factor, field in zip([1, 2, 4, 8], fields, strict=True):
        np.testing.assert_array_equal(field.values, md.depth(shape("disk", 0.02), factor).values)


def test_rounding_in_the_cost_moves_no_value_on_a_lattice():
    mesh, random = grid(24, 3), np.random.default_rng(0)
    cost = 1.5 + np.sin(mesh.points * [17, 13, 11] + 1).prod(axis=1)  # with no symmetry, and so no ties
    values = md.depth(mesh, cost).values
    for _ in range(15):
        shaken = cost * (1 + 1e-14 * random.normal(size=len(cost)))
        np.testing.assert_allclose(md.depth(mesh, shaken).values, values, rtol=1e-9)
