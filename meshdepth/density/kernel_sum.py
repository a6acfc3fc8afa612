"""Kernel density estimates, summed directly.

scikit-learn's tree sum is slow, and far from the data it gives rounding noise, which would pass for a
heavy tail.
"""

from collections.abc import Callable
from math import lgamma, log, pi

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.pdf import RIM, Layout, Pdf, even_points, radial_points
from meshdepth.runtime.threads import in_ranges

# Each profile takes the squared distance in bandwidths.
PROFILES: dict[str, Callable[[Floats], Floats]] = {
    "gaussian": lambda square: _decay(square / -2),
    "exponential": lambda square: _decay(-np.sqrt(square)),
    "tophat": lambda square: 1.0 * (square < 1),
    "epanechnikov": lambda square: np.maximum(1 - square, 0),
    "linear": lambda square: np.maximum(1 - np.sqrt(square), 0),
    "cosine": lambda square: np.cos(pi / 2 * np.sqrt(square), out=np.zeros_like(square), where=square < 1),
}
_PAIRS_PER_BLOCK = 1 << 15
_MOST_LANDMARKS = 8192


def kernel_sum_pdf(data: Floats, weights: Floats, bandwidth: Floats, kernel: str) -> Pdf:
    """The sum of kernels on the rows of ``data``. The matrix ``bandwidth`` maps the unit kernel to each."""
    from scipy.spatial.distance import cdist

    dimension, weights = data.shape[1], weights / weights.sum()
    mean, whitening = weights @ data, np.linalg.inv(bandwidth)
    centers = (data - mean) @ whitening.T
    log_sphere = log(2) + dimension / 2 * log(pi) - lgamma(dimension / 2)
    log_volume = log_sphere + _log_moment(kernel, dimension) + np.linalg.slogdet(bandwidth)[1]
    block = max(1, _PAIRS_PER_BLOCK // len(data))

    def evaluate(points: Floats) -> Floats:
        whitened, sums = (points - mean) @ whitening.T, np.empty(len(points))

        def add_up(start: int, stop: int) -> None:
            for first in range(start, stop, block):
                rows = slice(first, min(first + block, stop))
                sums[rows] = PROFILES[kernel](cdist(whitened[rows], centers, "sqeuclidean")) @ weights

        in_ranges(add_up, len(points), least_share=64 * block)
        return np.exp(np.log(sums) - log_volume)

    def layout() -> Layout:
        directions = radial_points(256, dimension, np.ones_like)[1:]
        outermost = centers[[np.argmax(centers @ direction) for direction in directions]]
        rim = outermost + _reach(kernel, dimension) * directions
        chosen = np.arange(len(data))
        if len(data) > _MOST_LANDMARKS:
            chosen = np.searchsorted(np.cumsum(weights), even_points(_MOST_LANDMARKS, 1)[:, 0])
        variance = np.exp(_log_moment(kernel, dimension + 2) - _log_moment(kernel, dimension)) / dimension
        grain = variance * bandwidth @ bandwidth.T
        scatter = grain + (weights * (data - mean).T) @ (data - mean)
        return Layout(np.vstack([data[chosen], mean + rim @ bandwidth.T]), grain, scatter)

    return Pdf(dimension, evaluate, layout)


def _decay(exponents: Floats) -> Floats:
    """The exponential, in place. It stops short of subnormal numbers, which are slow."""
    values = np.exp(np.maximum(exponents, -600, out=exponents), out=exponents)
    values[values < 1e-260] = 0
    return values


def _log_moment(kernel: str, power: int) -> float:
    """The logarithm of the integral of profile(r²) r^(power − 1) over r > 0."""
    if kernel == "gaussian":
        return (power / 2 - 1) * log(2) + lgamma(power / 2)
    if kernel == "exponential":
        return lgamma(power)
    nodes, weights = np.polynomial.legendre.leggauss(power // 2 + 16)
    radii = (nodes + 1) / 2
    return log(weights @ (PROFILES[kernel](radii**2) * radii ** (power - 1)) / 2)


def _reach(kernel: str, dimension: int) -> float:
    """The radius, in bandwidths, that holds all but a negligible part of a kernel."""
    from scipy.special import chdtri, gammainccinv

    reaches = {"gaussian": np.sqrt(chdtri(dimension, RIM)), "exponential": gammainccinv(dimension, RIM)}
    return float(reaches.get(kernel, 1.0))
