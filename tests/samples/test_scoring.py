import numpy as np
import pytest
from scipy import stats

import meshdepth as md
from meshdepth.samples.scoring import score_classes
from tests.samples.shapes import normal, radius_of


def test_depth_in_a_class_is_the_distance_to_the_other_class_when_the_density_is_uniform():
    X = np.random.default_rng(0).uniform(-1, 1, (4000, 2))
    depth, outlier = score_classes(X, labels=np.where(X[:, 0] < 0, "left", "right"))
    assert np.abs(depth - np.abs(X[:, 0]) / np.sqrt(2)).mean() < 0.05
    assert np.abs(X[outlier, 0]).max() < 0.1
    assert outlier[X[:, 0] < 0].mean() == pytest.approx(0.05, abs=0.001)


def test_classes_far_apart_have_finite_depths_and_a_wrong_label_is_the_shallowest():
    blob = normal(400, 2)
    X, labels = np.vstack([blob, blob + 30]), np.repeat([0, 1], 400)
    labels[-1] = 0
    depth, outlier = score_classes(X, labels=labels)
    assert np.isfinite(depth).all()
    assert depth[labels == 0].min() == depth[-1]
    assert outlier[-1]
    assert stats.spearmanr(depth[:400], -radius_of(blob)).statistic > 0.5


def test_a_class_of_one_row_has_depth_zero():
    depth, outlier = score_classes(normal(30, 2), labels=["rare"] + ["common"] * 29)
    assert depth[0] == 0 < depth[1:].min()
    assert not outlier[0]


@pytest.mark.parametrize(
    ("X", "labels", "message"),
    [
        (normal(1, 2), [0], "at least two"),
        (normal(4, 2), ["a"] * 4, "'a'"),
        (normal(4, 2), [0, 1], "one per row"),
    ],
)
def test_bad_input_is_refused(X, labels, message):
    with pytest.raises(md.MeshDepthError, match=message):
        score_classes(X, labels=labels)


def test_a_row_far_from_every_class_is_the_shallowest_of_its_own():
    X = normal(200, 3)
    labels = X[:, 0] > 0
    X[0, 1] = 60
    depth, outlier = score_classes(X, labels=labels)
    assert depth.argmin() == 0
    assert outlier[0]
