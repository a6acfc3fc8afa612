"""ROC AUC of ``EikonalDepth`` beside other outlier detectors, as a Markdown table.

Every detector is fitted to the contaminated sample and scores that same sample. The peers get
standardized columns. Each figure is the mean over ten draws.

    python benchmarks/outliers.py
"""

from functools import partial

import numpy as np
from scipy.spatial import KDTree
from sklearn import datasets
from sklearn.covariance import EmpiricalCovariance
from sklearn.ensemble import IsolationForest
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import LocalOutlierFactor
from sklearn.preprocessing import scale

import meshdepth as md


def with_uniform_outliers(inliers, generator):
    """Add 3% of points from the bounding box widened by 0.5, each at least 0.1 from every inlier."""
    count = round(0.03 * len(inliers))
    candidates = generator.uniform(inliers.min(axis=0) - 0.5, inliers.max(axis=0) + 0.5, (20 * count, 2))
    return inliers, candidates[KDTree(inliers).query(candidates)[0] >= 0.1][:count]


def two_moons(seed):
    inliers = datasets.make_moons(3000, noise=0.05, random_state=seed)[0]
    return with_uniform_outliers(inliers, np.random.default_rng(seed))


def two_rings(seed):
    inliers = datasets.make_circles(3000, noise=0.05, factor=0.5, random_state=seed)[0]
    return with_uniform_outliers(inliers, np.random.default_rng(seed))


def one_class(load, seed, label=None):
    """One class, each in turn unless ``label`` is given, with 5% as many rows of the others."""
    X, y = load(return_X_y=True)
    is_inlier = y == (seed % (y.max() + 1) if label is None else label)
    count = int(np.ceil(0.05 * is_inlier.sum()))
    return X[is_inlier], np.random.default_rng(seed).permutation(X[~is_inlier])[:count]


SAMPLES = {
    "two moons": two_moons,
    "two rings": two_rings,
    "iris": partial(one_class, datasets.load_iris),
    "wine": partial(one_class, datasets.load_wine),
    "breast cancer": partial(one_class, datasets.load_breast_cancer, label=1),
    "digits": partial(one_class, datasets.load_digits),
}

# Each gives a score that is low for an outlier.
DETECTORS = {
    "EikonalDepth": lambda X: md.EikonalDepth().fit(X).depth_,
    "with `affine_invariant=False`": lambda X: md.EikonalDepth(affine_invariant=False).fit(scale(X)).depth_,
    "Isolation Forest": lambda X: IsolationForest(random_state=0).fit(X).score_samples(X),
    "LOF": lambda X: LocalOutlierFactor().fit(scale(X)).negative_outlier_factor_,
    "Mahalanobis depth": lambda X: 1 / (1 + EmpiricalCovariance().fit(scale(X)).mahalanobis(scale(X))),
}


def auc(detector, inliers, outliers):
    scores = detector(np.vstack([inliers, outliers]))
    return roc_auc_score(np.arange(len(scores)) < len(inliers), scores)


def measure(draws=10):
    """The mean AUC, by sample and by detector."""
    return {
        sample: {
            name: float(np.mean([auc(detector, *draw(seed)) for seed in range(draws)]))
            for name, detector in DETECTORS.items()
        }
        for sample, draw in SAMPLES.items()
    }


if __name__ == "__main__":
    print("| data |", " | ".join(DETECTORS), "|")
    print("|---" * (len(DETECTORS) + 1) + "|")
    for sample, figures in measure().items():
        best = max(round(figure, 4) for figure in figures.values())
        cells = [f"**{x:.4f}**" if round(x, 4) == best else f"{x:.4f}" for x in figures.values()]
        print(f"| {sample} |", " | ".join(cells), "|")
