"""The dimension and the density of a sample, from the distances to nearest neighbors.

Among n samples of density ρ in d dimensions, the distance r to the j-th neighbor satisfies
E log(n ρ ω r^d) = ψ(j), with ω the volume of the unit ball and ψ the digamma function. The slope of this
relation gives d, and its intercept log ρ. Neither r^d nor ω is ever formed: both overflow for large d.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, gammaln

from meshdepth.arrays import Floats
from meshdepth.samples.metric import Neighbors


def default_neighbors(count: int) -> int:
    """Enough neighbors for the graph to stay connected and the schemes to converge: 4 ln n."""
    return max(1, min(round(4 * np.log(count)), count // 2))


def intrinsic_dimension(near: Neighbors, ceiling: int) -> int:
    """The median over the points of the rate at which the neighbors grow with their distance."""
    count = near.distances.shape[1]
    if count < 2:
        return 1
    # The nearest few are left out, since they see noise and near repeats rather than the manifold.
    ranks = digamma(np.arange(count // 4, count) + 1.0)
    ranks -= ranks.mean()
    slope = np.median(_logarithm(near.distances[:, count // 4 :]) @ ranks) / (ranks @ ranks)
    return ceiling if slope * ceiling <= 1 else max(1, round(1 / slope))


def log_density(
    near: Neighbors, counts: NDArray[np.intp], dimension: int, *, at_sites: bool = False
) -> Floats:
    """log ρ at the sites, or at new points, that have these neighbors. Sites weigh by their ``counts``."""
    radii = near.outer().distances
    ranks = np.arange(1.0, near.indices.shape[1] + 1)[-radii.shape[1] :]
    enclosed = np.cumsum(counts[near.indices], axis=1)[:, -radii.shape[1] :]
    mean_count = (enclosed + counts[:, None]) / (ranks + 1) if at_sites else enclosed / ranks
    log_ball = dimension / 2 * np.log(np.pi) - gammaln(dimension / 2 + 1)
    log_volumes = log_ball + dimension * _logarithm(radii)
    return (digamma(ranks) + np.log(mean_count) - log_volumes).mean(axis=1) - np.log(counts.sum())


def smoothed(near: Neighbors, at_points: Floats, at_sites: Floats) -> Floats:
    """Move each log ρ toward the mean of its neighbors', since cheapest paths seek out the dips of noise.

    It moves by at most two standard errors, so that an outlier stays thin.
    """
    noise = 2 / np.sqrt(near.indices.shape[1])
    return at_points + (at_sites[near.indices].mean(axis=1) - at_points).clip(-noise, noise)


def _logarithm(distances: Floats) -> Floats:
    """Distinct rows can be at distance zero, as parallel ones are in the cosine metric."""
    return np.log(np.maximum(distances, np.maximum(1e-9 * distances[:, -1:], 1e-300)))
