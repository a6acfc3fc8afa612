"""ROC AUC of ``EikonalDepth`` beside other outlier detectors, written into docs/data.md.

Every detector is fitted to the contaminated sample and scores that same sample. The file holds
``NAME/X`` and ``NAME/y`` for each set, with y = 1 for an outlier.

    python benchmarks/outliers.py outliers.npz
"""

import sys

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


# Each gives a score that is low for an outlier.
DETECTORS = {
    "EikonalDepth": lambda X: md.EikonalDepth().fit(X).depth_,
    "Isolation Forest": lambda X: IsolationForest(random_state=0).fit(X).score_samples(X),
    "LOF": lambda X: LocalOutlierFactor().fit(scale(X)).negative_outlier_factor_,
    "Mahalanobis depth": lambda X: 1 / (1 + EmpiricalCovariance().fit(scale(X)).mahalanobis(scale(X))),
}


def auc(detector, inliers, outliers):
    scores = detector(np.vstack([inliers, outliers]))
    return roc_auc_score(np.arange(len(scores)) < len(inliers), scores)


def measure(path, most_columns=np.inf, names=tuple(DETECTORS)):
    """By set: its shape, and the AUC of each of these detectors."""
    with np.load(path) as arrays:
        sets = {
            key[:-2]: (arrays[key].astype(float), arrays[key[:-1] + "y"]) for key in arrays if key[-1] == "X"
        }
    return {
        title: (X.shape, [roc_auc_score(y, -DETECTORS[name](X)) for name in names])
        for title, (X, y) in sorted(sets.items(), key=lambda item: item[1][0].shape[1])
        if X.shape[1] <= most_columns
    }


def row(title, size, figures):
    cells = [f"{figure:.3f}" for figure in figures]
    return [title, size, *(f"**{cell}**" if cell == max(cells) else cell for cell in cells)]


if __name__ == "__main__":
    from pages import markdown, write_table

    results = measure(sys.argv[1])
    rows = [row(title, "{:,} × {:,}".format(*shape), figures) for title, (shape, figures) in results.items()]
    rows.append(row("**mean**", "", np.mean([figures for _, figures in results.values()], axis=0)))
    for draw in two_moons, two_rings:
        figures = [
            np.mean([auc(detector, *draw(seed)) for seed in range(10)]) for detector in DETECTORS.values()
        ]
        rows.append(row(draw.__name__.replace("_", " "), "3,090 × 2", figures))
    write_table("data.md", "outliers", markdown(["data", "rows × columns", *DETECTORS], rows))
