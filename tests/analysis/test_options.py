"""Sources, start values, obstacles, a limit and a metric, as queries, centers, regions and paths see them."""

import warnings

import numpy as np
import pytest

import meshdepth as md
from meshdepth.analysis.contour import contours
from tests.analysis.fields import field_of, grid, inside
from tests.meshes import radius


def length(line):
    return radius(np.diff(line, axis=0)).sum()


def test_sources_are_cones_from_their_starts():
    # The second shares a cell with the first, and the last is overtaken.
    sources, starts = np.array([[0.31, 0.12], [0.312, 0.125], [-0.4, -0.2], [0, 0]]), [0, 0, 0.2, 0.9]
    field = md.depth(field_of("disk").mesh, 1, sources=sources, start=starts)
    points = np.r_[inside(field.mesh), sources, sources[0] + 0.05 * inside(field.mesh, 500)]
    totals = np.linalg.norm(points[:, None] - sources, axis=2) + starts
    assert field(points) == pytest.approx(totals.min(axis=1), abs=1e-3)
    assert field(sources[:3]) == pytest.approx(starts[:3], abs=1e-12)

    for point in [[0.5, -0.6], [-0.7, 0.1], [0.3101, 0.1199], [-0.05, 0.02], sources[2]]:
        line, totals = field.path(point), radius(sources - point) + starts
        assert line[-1] == pytest.approx(sources[totals.argmin()])
        assert length(line) == pytest.approx(radius(sources - point)[totals.argmin()], rel=0.01, abs=1e-12)


def test_a_source_inside_a_segment():
    field = md.depth(md.Mesh([0.0, 1, 2], [[0, 1], [1, 2]]), 1, sources=[[0.3]])
    assert field([0.1, 0.3, 0.9, 1.5]) == pytest.approx([0.2, 0, 0.6, 1.2])
    assert field.path(1.5).ravel() == pytest.approx([1.5, 1, 0.3])


def test_start_values_tilt_the_way_out():
    field = md.depth(md.shapes.rectangle(0.1), 1, boundary="y == 0", start="1 + 0.6 * x")
    points = np.random.default_rng(0).uniform([0.5, 0], [1, 0.5], (2000, 2))
    assert field(points) == pytest.approx(1 + points @ [0.6, 0.8], abs=1e-3)
    assert field.path([0.8, 0.4])[-1] == pytest.approx([0.5, 0], abs=0.005)


def test_a_path_passes_boundary_points_that_are_overtaken():
    field = md.depth(md.shapes.rectangle(0.1), 1, boundary="y == 0", start="3 * x")
    assert field([[0.75, 0]]) == pytest.approx(0.75, rel=1e-3)
    assert field.path([0.75, 0])[-1] == pytest.approx([0, 0], abs=1e-9)


def test_an_obstacle_one_cell_thick_does_not_leak():
    points, cells = grid(20, 20)
    x, y = points[cells].mean(axis=1).T
    density = np.where((x > 0.5) & (x < 0.55) & (y < 0.7), np.inf, 1.0)
    field = md.depth(md.Mesh(points, cells), density, boundary="x == 0")

    behind = np.random.default_rng(0).uniform([0.55, 0], [0.7, 0.7], (2000, 2))
    behind[:100, 0] = 0.55
    assert field(behind) == pytest.approx(0.55 + radius(behind - [0.55, 0.7]), abs=2e-3)
    assert field([[0.52, 0.33], [0.5, 0.33], [0.525, 0.35]]) == pytest.approx([np.inf, 0.5, np.inf])
    assert length(field.path([0.6, 0.1])) == pytest.approx(0.55 + np.hypot(0.05, 0.6), rel=0.005)
    assert field.centers()[0].point == pytest.approx([1, 0])
    assert field.region(level=0).mesh.measure == pytest.approx(1 - 0.05 * 0.7)
    assert field.region(level=0.3).mass == pytest.approx(1 - 0.3 / (1 - 0.05 * 0.7))
    assert not field.region(level=0.3).contains([[0.52, 0.33]])[0]
    with pytest.raises(md.MeshDepthError, match="obstacle"):
        field.path([0.52, 0.33])


def test_obstacles_that_touch_at_their_corners_are_a_wall():
    points, cells = grid(20, 20)
    column, row = (20 * points[cells].mean(axis=1)).astype(int).T
    density = np.where((column == row) & (row < 14), np.inf, 1.0)
    field = md.depth(md.Mesh(points, cells), density, sources=[[0.1, 0.6]])

    behind = np.array([[0.305, 0.295], [0.32, 0.28], [0.5, 0.1]])
    around = np.hypot(0.55, 0.1) + 0.1 + radius(behind - [0.7, 0.65])
    assert field(behind) == pytest.approx(around, rel=0.04)
    assert [length(field.path(point)) for point in behind] == pytest.approx(field(behind), rel=0.005)
    assert field(points) == pytest.approx(field.values)


def test_the_depth_is_known_right_up_to_its_limit():
    field = md.depth(field_of("disk").mesh, 1, limit=0.3)
    points = inside(field.mesh)
    exact, clear = 1 - radius(points), np.abs(radius(points) - 0.7) > 1e-3
    assert field(points[clear]) == pytest.approx(np.where(exact < 0.3, exact, np.inf)[clear], abs=1e-3)
    assert field.max_depth == pytest.approx(0.3)
    assert field.centers() == []
    assert field.region(level=0.299).mass == pytest.approx(0.701**2, rel=0.003)
    assert radius(contours(field, [0.299])[0]) == pytest.approx(0.701, abs=1e-3)
    assert length(field.path([0.702, 0])) == pytest.approx(0.298, rel=0.01)
    with pytest.warns(md.MeshDepthWarning, match="beyond its limit"):
        assert field.region(mass=0.2).level == 0.3
    with pytest.raises(md.MeshDepthError, match="limit"):
        field.region(level=0.4)


@pytest.mark.parametrize("sources", [None, [[0.5, 0.5]], [[0.3, 0.15]]], ids=["wall", "vertex", "inside"])
def test_a_limit_far_below_the_size_of_the_cells_is_the_largest_depth(sources):
    field = md.depth(md.Mesh(*grid(4, 4)), 1, sources=sources, limit=1e-5)
    assert field.max_depth == 1e-5
    assert field.centers() == []


def test_a_limit_that_is_not_reached_is_not_the_largest_depth():
    islands = field_of("islands")
    with warnings.catch_warnings(action="ignore"):  # of the point in no cell
        assert md.depth(islands.mesh, 1, boundary=islands.boundary, limit=9).max_depth == pytest.approx(0.5)


@pytest.mark.parametrize("per", ["mesh", "point", "cell"])
def test_a_metric_moves_the_ridges(per):
    mesh = md.Mesh(*grid(13, 11))
    shape = {"mesh": (), "point": (len(mesh.points),), "cell": (len(mesh.cells[0]),)}[per]
    field = md.depth(mesh, 1, metric=np.broadcast_to(np.diag([9.0, 1.0]), (*shape, 2, 2)))
    points = inside(mesh)
    assert field(points) == pytest.approx((np.minimum(points, 1 - points) * [3, 1]).min(axis=1), abs=2e-3)
    assert field.max_depth == pytest.approx(0.5, rel=1e-3)
    assert field.path([0.2, 0.45])[-1] == pytest.approx([0.2, 0], abs=0.005)
