import numpy as np
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import cdist

import meshdepth as md
from tests.samples.shapes import ball, embedded, normal, radius_of, sphere

both_schemes = pytest.mark.parametrize("scheme", ["path", "upwind"])


def error(values, exact):
    return np.abs(values - exact).mean() / exact.max()


def error_on_the_normal(count, **options):
    points = normal(count, 2)
    exact = (stats.norm.cdf(2.5) - stats.norm.cdf(radius_of(points))).clip(min=0) / np.sqrt(2 * np.pi)
    density = stats.multivariate_normal([0, 0])
    cloud = md.cloud_depth(points, density, boundary=lambda p: radius_of(p) >= 2.5, **options)
    return error(cloud.values, exact)


@both_schemes
def test_both_schemes_converge_on_the_normal(scheme):
    coarse, fine = (error_on_the_normal(count, scheme=scheme) for count in (2000, 32_000))
    assert fine < min(0.005, coarse / 2.5)


@both_schemes
def test_a_radius_graph_converges_too(scheme):
    coarse = error_on_the_normal(1000, scheme=scheme, radius=0.6)
    assert error_on_the_normal(8000, scheme=scheme, radius=0.3) < min(0.07, 0.6 * coarse)


@both_schemes
def test_the_sampling_density_does_not_leak_into_the_depth(scheme):
    points = ball(16_000)
    points = points[np.random.default_rng(5).random(16_000) < np.exp(1.2 * (points[:, 0] - 1))]
    cloud = md.cloud_depth(points, 1, boundary="r > 0.9", scheme=scheme)
    assert error(cloud.values, (0.9 - radius_of(points)).clip(min=0)) < 0.02


@both_schemes
@pytest.mark.parametrize(
    ("dimension", "volume", "tolerance"), [(1, 2, 0.03), (2, np.pi, 0.04), (3, 4.18879, 0.06)]
)
def test_with_nothing_given_a_uniform_ball_has_its_exact_depth(scheme, dimension, volume, tolerance):
    points = ball(6000, dimension)
    cloud = md.cloud_depth(points, scheme=scheme)
    assert cloud.dimension == dimension
    assert error(cloud.values, (1 - radius_of(points)) / volume) < tolerance


def test_with_nothing_given_the_normal_has_its_exact_depth():
    points = normal(8000, 2)
    assert error(md.cloud_depth(points).values, stats.norm.sf(radius_of(points)) / np.sqrt(2 * np.pi)) < 0.02


@both_schemes
def test_depth_on_an_unknown_manifold(scheme):
    points = sphere(5000)
    points[:, 2] = np.abs(points[:, 2])
    cloud = md.cloud_depth(embedded(points, 20), scheme=scheme)
    assert cloud.dimension == 2
    assert error(cloud.values, np.arcsin(points[:, 2]) / (2 * np.pi)) < 0.04


def test_a_flat_cloud_has_the_same_depth_in_784_dimensions_and_far_from_the_origin():
    points = ball(600)
    np.testing.assert_allclose(
        md.cloud_depth(embedded(points, 784) + 1e5).values, md.cloud_depth(points).values, atol=1e-7
    )


@both_schemes
def test_784_dimensions_neither_overflow_nor_leave_only_boundary(scheme):
    points = normal(300, 784)
    small, large = (
        md.cloud_depth(scale * points, alpha="normalized", dimension=784, scheme=scheme)
        for scale in (1e-3, 255)
    )
    np.testing.assert_allclose(small.values, large.values, rtol=1e-9)
    assert np.isfinite(large.values).all()
    assert stats.spearmanr(large.values, -radius_of(points)).statistic > 0.8
    assert (large.values > 0).mean() == pytest.approx(0.8, abs=0.01)


@pytest.mark.parametrize("scale", [1e-3, 255])
def test_a_cost_beyond_the_floats_is_rescaled_with_a_warning(scale):
    points = scale * normal(200, 784)
    with pytest.warns(md.MeshDepthWarning, match="alpha='normalized'"):
        cloud = md.cloud_depth(points, dimension=784)
    assert 0 < cloud.values.max() < np.inf
    with pytest.raises(md.MeshDepthError, match="in place of phi"):
        md.cloud_depth(points, dimension=784, phi=np.sqrt)


def test_phi_sees_the_estimated_density():
    points = ball(500)
    np.testing.assert_allclose(
        md.cloud_depth(points, phi=np.sqrt).values, md.cloud_depth(points, alpha="normalized").values
    )


@pytest.mark.parametrize("metric", ["euclidean", "cityblock", "chebyshev", "cosine", "mahalanobis"])
def test_a_metric_equals_its_precomputed_distances(metric):
    points, new = (ball(count, 3, seed) + np.array([0, 0, 3]) for count, seed in ((200, 0), (20, 5)))
    extra = {"VI": np.linalg.inv(np.cov(points.T))} if metric == "mahalanobis" else {}
    direct = md.cloud_depth(points, metric=metric, dimension=3)
    given = md.cloud_depth(cdist(points, points, metric, **extra), metric="precomputed", dimension=3)
    np.testing.assert_allclose(direct.values, given.values, rtol=1e-6)
    np.testing.assert_allclose(direct(new), given(cdist(new, points, metric, **extra)), rtol=1e-6)
    assert direct.max_depth > 0


def test_depth_in_the_maximum_norm_is_the_distance_in_that_norm():
    points = np.random.default_rng(0).uniform(-1, 1, (300, 2))
    cloud = md.cloud_depth(points, 1, boundary=[0], metric=lambda a, b: max(abs(a - b)))
    assert error(cloud.values, np.abs(points - points[0]).max(axis=1)) < 0.01


@pytest.mark.filterwarnings("error")
def test_sets_are_deepest_near_their_prototype_in_the_jaccard_metric():
    generator = np.random.default_rng(0)
    flips = generator.random((300, 60)) < generator.uniform(0, 0.3, (300, 1))
    cloud = md.cloud_depth(flips ^ (np.arange(60) < 30), metric="jaccard", alpha="normalized")
    assert stats.spearmanr(cloud.values, -flips.sum(axis=1)).statistic > 0.8


@both_schemes
def test_no_density_means_no_depth(scheme):
    assert md.cloud_depth(ball(100), 0, scheme=scheme).max_depth == 0


def test_the_boundary_may_be_indices_a_mask_a_callable_or_a_formula():
    points = ball(400)
    mask = points[:, 0] > 0.7
    for boundary in mask, np.flatnonzero(mask), lambda p: p[:, 0] > 0.7, "x > 0.7":
        cloud = md.cloud_depth(points, boundary=boundary)
        assert (cloud.boundary == mask).all()
        assert ((cloud.values == 0) == mask).all()


@both_schemes
def test_repeats_share_a_depth_and_count_in_the_density(scheme):
    points = normal(1000, 2)
    once, often = (md.cloud_depth(np.tile(points, (copies, 1)), scheme=scheme) for copies in (1, 50))
    assert (often.values.reshape(50, -1) == often.values[:1000]).all()
    assert error(often.values[:1000], once.values) < 0.02
    heaped = md.cloud_depth(np.vstack([points, np.tile([1.0, 0.0], (500, 1))]), scheme=scheme)
    assert radius_of(heaped.points - [1, 0])[heaped.values.argmax()] < 0.3


@both_schemes
@pytest.mark.parametrize("dimension", [2, 30])
def test_far_outliers_are_boundary_and_leave_the_rest_alone(scheme, dimension):
    points = normal(1000, dimension)
    outliers = np.vstack([1e3 + normal(6, dimension, 1), np.full((1, dimension), -1e9)])
    clean, dirty = (
        md.cloud_depth(rows, alpha="normalized", scheme=scheme)
        for rows in (points, np.vstack([points, outliers]))
    )
    assert (dirty.values[1000:] == 0).all()
    assert error(dirty.values[:1000], clean.values) < 0.02


@both_schemes
def test_separate_clusters_each_get_their_own_rim(scheme):
    points = ball(1500)
    cloud = md.cloud_depth(np.vstack([points, 50 + points / 100]), alpha="normalized", scheme=scheme)
    np.testing.assert_allclose(cloud.values[:1500], cloud.values[1500:], rtol=1e-6)
    assert error(cloud.values[:1500], (1 - radius_of(points)) / np.sqrt(2 * np.pi)) < 0.06


def test_a_cluster_without_a_given_boundary_is_infinitely_deep():
    points = ball(200)
    with pytest.warns(md.MeshDepthWarning, match="200 of the 400 points"):
        cloud = md.cloud_depth(np.vstack([points, points + 50]), boundary="x < -0.8")
    assert np.isinf(cloud.values).tolist() == [False] * 200 + [True] * 200
    assert np.isinf(cloud([[0, 0], [50, 50]])).tolist() == [False, True]


def test_a_closed_shape_warns_that_it_has_no_rim():
    with pytest.warns(md.MeshDepthWarning, match="no rim"):
        cloud = md.cloud_depth(sphere(2000), 1)
    assert cloud.boundary.sum() == 1
    assert cloud.max_depth == pytest.approx(np.pi, rel=0.03)


@both_schemes
@pytest.mark.parametrize("count", [2, 3, 5, 12])
def test_tiny_clouds_have_finite_depths(scheme, count):
    values = md.cloud_depth(normal(count, 2), scheme=scheme).values
    assert np.isfinite(values).all()
    assert values.min() == 0


def test_the_order_of_the_rows_does_not_matter_and_they_are_left_alone():
    points = ball(500)
    reverse = md.cloud_depth(points[::-1]).values[::-1]
    np.testing.assert_array_equal(md.cloud_depth(points).values, reverse)
    np.testing.assert_array_equal(points, ball(500))
    assert points.flags.writeable


PRECOMPUTED = {"metric": "precomputed"}


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[0, 0], [1, np.nan]], {}, "row 1, column 1"),
        ([["a"], ["b"]], {}, "real numbers"),
        (np.zeros((2, 2, 2)), {}, "one row per point"),
        (np.zeros((0, 2)), {}, "at least 2"),
        (np.ones((9, 2)), {}, "1 distinct"),
        (sparse.eye_array(3), {}, "graph_depth"),
        (1e200 * ball(9), {}, "Rescale"),
        (1e-200 * ball(9), {}, "Rescale"),
        (ball(9), {"neighbors": 0}, "neighbors is 0"),
        (ball(9), {"dimension": 1.5}, "dimension is 1.5"),
        (ball(9), {"radius": -1}, "radius is -1"),
        (ball(9), {"radius": 1, "neighbors": 3}, "Give one"),
        (ball(9), {"scheme": "fast"}, "scheme is 'fast'"),
        (ball(9), {"metric": "crow"}, "metric 'crow'"),
        (ball(9), {"boundary": []}, "boundary"),
        (ball(9), {"density": -1}, "density"),
        (ball(9) ** 2, PRECOMPUTED, "square"),
        (-np.eye(2)[::-1], PRECOMPUTED, "negative"),
        (np.ones((2, 2)), PRECOMPUTED, "not similarities"),
        ([[0, 1], [2, 0]], PRECOMPUTED, "symmetric"),
        (1 - np.eye(2), {"boundary": "x > 0", **PRECOMPUTED}, "needs coordinates"),
    ],
)
def test_bad_input_is_refused(points, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.cloud_depth(points, **options)
