"""A mixture of Gaussians in any dimension."""

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats, frozen
from meshdepth.density.pdf import Layout, Pdf, cholesky_factor, normal_points
from meshdepth.errors import DensityError


class GaussianMixture:
    """A weighted sum of k normal distributions in d dimensions.

    Parameters
    ----------
    means : array_like, shape (k, d)
        One row per component. A flat list gives k components on the line.
    covariances : array_like
        A matrix per component, shape (k, d, d); a variance per component and coordinate, (k, d);
        a variance per component, (k,); or one matrix or one variance for all.
    weights : array_like, shape (k,), optional
        Relative weights, which are scaled to sum to one. Equal by default.

    Attributes
    ----------
    means : ndarray, shape (k, d)
    covariances : ndarray, shape (k, d, d)
    weights : ndarray, shape (k,)
    """

    def __init__(self, means: ArrayLike, covariances: ArrayLike, weights: ArrayLike | None = None) -> None:
        self.means = frozen(_checked_means(means))
        self.covariances = frozen(_as_matrices(covariances, *self.means.shape))
        self.weights = frozen(_checked_weights(weights, len(self.means)))
        self._factors()

    def pdf(self, points: ArrayLike) -> Floats:
        """Evaluate the density.

        Parameters
        ----------
        points : array_like, shape (q, d)

        Returns
        -------
        ndarray, shape (q,)
        """
        return self._as_pdf()(points)

    def __repr__(self) -> str:
        count, dimension = self.means.shape
        return f"<GaussianMixture: {count} component{'s' * (count != 1)} in {dimension}D>"

    def _as_pdf(self) -> Pdf:
        factors = self._factors()
        whitenings = np.linalg.inv(factors)
        log_volumes = np.log(np.sqrt(2 * np.pi) * np.diagonal(factors, axis1=1, axis2=2)).sum(axis=1)
        components = list(zip(self.weights, self.means, whitenings, log_volumes, strict=True))

        def evaluate(points: Floats) -> Floats:
            total = np.zeros(len(points))
            for weight, mean, whitening, log_volume in components:
                offsets = (points - mean) @ whitening.T
                total += weight * np.exp(-np.einsum("ij,ij->i", offsets, offsets) / 2 - log_volume)
            return total

        return Pdf(self.means.shape[1], evaluate, self._layout)

    def _factors(self) -> Floats:
        numbered = enumerate(self.covariances)
        return np.array(
            [cholesky_factor(matrix, f"The covariance of component {i}") for i, matrix in numbered]
        )

    def _layout(self) -> Layout:
        present = self.weights > 0
        weights, means, covariances = self.weights[present], self.means[present], self.covariances[present]
        factors, dimension = self._factors()[present], means.shape[1]
        standard = normal_points(max(32, 1024 // len(means)), dimension)
        landmarks = means + np.einsum("kij,qj->qki", factors, standard)
        # Each component counts by its shape alone, however wide it is.
        widths = np.exp(np.log(np.diagonal(factors, axis1=1, axis2=2)).mean(axis=1))
        grain = np.tensordot(weights / widths**2, covariances, 1) * np.exp(2 * weights @ np.log(widths))
        offsets = means - weights @ means
        scatter = np.tensordot(weights, covariances, 1) + (weights * offsets.T) @ offsets
        return Layout(landmarks.reshape(-1, dimension), grain, scatter)


def _checked_means(means: ArrayLike) -> Floats:
    array = np.array(as_floats(means, "The means", DensityError), ndmin=1)
    if array.ndim > 2 or array.size == 0:
        raise DensityError(f"The means have shape {array.shape}. Give one row per component.")
    if not np.isfinite(array).all():
        raise DensityError(f"The means hold {array[~np.isfinite(array)][0]}. Give finite numbers.")
    return array.reshape(len(array), -1)


def _as_matrices(covariances: ArrayLike, count: int, dimension: int) -> Floats:
    array = as_floats(covariances, "The covariances", DensityError)
    if array.shape == (count, dimension, dimension):
        return array.copy()
    is_shared, is_diagonal = array.shape == (dimension, dimension), array.shape == (count, dimension)
    if is_shared and is_diagonal and dimension > 1:
        is_shared, is_diagonal = np.allclose(array, array.T, atol=0), bool((array > 0).all())
        if is_shared == is_diagonal:
            raise DensityError(
                f"The covariances {array.tolist()} could be meant as one matrix for all components, or as "
                f"the variances of each. Give a matrix per component, shape {(count, dimension, dimension)}."
            )
    if is_shared:
        return np.tile(array, (count, 1, 1))
    if is_diagonal or array.shape in [(), (count,)]:
        variances = np.broadcast_to(array.T, (dimension, count)).T
        return np.array([np.diag(row) for row in variances])
    raise DensityError(
        f"The covariances have shape {array.shape}, but the means give {count} component(s) in {dimension}D. "
        f"Give one row of means and one matrix per component, shape {(count, dimension, dimension)}."
    )


def _checked_weights(weights: ArrayLike | None, count: int) -> Floats:
    array = np.ones(count) if weights is None else as_floats(weights, "The weights", DensityError)
    if array.shape != (count,) or not ((array >= 0).all() and 0 < array.sum() < np.inf):
        raise DensityError(
            f"The weights are {array.tolist()}. Give {count} finite, non-negative number(s), not all zero."
        )
    return array / array.sum()
