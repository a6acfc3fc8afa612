import numpy as np
import pytest
from scipy import special, stats
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KernelDensity

import meshdepth as md
from meshdepth.density.kernel_sum import PROFILES

NORMAL_PEAK = 1 / np.sqrt(8 * np.pi)  # the largest depth of the standard normal in the plane
TURN = np.array([[0.8, -0.6], [0.6, 0.8]])
MIXTURE = md.GaussianMixture([[0, 0], [0.3, 0.5]], [[0.09, 0.01], [0.04, 0.01]])


def worst_error(field, exact):
    """At the vertices and in the middle of the cells, over the largest depth."""
    points, (cells,) = field.mesh.points, field.mesh.cells
    middles = field.values[cells].mean(axis=1) - exact(points[cells].mean(axis=1))
    return max(np.abs(field.values - exact(points)).max(), np.abs(middles).max()) / field.max_depth


def normal_depth(points):
    return stats.norm.sf(np.linalg.norm(points, axis=1)) / (2 * np.pi) ** ((points.shape[1] - 1) / 2)


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm(),
        stats.norm(1e6, 1e-3),
        stats.norm(0, 1e-12),
        stats.norm(0, 1e12),
        stats.cauchy(),
        stats.t(0.3),
        stats.levy(),
        stats.lognorm(2),
        stats.expon(),
        stats.uniform(3, 0.7),
        stats.beta(0.5, 0.5, 0.1, 0.3),
        stats.gamma(0.1),
        stats.dgamma(0.5),
        stats.rv_histogram(([1, 0, 5, 2], [0, 1, 2, 2.1, 5]), density=False),
    ],
)
def test_the_quantile_depth_on_the_line(distribution):
    field = md.distribution_depth(distribution)
    assert (
        worst_error(field, lambda p: np.minimum(distribution.cdf(p[:, 0]), distribution.sf(p[:, 0]))) < 1e-3
    )


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipy_random_variables():
    field = md.distribution_depth(2 * stats.Normal() + 1)
    assert field([[3.0]]) == pytest.approx(stats.norm.sf(1), abs=1e-4)


@pytest.mark.parametrize(("dimension", "tolerance"), [(2, 0.005), (3, 0.02)])
def test_the_standard_normal(dimension, tolerance):
    field = md.distribution_depth(stats.multivariate_normal(np.zeros(dimension)))
    assert worst_error(field, normal_depth) < min(tolerance, 1.5 * field.report["error"] / field.max_depth)
    radius = stats.chi(dimension).ppf(0.8)
    assert field.region(level=normal_depth(radius * np.eye(dimension))[0]).mass == pytest.approx(
        0.8, abs=0.005
    )


def test_the_cauchy_distribution_in_the_plane():
    def exact(points):
        radii = np.linalg.norm(points, axis=1)
        return (1 - radii / np.hypot(1, radii)) / (2 * np.pi)

    field = md.distribution_depth(stats.multivariate_t([0, 0], df=1))
    assert worst_error(field, exact) < 0.005
    assert field([[1, 0], [0, 30]]) == pytest.approx(exact(np.array([[1, 0], [0, 30]])), abs=1e-4)


@pytest.mark.parametrize("thinness", [30, 1e5])
def test_a_needle_is_left_sideways(thinness):
    def exact(points):
        along, across = (points @ TURN).T
        return stats.norm.pdf(along) * stats.norm.sf(np.abs(across) * thinness)

    field = md.distribution_depth(md.GaussianMixture([[0, 0]], [TURN @ np.diag([1, thinness**-2]) @ TURN.T]))
    assert worst_error(field, exact) < 0.005
    assert len(field.values) < 50_000


@pytest.mark.parametrize(("offset", "width"), [([10, 0], 0.01), ([600, 800], 1), ([1e6, 0], 0.01)])
def test_components_far_apart_or_of_unlike_widths(offset, width):
    field = md.distribution_depth(md.GaussianMixture([[0, 0], offset], [1, width**2]))
    assert field([[0, 0], offset]) == pytest.approx(NORMAL_PEAK / 2 / np.array([1, width]), rel=0.01)
    assert len(field.centers()) == 2
    assert len(field.values) < 50_000


def test_a_light_mode_is_held_to_its_own_depth():
    field = md.distribution_depth(md.GaussianMixture([[0, 0, 0], [20, 0, 0]], 1, [0.95, 0.05]))
    assert field([[20, 0, 0]]) == pytest.approx(0.05 / (4 * np.pi), rel=0.02)


@pytest.mark.parametrize(("dimension", "tolerance"), [(1, 1e-7), (2, 2e-4)])
def test_a_tolerance(dimension, tolerance):
    field = md.distribution_depth(stats.multivariate_normal(np.zeros(dimension)), tolerance=tolerance)
    points = np.random.default_rng(0).normal(size=(3000, dimension)) * np.geomspace(1e-3, 5, 3000)[:, None]
    error = np.abs(field(points) - normal_depth(points)).max()
    assert error < min(1.5 * tolerance * field.max_depth, 2 * field.report["error"])


def test_a_tolerance_beyond_the_vertex_limit(monkeypatch):
    monkeypatch.setenv("MESHDEPTH_MAX_VERTICES", "2000")
    with pytest.warns(md.MeshDepthWarning, match="not reached"):
        assert md.distribution_depth(MIXTURE, tolerance=1e-4).max_depth == pytest.approx(0.5201, rel=0.05)


def test_a_dirichlet_distribution_lives_on_its_triangle():
    field = md.distribution_depth(stats.dirichlet([1, 1, 1]))
    assert (
        worst_error(field, lambda p: 2 * np.minimum(p.min(axis=1), (1 - p.sum(axis=1)) / np.sqrt(2))) < 0.005
    )


def test_independent_coordinates_with_a_narrow_bounded_one():
    field = md.distribution_depth([stats.uniform(0, 0.01), stats.cauchy()])
    assert (
        worst_error(field, lambda p: (0.5 - np.abs(100 * p[:, 0] - 0.5)) * stats.cauchy.pdf(p[:, 1])) < 0.005
    )


@pytest.mark.parametrize("kernel", PROFILES)
def test_kernel_estimates(kernel):
    model = KernelDensity(kernel=kernel, bandwidth=0.2).fit(np.random.default_rng(0).lognormal(size=(60, 1)))
    x = np.linspace(-3, 12, 15_001)[:, None]
    below = np.cumsum(np.exp(model.score_samples(x - 0.0005))) * 0.001
    np.testing.assert_allclose(md.distribution_depth(model)(x), np.minimum(below, 1 - below), atol=1e-3)


def test_a_kernel_estimate_of_thousands_of_points():
    estimate = stats.gaussian_kde(np.random.default_rng(0).standard_t(3, 5000))
    below = np.array([estimate.integrate_box_1d(-np.inf, x) for x in (-5, 0.2, 3)])
    assert md.distribution_depth(estimate)([[-5], [0.2], [3]]) == pytest.approx(
        np.minimum(below, 1 - below), abs=2e-4
    )


def test_a_fitted_mixture():
    model = GaussianMixture(covariance_type="spherical").fit(np.random.default_rng(0).normal(3, 2, (100, 2)))
    field = md.distribution_depth(model)
    assert field(model.means_) == pytest.approx(NORMAL_PEAK / np.sqrt(model.covariances_), rel=0.005)


def test_a_callable_is_not_rescaled_and_may_jump():
    field = md.distribution_depth(lambda p: 5.0 * (np.hypot(*p.T) < 1), bounds=[(-2, 3), (-1.5, 2)])
    assert worst_error(field, lambda p: 5 * (1 - np.hypot(*p.T)).clip(0)) < 0.005
    assert field.report["mass"] == pytest.approx(5 * np.pi, rel=0.005)


def test_a_formula_with_a_narrow_peak_and_a_custom_phi():
    field = md.distribution_depth("exp(-(x - 3)**2 * 1e4)", bounds=(-50, 50), phi=np.sqrt)
    assert field.max_depth == pytest.approx(np.sqrt(np.pi / 2) / 100, rel=1e-3)


@pytest.fixture(scope="module")
def invariant():
    return md.distribution_depth(MIXTURE, affine_invariant=True)


def test_the_affine_invariant_depth_survives_a_map_of_condition_1000(invariant):
    matrix = TURN @ np.diag([1000, 1]) @ TURN @ TURN
    moved = md.GaussianMixture(MIXTURE.means @ matrix.T + 5, matrix @ MIXTURE.covariances @ matrix.T)
    field = md.distribution_depth(moved, affine_invariant=True)
    points = invariant.mesh.points[::5]
    np.testing.assert_allclose(
        field(points @ matrix.T + 5), invariant.values[::5], atol=0.01 * field.max_depth
    )
    np.testing.assert_allclose(field.density, moved.pdf(field.mesh.points), rtol=1e-3)
    center = np.linalg.solve(matrix, field.centers()[0].point - 5)
    np.testing.assert_allclose(center, invariant.centers()[0].point, atol=0.02)


def test_a_callable_gets_its_covariance_by_integration(invariant):
    field = md.distribution_depth(MIXTURE.pdf, affine_invariant=True, bounds=[(-3, 3)] * 2)
    points = invariant.mesh.points[::5]
    np.testing.assert_allclose(field(points), invariant.values[::5], atol=0.01 * field.max_depth)


def test_any_normal_is_standard_once_whitened():
    factor = np.array([[30, 0], [5, 2.0]])
    field = md.distribution_depth(stats.multivariate_normal([0, 0], factor @ factor.T), affine_invariant=True)
    assert worst_error(field, lambda points: normal_depth(points @ np.linalg.inv(factor).T)) < 0.005
    whitened = field.mesh.points @ np.linalg.inv(factor).T
    radii = np.linalg.norm(whitened, axis=1, keepdims=True)
    body = (radii[:, 0] > 0.3) & (radii[:, 0] < 2)
    expected = -whitened[body] / radii[body] * np.exp(-(radii[body] ** 2) / 2) / (2 * np.pi)
    np.testing.assert_allclose(field.gradient[body] @ factor, expected, atol=0.005)


def test_size_is_the_length_of_the_edges_in_the_body():
    errors, probes = [], np.random.default_rng(0).normal(size=(1000, 2))
    for size in 20, 5:
        field = md.distribution_depth(md.GaussianMixture([[0, 0]], 100**2), size=size)
        ends = field.mesh.points[field.mesh.cells[0][:, :2]]
        lengths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)[np.linalg.norm(ends[:, 0], axis=1) < 200]
        assert 0.7 * size < lengths.mean() < 1.3 * size
        errors.append(np.abs(100 * field(100 * probes) - normal_depth(probes)).mean())
    assert errors[1] < errors[0] / 6


def test_size_and_grading_obey_the_vertex_limit(monkeypatch):
    with pytest.raises(md.MeshDepthError, match=r"size of 1e-06.*MESHDEPTH_MAX_VERTICES"):
        md.distribution_depth(MIXTURE, size=1e-6)
    monkeypatch.setenv("MESHDEPTH_MAX_VERTICES", "2000")
    with pytest.raises(md.MeshDepthError, match="MESHDEPTH_MAX_VERTICES"):
        md.distribution_depth(MIXTURE)


def test_a_pole_that_floats_cannot_resolve_is_reported():
    with pytest.warns(md.MeshDepthWarning, match="too sharp"):
        field = md.distribution_depth(stats.beta(0.12, 0.12))
    assert field.max_depth == pytest.approx(special.betainc(0.12, 0.12, 0.5), abs=0.02)


def test_a_saved_field_opens_again(invariant, tmp_path):
    invariant.save(tmp_path / "depth.vtu")
    loaded = md.load(tmp_path / "depth.vtu")
    assert loaded.report == invariant.report
    np.testing.assert_allclose(loaded.path([0.3, 0.4])[:, :2], invariant.path([0.3, 0.4]))


@pytest.mark.parametrize(
    ("distribution", "options", "message"),
    [
        (np.ones((5, 2)), {}, "use cloud_depth"),
        (stats.multivariate_normal(np.zeros(4)), {}, "4 dimensions"),
        (stats.vonmises_fisher([0, 0, 1], 2), {}, "mesh of that surface"),
        (np.exp, {}, "bounds="),
        (np.exp, {"bounds": (0, np.inf)}, "finite"),
        (np.exp, {"bounds": (1, 0)}, "finite"),
        (np.exp, {"bounds": [(0, 1)] * 2}, "one value per row"),
        (np.hypot, {"bounds": [(0, 1)] * 2}, "one row per point"),
        (np.log, {"bounds": (0.1, 2)}, "log-density"),
        (np.zeros_like, {"bounds": (0, 1)}, "integral is 0"),
        (MIXTURE, {"bounds": (0, 1)}, "2-dimensional"),
        (stats.expon(), {"bounds": (-2, -1)}, "outside the support"),
        (stats.norm(), {"size": 0}, "size is 0"),
        (stats.norm(), {"alpha": -1}, "alpha is -1"),
        (stats.norm(), {"affine_invariant": "no"}, "True or False"),
        (stats.norm(0, 1), {"phi": lambda density: -density}, "not negative"),
    ],
)
def test_bad_input_is_refused(distribution, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.distribution_depth(distribution, **options)
