"""Detectors that release 0.1.0 pickled load and score as they did."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("columns", [2, 6])
def test_a_stored_detector_scores_as_it_did(test_data, columns):
    folder = test_data / "release_1"
    detector = pickle.loads((folder / f"detector_{columns}.pickle").read_bytes())  # noqa: S301 - our own
    with np.load(folder / "scores.npz") as stored:
        rows, scores = stored[f"rows_{columns}"], stored[f"scores_{columns}"]
    np.testing.assert_allclose(detector.score_samples(rows), scores, rtol=1e-9)
    np.testing.assert_array_equal(detector.predict(rows), np.where(scores < detector.offset_, -1, 1))
    assert clone(detector).domain is None
    if columns == 2:
        assert detector.centers()[0].depth == pytest.approx(detector.depth_.max(), rel=0.05)
