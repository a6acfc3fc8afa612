import numpy as np
import pytest
import pyvista as pv
from scipy.optimize import minimize_scalar

import meshdepth as md
from meshdepth.mesh.locate import locate
from tests.analysis.fields import AWKWARD, field_of, grid, two_gaussians


def cost_along(line, cost=lambda points: np.ones(len(points))):
    shares = (np.arange(8) + 0.5)[:, None, None] / 8
    steps = np.diff(line, axis=0)
    samples = (line[:-1] + shares * steps).reshape(-1, line.shape[1])
    return cost(samples).reshape(8, -1).mean(axis=0) @ np.linalg.norm(steps, axis=1)


def directions(count, dimension):
    vectors = np.random.default_rng(0).normal(size=(count, dimension))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.parametrize(("name", "dimension"), [("disk", 2), ("ball", 3)])
def test_paths_leave_a_ball_along_its_radius(name, dimension):
    field = field_of(name)
    for radius, direction in zip(np.linspace(0, 0.7, 8), directions(8, dimension), strict=True):
        line = field.path(radius * direction)
        assert (line[0] == radius * direction).all()
        assert np.linalg.norm(line[-1]) == pytest.approx(1, abs=0.005)
        assert cost_along(line) == pytest.approx(1 - radius, rel=0.01)


def test_a_path_that_winds_around_an_edge_makes_no_detour():
    start = [-0.27616487619137187, -0.5466883460728365, 0.14964791664336463]
    line = md.depth(md.shapes.ball(), 1).path(start)
    assert cost_along(line) == pytest.approx(1 - np.linalg.norm(start), rel=0.01)


def test_paths_follow_meridians_on_a_hemisphere():
    field = field_of("hemisphere")
    for start in np.abs(directions(8, 3)) + np.array([0, 0, 0.2]):
        line = field.path(start / np.linalg.norm(start))
        assert np.linalg.norm(line, axis=1) == pytest.approx(1, abs=0.002)
        assert cost_along(line) == pytest.approx(np.arcsin(start[2] / np.linalg.norm(start)), rel=0.01)


def test_curved_paths_cost_the_depth():
    def cost(p):
        return np.exp(p[:, 0] / 2) * np.hypot((1 - (p**2).sum(axis=1)) / 2 - 2 * p[:, 0], 2 * p[:, 1])

    field = md.depth(field_of("disk").mesh, cost)
    for start in np.linspace(0, 0.8, 8)[:, None] * directions(8, 2):
        exact = (1 - start @ start) * np.exp(start[0] / 2)
        assert cost_along(field.path(start), cost) == pytest.approx(exact, rel=0.01)


def test_paths_from_peaks_passes_and_slopes_of_a_mixture():
    field = field_of("two modes")
    for start in [field.centers()[0].point, [0, 0], [0.1, 0.1], [0.5, 0.2], [-0.3, -0.7]]:
        cost = cost_along(field.path(start), two_gaussians(4).pdf)
        assert cost == pytest.approx(field([start])[0], rel=0.01)


def test_a_path_leaves_a_ridge_at_once():
    field = md.depth(md.shapes.rectangle(0.045, upper=(3, 1)), 1)
    for x in np.linspace(0.7, 2.3, 9):
        assert cost_along(field.path([x, 0.5])) == pytest.approx(0.5, rel=0.01)


def test_a_path_does_not_drift_along_thin_cells():
    field = md.depth(md.Mesh(*grid(10, 20, 1000, 1)), 1)
    assert cost_along(field.path([437.1, 0.41])) == pytest.approx(0.41, rel=0.01)


def test_paths_are_straight_among_cells_stretched_50_times():
    grid_of_cells = pv.ImageData(dimensions=(11, 11, 81), spacing=(500, 500, 10))
    source = np.array([2500, 2500, 400])
    field = md.depth(grid_of_cells, 1, boundary=[grid_of_cells.find_closest_point(source)])
    for start in [[3442, 1945, 108], [310, 4402, 777], [2700, 2450, 30]]:
        assert cost_along(field.path(start)) == pytest.approx(np.linalg.norm(start - source), rel=0.01)
        assert field([start]) == pytest.approx(np.linalg.norm(start - source), rel=0.01)


def test_a_path_refracts_by_snells_law():
    snell = minimize_scalar(lambda x: np.hypot(x, 0.5) + 2 * np.hypot(0.9 - x, 0.4), bounds=(0, 1))
    line = field_of("refraction").path([0.9, 0.9])
    assert cost_along(line, lambda p: 1.0 + (p[:, 1] > 0.5 + 1e-12)) == pytest.approx(snell.fun, rel=0.01)
    assert np.interp(0.5, line[::-1, 1], line[::-1, 0]) == pytest.approx(snell.x, abs=0.02)


@pytest.mark.parametrize(("start", "depth"), [((0.55, 0.65), 0.2), ((0.4, 0.5), 0.2), ((0.66, 0.51), 0.26)])
def test_a_path_crosses_a_free_plateau_to_its_cheapest_exit(start, depth):
    line = field_of("plateau").path(start)
    cost = cost_along(line, lambda p: (np.abs(p - [0.4, 0.5]) > 0.2 + 1e-9).any(axis=1))
    assert cost == pytest.approx(depth, rel=0.01)


def test_a_path_passes_from_a_surface_to_a_curve():
    line = field_of("sphere with axis").path([0.6, 0, 0.8])
    assert line[-1] == pytest.approx([0, 0, 1.1])
    assert cost_along(line) == pytest.approx(np.arccos(0.8) + 0.1, rel=0.01)


def test_a_path_crosses_a_joint_of_three_sheets():
    line = field_of("book").path([0.7 * np.cos(2), 0.7 * np.sin(2), 0.43])
    assert cost_along(line) == pytest.approx(1.7, rel=0.001)


def test_a_path_is_measured_in_the_whitened_metric():
    field = field_of("whitened")
    line = field.path(np.linalg.solve(field._problem.metric.whitening, [0.3, 0.4]))
    assert cost_along(line @ field._problem.metric.whitening.T) == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("name", AWKWARD)
def test_every_path_ends_on_the_boundary(name):
    field = field_of(name)
    cells = field.mesh._topology.simplices[field.mesh.dimension]
    cells = cells[np.isfinite(field.values[cells]).all(axis=1)]
    corners = field.mesh.points[cells[:: 1 + len(cells) // 6]]

    for start in np.r_[corners[:, 0], corners.mean(axis=1)]:
        line = field.path(start)
        assert line.shape[1:] == start.shape
        assert locate(field.mesh, line[-1:]).interpolate(field.boundary * 1.0) == pytest.approx(1, abs=1e-6)
        assert locate(field.mesh, (line[1:] + line[:-1]) / 2).found.all()


def test_a_number_is_a_point_of_an_interval():
    assert field_of("interval").path(0.8)[[0, -1], 0].tolist() == [0.8, 1]


def test_from_outside_there_is_no_way_to_go():
    assert field_of("disk").path([3, 0]).tolist() == [[3, 0]]


@pytest.mark.parametrize(
    ("point", "message"),
    [([2.5, 0.5], "infinite"), ([[0, 0], [1, 1]], "one point"), ([np.nan, 0], "finite"), ("here", "a point")],
)
def test_a_bad_start_is_refused(point, message):
    with pytest.raises(md.MeshDepthError, match=message):
        field_of("islands").path(point)


def test_from_beside_a_ridge_the_path_takes_the_cheaper_side():
    field = md.depth(md.shapes.annulus(size=0.05), 1)
    for angle, radius in zip(np.arange(30), np.linspace(0.735, 0.765, 30), strict=True):
        path = field.path(radius * np.array([np.cos(angle), np.sin(angle)]))
        length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
        assert length == pytest.approx(min(1 - radius, radius - 0.5), rel=0.01)
