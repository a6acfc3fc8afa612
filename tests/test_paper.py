"""The claims of Molina-Fructuoso and Murray's paper, as corrected in docs/paper.md."""

from math import gamma

import numpy as np
import pytest
from scipy import integrate, special, stats
from scipy.spatial.transform import Rotation

import meshdepth as md

MIXTURE = md.GaussianMixture([[0, 0], [0.3, 0.5]], [[0.09, 0.01], [0.04, 0.01]])
PROBES = np.random.default_rng(0).uniform([-0.6, -0.2], [0.7, 0.7], (400, 2))


@pytest.fixture(scope="module")
def disk():
    return md.shapes.disk(size=0.025)


@pytest.fixture(scope="module")
def mixture_depth():
    return md.distribution_depth(MIXTURE, alpha=0.75)


def hills(points):
    x, y = points.T
    return 1 + 0.6 * np.sin(3 * x + 1) * np.cos(2 * y)


def moved(mixture, matrix, shift):
    return md.GaussianMixture(mixture.means @ matrix.T + shift, matrix @ mixture.covariances @ matrix.T)


def test_rigid_motions_change_nothing(mixture_depth):
    reflection = Rotation.from_euler("z", 0.7).as_matrix()[:2, :2] * [1, -1]
    field = md.distribution_depth(moved(MIXTURE, reflection, [3, -8]), alpha=0.75)
    np.testing.assert_allclose(
        field(PROBES @ reflection.T + [3, -8]), mixture_depth(PROBES), atol=0.005 * field.max_depth
    )


def test_scaling_by_a_multiplies_the_depth_by_a_to_the_one_minus_alpha_d(mixture_depth):
    field = md.distribution_depth(moved(MIXTURE, 7 * np.eye(2), [1, 2]), alpha=0.75)
    expected = 7 ** (1 - 0.75 * 2) * mixture_depth(PROBES)
    np.testing.assert_allclose(field(7 * PROBES + [1, 2]), expected, atol=0.005 * field.max_depth)


def test_on_the_line_it_is_the_quantile_depth():
    x = np.linspace(-4, 9, 500)
    below = 0.3 * stats.norm.cdf(x) + 0.7 * stats.norm(5, 0.5).cdf(x)
    field = md.distribution_depth(md.GaussianMixture([0, 5], [1, 0.25], [0.3, 0.7]))
    np.testing.assert_allclose(field(x[:, None]), np.minimum(below, 1 - below), atol=2e-4)


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_uniform_ball(dimension, disk):
    mesh = disk if dimension == 2 else md.shapes.ball(size=0.1)
    height = (gamma(dimension / 2 + 1) / np.pi ** (dimension / 2)) ** (1 / dimension)
    expected = height * (1 - np.linalg.norm(mesh.points, axis=1))
    np.testing.assert_allclose(md.depth(mesh, alpha="normalized").values, expected, atol=0.01 * height)


@pytest.mark.parametrize(("dimension", "tolerance"), [(1, 0.005), (2, 0.005), (3, 0.02)])
def test_the_normalized_depth_of_the_standard_normal_peaks_at_root_d_over_two(dimension, tolerance):
    field = md.distribution_depth(stats.multivariate_normal(np.zeros(dimension)), alpha="normalized")
    points = np.random.default_rng(0).normal(size=(5000, dimension)) * np.linspace(0, 3, 5000)[:, None]
    peak = np.sqrt(dimension) / 2
    expected = peak * special.erfc(np.linalg.norm(points, axis=1) / np.sqrt(2 * dimension))
    np.testing.assert_allclose(field(points), expected, atol=tolerance * peak)


def test_more_density_gives_more_depth(disk):
    low = md.depth(disk, hills).values
    high = md.depth(disk, lambda p: hills(p) + np.exp(-20 * ((p - 0.3) ** 2).sum(axis=1))).values
    assert (high >= low - 1e-6).all()
    assert (high - low).max() > 0.1


def test_a_line_integral_bounds_the_depth(mixture_depth):
    reaches = np.linspace(0, 3, 1501)
    bounds = []
    for direction in np.vstack([np.eye(2), -np.eye(2)]):
        lines = PROBES[:, None] + np.outer(reaches, direction)
        costs = MIXTURE.pdf(lines.reshape(-1, 2)).reshape(len(PROBES), -1) ** 0.75
        bounds.append(integrate.trapezoid(costs, reaches))
    slack = (np.min(bounds, axis=0) - mixture_depth(PROBES)) / mixture_depth.max_depth
    assert -0.003 < slack.min() < 0.003  # Where the way out is straight, the bound is met.
    assert slack.max() > 0.03


def test_the_depth_is_stable_in_the_density(disk):
    first = md.depth(disk, hills)
    for amplitude in 0.2, 0.02, 0.002:
        second = md.depth(disk, first.density + amplitude * np.cos(4 * disk.points[:, 1]))
        densities = np.concatenate([first.density, second.density])
        longest_path = densities.max() / densities.min()  # times half of the diameter, which is 1
        assert 0.1 * amplitude < np.abs(first.values - second.values).max() <= longest_path * amplitude


def test_the_density_is_recovered_from_the_slope_of_the_depth(disk):
    field = md.depth(disk, hills, alpha=0.5)
    corners, depths = disk.points[disk.cells[0]], field.values[disk.cells[0]]
    slopes = np.linalg.solve(corners[:, 1:] - corners[:, :1], (depths[:, 1:] - depths[:, :1])[..., None])
    errors = np.abs((slopes**2).sum(axis=(1, 2)) / hills(corners.mean(axis=1)) - 1)
    assert np.quantile(errors, 0.95) < 0.03  # The rest are the cells on a ridge.


def test_the_depth_on_the_rim_of_a_subdomain_and_the_density_inside_give_the_depth_inside(disk):
    field = md.depth(disk, hills)
    cells = disk.cells[0]
    inside = cells[np.linalg.norm(disk.points[cells].mean(axis=1) - [0.2, -0.1], axis=1) < 0.4]
    used, renumbered = np.unique(inside, return_inverse=True)
    part, whole = md.Mesh(disk.points[used], renumbered.reshape(-1, 3)), field.values[used]
    exits = [whole[k] + md.depth(part, hills, boundary=[k]).values for k in np.flatnonzero(part.boundary)]
    np.testing.assert_allclose(np.min(exits, axis=0), whole, atol=0.01 * field.max_depth)


def test_each_well_separated_mode_holds_a_center():
    means, radius = np.array([[0, 0], [6, 0], [2, 7]]), 2.5
    mixture = md.GaussianMixture(means, 1, [1, 2, 4])
    angles = np.linspace(0, 2 * np.pi, 200)
    for mean, weight in zip(means, mixture.weights, strict=True):
        circle = mean + radius * np.column_stack([np.cos(angles), np.sin(angles)])
        way_in = weight * (stats.norm.cdf(radius) - 0.5) / np.sqrt(2 * np.pi)
        assert integrate.trapezoid(mixture.pdf(circle), radius * angles) / 2 < way_in  # the premise
    centers = md.distribution_depth(mixture).centers()
    np.testing.assert_allclose([center.point for center in centers], means[::-1], atol=0.1)


def test_concentration_makes_the_unnormalized_depth_arbitrarily_large():
    field = md.distribution_depth(md.GaussianMixture([[0, 0]], 1e-18))
    assert field.max_depth == pytest.approx(1e9 / np.sqrt(8 * np.pi), rel=0.005)


@pytest.mark.parametrize("core", [1e-1, 1e-3, 1e-6])
def test_a_truncated_pole_makes_the_normalized_depth_arbitrarily_large(core):
    height = 1 / (np.pi - 2 * np.pi * np.log(core))

    def pole(points):
        radii = np.linalg.norm(points, axis=1)
        return height * (radii < 1) / np.maximum(radii, core) ** 2

    field = md.distribution_depth(pole, alpha="normalized", bounds=[(-1, 1)] * 2)
    assert field.max_depth == pytest.approx(np.sqrt(height) * (1 - np.log(core)), rel=0.005)


@pytest.mark.parametrize("side", [1, 2, 4])
def test_many_separate_bumps_make_the_depth_arbitrarily_small(side):
    def bumps(points):
        return (2 * np.sin(np.pi * points) ** 2).prod(axis=1) / side**2

    mesh = md.shapes.rectangle(size=0.04, upper=(side, side))
    alone = md.depth(md.shapes.rectangle(size=0.04), lambda points: side**2 * bumps(points))
    assert md.depth(mesh, bumps).max_depth == pytest.approx(alone.max_depth / side**2, rel=0.1)


def test_a_thin_channel_takes_away_the_depth_of_the_center():
    square = md.shapes.rectangle(size=0.01)
    x, y = square.points[square.cells[0]].mean(axis=1).T
    in_channel = (np.abs(y - 0.5) < 0.01) & (x > 0.49)
    field = md.depth(square, np.where(in_channel, 0.0, 1.0))
    assert in_channel.mean() < 0.011
    assert field([[0.5, 0.5], [0.1, 0.5], [0.5, 0.9]]) == pytest.approx([0, 0.1, 0.1], abs=1e-6)


def test_a_speck_of_mass_raises_the_depth_of_a_point_at_will():
    field = md.distribution_depth(md.GaussianMixture([[0, 0], [2, 1]], [1, 1e-18], [1, 1e-6]))
    assert field([[2, 1]]) == pytest.approx(1e-6 * 1e9 / np.sqrt(8 * np.pi), rel=0.005)


def depth_ratios(disk, points, jacobian, alpha):
    """The depth after a map over the depth before, at points away from the boundary."""
    before = md.depth(disk, hills, alpha=alpha).values
    after = md.depth(md.Mesh(points, disk.cells[0]), hills(disk.points) / jacobian, alpha=alpha).values
    return after[before > 0.05] / before[before > 0.05]


def test_a_near_isometry_that_keeps_volume_changes_the_depth_by_at_most_epsilon(disk):
    (x, y), epsilon = disk.points.T, 0.1
    ratios = depth_ratios(disk, np.column_stack([x + epsilon * np.sin(3 * y) / 3, y]), 1.0, 1)
    assert epsilon / 5 < np.abs(ratios - 1).max() <= epsilon


@pytest.mark.parametrize("alpha", [0.5, 2])
def test_any_near_isometry_keeps_the_bounds_that_count_the_jacobian(disk, alpha):
    epsilon = 0.1
    jacobian = (1 + epsilon * np.cos(2 * disk.points)).prod(axis=1)
    ratios = depth_ratios(disk, disk.points + epsilon * np.sin(2 * disk.points) / 2, jacobian, alpha)
    assert ratios.min() >= (1 - epsilon) / (1 + epsilon) ** (2 * alpha)
    assert ratios.max() <= (1 + epsilon) / (1 - epsilon) ** (2 * alpha)
    if alpha == 2:
        assert ratios.min() < 1 - epsilon  # The paper's own bound fails.


def test_the_depth_is_the_distance_in_the_metric_cost_squared_times_g(disk):
    # Stereographic projection: the metric (2 / (1 + r²))² g makes the disk a hemisphere.
    field = md.depth(disk, "2 / (1 + r**2)")
    radii = np.linalg.norm(disk.points, axis=1)
    np.testing.assert_allclose(field.values, np.arcsin((1 - radii**2) / (1 + radii**2)), atol=0.002)
