"""Sources, start values, obstacles, a limit and a metric, against closed forms."""

import numpy as np
import pytest

import meshdepth as md
from tests.meshes import grid, radius, random_ball, shape, simplices, warp

SOURCES = np.array([[0.313, 0.2071], [-0.5, -0.1]])


def centroids(mesh):
    return mesh.points[simplices(mesh)].mean(axis=1)


@pytest.mark.parametrize("mesh", [shape("disk", 0.04), random_ball(1000, 2, 8), shape("ball", 0.16)])
def test_a_source_anywhere_in_a_cell(mesh):
    corners = mesh.points[simplices(mesh)[200]]
    for source in corners.mean(axis=0), corners[:2].mean(axis=0), corners[0], corners[0] + 1e-7:
        field = md.depth(mesh, 2, sources=[source])
        np.testing.assert_allclose(field.values, 2 * radius(mesh.points - source), atol=1e-6)
        assert not field.boundary.any()


def test_sources_add_to_a_boundary():
    mesh = shape("rectangle", 0.05)
    exact = np.minimum(mesh.points[:, 0], radius(mesh.points - [0.7, 0.4]))
    np.testing.assert_allclose(
        md.depth(mesh, 1, boundary="x == 0", sources=[0.7, 0.4]).values, exact, atol=1e-6
    )


def test_a_source_above_a_surface_or_just_behind_a_facet_moves_onto_the_mesh():
    mesh = shape("hemisphere", 0.05)
    values = md.depth(mesh, 1, sources=[[0.3, 0, 1.2]]).values
    np.testing.assert_allclose(values, np.arccos(mesh.points @ [0.3, 0, 1.2] / np.hypot(0.3, 1.2)), atol=8e-3)
    mesh, source = shape("disk", 0.04), [np.cos(0.02), np.sin(0.02)]
    np.testing.assert_allclose(
        md.depth(mesh, 1, sources=source).values, radius(mesh.points - source), atol=1e-3
    )


@pytest.mark.parametrize("second_start", [0.2, 5])
def test_a_late_source_is_overtaken(second_start):
    mesh = shape("disk", 0.04)
    exact = np.minimum(radius(mesh.points - SOURCES[0]), second_start + radius(mesh.points - SOURCES[1]))
    np.testing.assert_allclose(
        md.depth(mesh, 1, sources=SOURCES, start=[0, second_start]).values, exact, atol=1e-6
    )


def test_every_form_of_start():
    mesh = shape("rectangle", 0.1)
    plane, inflow = mesh.points @ [0.6, 0.8] + 1, mesh.points.min(axis=1) < 1e-9
    listed = np.flatnonzero(inflow)[::-1]
    forms = [
        (inflow, "0.6 * x + 0.8 * y + 1"),
        (inflow, lambda points: points @ [0.6, 0.8] + 1),
        (inflow, plane),
        (inflow, plane[inflow]),
        (listed, plane[listed]),
    ]
    for boundary, start in forms:
        field = md.depth(mesh, 1, boundary=boundary, start=start)
        np.testing.assert_allclose(field.values, plane, atol=1e-9)
        np.testing.assert_allclose(field.gradient - [0.6, 0.8], 0, atol=1e-7)
    np.testing.assert_allclose(md.depth(mesh, 1, start=3).values, md.depth(mesh, 1).values + 3, atol=1e-12)


def test_a_boundary_point_is_overtaken_along_the_boundary():
    mesh = shape("rectangle", 0.05)
    values = md.depth(mesh, 1, boundary="y == 0", start="5 * x").values
    np.testing.assert_allclose(values, radius(mesh.points), atol=1e-3)


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize("alpha", [0, 1])
def test_paths_go_around_an_obstacle(masked, alpha):
    mesh = grid(20, 2)
    in_wall = (np.abs(centroids(mesh) - [0.5, 0.3]) < [0.1, 0.3]).all(axis=1)
    density = np.ma.masked_array(np.ones(len(in_wall)), in_wall) if masked else np.where(in_wall, np.inf, 1)
    field = md.depth(mesh, density, alpha=alpha, sources=[[0.1, 0.1]])
    assert field([[0.9, 0.1], [0.5, 0.3]]) == pytest.approx([2 * np.hypot(0.3, 0.5) + 0.2, np.inf])


@pytest.mark.parametrize("dimension", [2, 3])
def test_no_path_slips_between_obstacles_that_touch_at_corners(dimension):
    mesh = grid(8, dimension)
    squares = np.floor(8 * centroids(mesh))
    with pytest.warns(md.MeshDepthWarning, match="No path leads"):
        values = md.depth(mesh, np.where(squares[:, 0] + squares[:, 1] == 7, np.inf, 1), boundary=[0]).values
    diagonal = mesh.points[:, :2].sum(axis=1)
    assert np.isinf(values[diagonal > 1.01]).all()
    np.testing.assert_allclose(values[diagonal < 0.99], radius(mesh.points[diagonal < 0.99]), atol=1e-9)


def test_an_obstacle_per_point_fills_its_cells():
    mesh = grid(20, 2)
    field = md.depth(mesh, "where(abs(x - 0.5) < 0.01 and y < 0.71, inf, 1)", boundary=[0])
    assert np.isinf(field([[0.47, 0.3]]))
    assert field([[1, 0]]) > 2 * np.hypot(0.5, 0.7)


@pytest.mark.parametrize("mesh", [shape("disk", 0.02), random_ball(3000, 2, 5), shape("ball", 0.1)])
@pytest.mark.parametrize("sources", [None, 0.1])
def test_a_limit_changes_nothing_below_it(mesh, sources):
    sources = sources and np.full((1, mesh.dimension), sources)
    whole = md.depth(mesh, "2 + x", sources=sources)
    part = md.depth(mesh, "2 + x", sources=sources, limit=0.3)
    np.testing.assert_allclose(part.values, np.where(whole.values <= 0.3, whole.values, np.inf), atol=1e-6)
    assert sources is None or part.report["pops"] < 0.5 * whole.report["pops"]


def test_every_form_of_a_constant_metric():
    disk, tensor = shape("disk", 0.04), np.array([[9.0, 3], [3, 1.64]])
    count, cell_count = len(disk.points), len(simplices(disk))
    in_vtk_order = np.tile([9, 1.64, 0, 3, 0, 0], (cell_count, 1))
    mesh = md.Mesh(disk.points, simplices(disk), cell_data={"fibers": in_vtk_order})
    ways = mesh.points - SOURCES[0]
    exact = np.sqrt(np.einsum("ni,ij,nj->n", ways, tensor, ways))
    per_point, per_cell = np.tile(tensor, (count, 1, 1)), np.tile(tensor.ravel(), (cell_count, 1))
    for metric in tensor, per_point, per_cell, "fibers", lambda points: per_point:
        field = md.depth(mesh, 1, sources=SOURCES[0], metric=metric)
        np.testing.assert_allclose(field.values, exact, atol=1e-8)
        np.testing.assert_allclose(field.gradient, ways @ tensor / exact[:, None], atol=1e-5)


def warped_error(mesh, anisotropy, per_cell=False):
    source = np.full((1, mesh.dimension), 0.47)
    exact = radius(warp(mesh.points, anisotropy)[0] - warp(source, anisotropy)[0])
    metric = warp(centroids(mesh) if per_cell else mesh.points, anisotropy)[1]
    return np.abs(md.depth(mesh, 1, sources=source, metric=metric).values - exact).mean() / exact.max()


def test_a_source_in_a_metric_of_five_to_one():
    coarse, middle, fine = (warped_error(shape("rectangle", size), 5) for size in (0.04, 0.02, 0.01))
    assert middle < 2e-4
    assert fine < coarse / 4**1.8


@pytest.mark.parametrize("anisotropy", [1, 10])
@pytest.mark.parametrize(("name", "sizes"), [("rectangle", (0.04, 0.01)), ("box", (0.1, 0.05))])
def test_a_metric_keeps_second_order(name, sizes, anisotropy):
    means = []
    for mesh in (shape(name, size) for size in sizes):
        images, metric = warp(mesh.points, anisotropy)
        plane = images[:, :2] @ [0.6, 0.8] + 1
        means.append(
            np.abs(md.depth(mesh, 1, start=plane, metric=metric).values - plane)[~mesh.boundary].mean()
        )
    assert means[1] < means[0] * (sizes[1] / sizes[0]) ** 1.8


def test_a_metric_per_cell():
    assert warped_error(shape("rectangle", 0.02), 5, per_cell=True) < 1e-3
    mesh = grid(40, 2)
    x = mesh.points[:, 0]
    metric = np.where(centroids(mesh)[:, :1, None] < 0.5, np.diag([4.0, 1]), np.diag([1.0, 9]))
    np.testing.assert_allclose(
        md.depth(mesh, 1, boundary=x == 0, metric=metric).values, x + np.minimum(x, 0.5), atol=1e-9
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sources": [[1.5, 0.5]]}, "Source 0, at .* is 0.5 away"),
        ({"sources": [3, 7, 9]}, "use boundary="),
        ({"sources": np.empty((0, 2))}, "no sources"),
        ({"sources": [[0.5, np.nan]]}, "not finite"),
        ({"sources": [[0.5, 0.5]], "density": "where(x > 0.4, inf, 1)"}, "inside an obstacle"),
        ({"boundary": "x == 1", "density": "where(x > 0.4, inf, 1)"}, "inside obstacles"),
        ({"density": np.inf}, "all of the mesh is an obstacle"),
        ({"start": -1}, "not negative"),
        ({"start": [1, 2]}, "start has shape"),
        ({"limit": 0}, "positive depth"),
        ({"limit": np.nan}, "positive depth"),
        ({"metric": [[1, 2], [2, 1]]}, "not positive definite"),
        ({"metric": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({"metric": [[1, 0], [0, np.inf]]}, "not finite"),
        ({"metric": [1, 2]}, "has shape"),
        ({"metric": np.ones((7, 2, 2))}, "per point or per cell"),
        ({"metric": "fibers"}, "not a field"),
    ],
)
def test_bad_problems(options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.depth(grid(4, 2), **options)
