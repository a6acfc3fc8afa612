import numpy as np
import pytest
from scipy import stats

import meshdepth as md

POINTS = np.random.default_rng(0).normal(size=(50, 2))
TILTED = [[2.0, -0.5], [-0.5, 1.0]]


@pytest.mark.parametrize(
    ("covariances", "matrices"),
    [
        ([TILTED, np.eye(2)], [TILTED, np.eye(2)]),
        (TILTED, [TILTED, TILTED]),
        ([[1, 2], [3, 4]], [np.diag([1, 2]), np.diag([3, 4])]),
        ([2, 3], [2 * np.eye(2), 3 * np.eye(2)]),
        (0.5, [0.5 * np.eye(2)] * 2),
    ],
)
def test_every_form_of_covariance_matches_scipy(covariances, matrices):
    means = [[0, 0], [1, 2]]
    first, second = (
        stats.multivariate_normal(*pair).pdf(POINTS) for pair in zip(means, matrices, strict=True)
    )
    mixture = md.GaussianMixture(means, covariances, [1, 3])
    np.testing.assert_allclose(mixture.pdf(POINTS), first / 4 + 3 * second / 4)


def test_flat_means_are_components_on_the_line():
    x = np.linspace(-3, 8, 20)
    expected = (stats.norm(0, 1).pdf(x) + stats.norm(5, 2).pdf(x)) / 2
    np.testing.assert_allclose(md.GaussianMixture([0, 5], [1, 4]).pdf(x), expected)


def test_coordinates_may_have_very_different_units():
    mixture = md.GaussianMixture([[0, 0]], [np.diag([1e-18, 1e18])])
    assert mixture.pdf([1e-9, 0]) == pytest.approx(np.exp(-0.5) / (2 * np.pi))


def test_the_inputs_are_copied():
    means, covariances = np.zeros((1, 2)), np.eye(2)[None]
    mixture = md.GaussianMixture(means, covariances)
    means += 1
    covariances *= 2
    assert mixture.pdf([0, 0]) == pytest.approx(1 / (2 * np.pi))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([], 1), "one row per component"),
        (([[0, np.nan]], 1), "finite"),
        (([[0, 0]], [[[1, 1], [1, 1]]]), "positive definite"),
        (([[0, 0]], [[[1, 0.5], [0, 1]]]), "symmetric"),
        (([0, 1], [1, -1]), "component 1"),
        (([0, 0], np.eye(2)), "2 component.s. in 1D"),
        (([[0, 0], [1, 1]], [[2, 1], [1, 2]]), "could be meant"),
        (([0, 1], 1, [1, -1]), "non-negative"),
        (([0, 1], 1, [1]), "Give 2"),
    ],
)
def test_bad_parameters_are_refused(arguments, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.GaussianMixture(*arguments)
