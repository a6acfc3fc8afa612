import subprocess
import sys

import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture
from sklearn.neighbors import KernelDensity

import meshdepth as md
from meshdepth.density.distributions import as_pdf
from meshdepth.density.kernel_sum import PROFILES

DATA = np.random.default_rng(0).normal(size=(200, 3)) @ [[1, 0.5, 0], [0, 1, 0.3], [0, 0, 0.5]]
WEIGHTS = np.linspace(1, 3, len(DATA))
POINTS = DATA[:40] + 0.1


@pytest.mark.parametrize("covariance_type", ["full", "tied", "diag", "spherical"])
def test_sklearn_mixtures(covariance_type):
    model = GaussianMixture(3, covariance_type=covariance_type, random_state=0).fit(DATA)
    np.testing.assert_allclose(as_pdf(model)(POINTS), np.exp(model.score_samples(POINTS)))


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("kernel", PROFILES)
def test_sklearn_kernels(kernel, dimension):
    model = KernelDensity(kernel=kernel, bandwidth=0.7).fit(DATA[:, :dimension], sample_weight=WEIGHTS)
    points = POINTS[:, :dimension]
    expected = np.exp(model.score_samples(points))
    if (kernel, dimension) == ("cosine", 2):  # scikit-learn's own does not integrate to one.
        lone = KernelDensity(kernel=kernel).fit([[0, 0]])
        expected *= 1 / (4 - 8 / np.pi) / np.exp(lone.score_samples([[0, 0]]))
    np.testing.assert_allclose(as_pdf(model)(points), expected, rtol=1e-6)


def test_scipy_kernel_estimate():
    estimate = stats.gaussian_kde(DATA.T, weights=WEIGHTS)
    np.testing.assert_allclose(as_pdf(estimate)(POINTS), estimate(POINTS.T))


@pytest.mark.parametrize("family", [stats.multivariate_normal, stats.multivariate_t])
def test_scipy_multivariate(family):
    distribution = family([1, 0, 0], np.cov(DATA.T))
    np.testing.assert_allclose(as_pdf(distribution)(POINTS), distribution.pdf(POINTS))
    assert as_pdf(distribution)(POINTS[:1]).shape == (1,)


def test_a_list_is_a_product_of_independent_coordinates():
    expected = stats.t(3).pdf(POINTS[:, 0]) * stats.expon.pdf(POINTS[:, 1])
    np.testing.assert_allclose(as_pdf([stats.t(3), stats.expon])(POINTS[:, :2]), expected)


def test_dirichlet_drops_the_last_share_and_is_zero_outside():
    distribution = stats.dirichlet([2, 3, 4])
    values = as_pdf(distribution)([[0.2, 0.3], [0.8, 0.8]])
    np.testing.assert_allclose(values, [distribution.pdf([0.2, 0.3, 0.5]), 0])


@pytest.mark.parametrize(
    ("candidate", "message"),
    [
        (stats.poisson(3), "'poisson' is discrete"),
        (stats.multinomial(3, [0.5, 0.5]), "discrete"),
        (stats.wishart(3, np.eye(2)), "no density on points"),
        (stats.gamma, "lacks its parameters"),
        ([stats.norm(), 3], "Give a continuous distribution"),
        (stats.norm(0, -1), "invalid"),
        (stats.norm([0, 1]), "arrays"),
        (stats.multivariate_normal([0, 0], np.ones((2, 2)), allow_singular=True), "singular"),
        (KernelDensity(), "not fitted"),
        (GaussianMixture(), "not fitted"),
    ],
)
def test_what_has_no_density_is_refused(candidate, message):
    with pytest.raises(md.MeshDepthError, match=message):
        as_pdf(candidate)


def test_points_of_another_dimension_are_refused():
    with pytest.raises(md.MeshDepthError, match="1-dimensional"):
        as_pdf(stats.norm())(POINTS)


def test_other_densities_are_passed_over_without_heavy_imports():
    script = (
        "import sys, numpy; from meshdepth.density.distributions import as_pdf\n"
        "assert not any(as_pdf(x) for x in [None, 1, 'x', [], [1, 2], {}, numpy.ones(3), len])\n"
        "assert not {'scipy.stats', 'sklearn'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_subclass_keeps_its_own_density():
    class Folded(stats.gaussian_kde):
        def evaluate(self, points):
            return (super().evaluate(points) + super().evaluate(-points)) * (points[0] >= 0)

    class Halved(KernelDensity):
        def score_samples(self, X):
            return super().score_samples(X) - np.log(2)

    folded, halved = Folded(np.abs(DATA.T)), Halved().fit(DATA)
    np.testing.assert_allclose(as_pdf(folded)(POINTS), folded.evaluate(POINTS.T))
    np.testing.assert_allclose(as_pdf(halved)(POINTS), np.exp(halved.score_samples(POINTS)))


@pytest.mark.parametrize(("law", "middle"), [(stats.vonmises(2), 0), (stats.vonmises(kappa=0.5, loc=3), 3)])
def test_von_mises_has_one_period(law, middle):
    field = md.distribution_depth(law)
    np.testing.assert_allclose(
        field([middle - 1, middle, middle + 4]), [law.cdf(middle - 1), 0.5, 0], atol=1e-3
    )
