import numpy as np
import pytest
from scipy import special, stats

import meshdepth as md


def cauchy_peak(alpha):
    return np.pi**-alpha * special.beta(0.5, alpha - 0.5) / 2


@pytest.mark.parametrize("alpha", [0.55, 0.75, 1, 3])
def test_the_cut_follows_the_cost(alpha):
    field = md.distribution_depth(stats.cauchy(), alpha=alpha)
    assert field.max_depth == pytest.approx(cauchy_peak(alpha), rel=5e-4)
    assert field.report["mass"] == pytest.approx(1, abs=5e-4)


def test_the_reported_tail_is_what_was_left_out():
    field = md.distribution_depth(stats.t(2))
    assert field.report["tail"] == pytest.approx(stats.t(2).sf(np.abs(field.mesh.points[:2]).min()), rel=0.05)


def test_a_small_alpha_moves_the_cut_out():
    field = md.distribution_depth(stats.norm(), alpha=0.02)
    assert field.max_depth == pytest.approx((2 * np.pi) ** -0.01 * np.sqrt(np.pi / 0.04), rel=5e-4)


def test_a_tail_too_long_to_follow_is_reported():
    with pytest.warns(md.MeshDepthWarning, match="tail is too long"):
        field = md.distribution_depth(stats.cauchy(), alpha=0.52)
    assert field.max_depth + field.report["tail"] == pytest.approx(cauchy_peak(0.52), rel=1e-3)


@pytest.mark.parametrize(
    ("distribution", "options"),
    [
        (stats.cauchy(), {"alpha": 0.5}),
        (stats.cauchy(), {"phi": np.sqrt}),
        (stats.multivariate_t([0, 0], df=1), {"alpha": 0.3}),
        (stats.norm(), {"alpha": 0}),
        (stats.norm(), {"phi": lambda density: density + 0.01}),
        (stats.beta(0.5, 0.5), {"alpha": 2}),
        ([stats.gamma(0.2), stats.norm()], {"alpha": 2}),
    ],
)
def test_a_divergent_integral_is_refused(distribution, options):
    with pytest.raises(md.MeshDepthError, match="diverges"):
        md.distribution_depth(distribution, **options)


def test_bounds_cut_a_divergent_tail():
    field = md.distribution_depth(stats.cauchy(), alpha=0.5, bounds=(-100, 100))
    assert field.max_depth == pytest.approx(np.arcsinh(100) / np.sqrt(np.pi), rel=1e-3)


def test_a_tail_that_diverges_only_along_the_axes_has_a_depth():
    # From the origin, the diagonal costs the integral of √2 / (π (1 + t²)).
    field = md.distribution_depth([stats.cauchy()] * 2, alpha=0.5)
    assert field.max_depth == pytest.approx(np.sqrt(0.5), rel=0.005)


def test_bounded_supports_keep_their_edge():
    field = md.distribution_depth(stats.uniform(3, 2))
    assert (field.mesh.points.min(), field.mesh.points.max(), field.report["tail"]) == (3, 5, 0)
    assert md.distribution_depth(stats.expon(7)).mesh.points.min() == 7
