"""One form for every distribution: its density, and what a mesher needs to know about it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import DataError, DensityError

# The probability that the landmarks may leave beyond them, on each side.
RIM = 2e-5


@dataclass(frozen=True, eq=False)
class Layout:
    """Where a distribution lies, and on what scale.

    Attributes
    ----------
    landmarks : ndarray, shape (q, d)
        Points that visit every mode and reach into every tail.
    grain : ndarray, shape (d, d)
        A covariance with the shape of the features, such as that of a typical component.
    scatter : ndarray, shape (d, d)
        The covariance, or where that is infinite another scatter matrix.
    support : ndarray, shape (d, 2), or None
        The least and greatest value of each coordinate, which may be infinite. None is all of space.
    is_simplex : bool
        Whether the support is the unit simplex, and not the whole of that box.
    """

    landmarks: Floats
    grain: Floats
    scatter: Floats
    support: Floats | None = None
    is_simplex: bool = False


@dataclass(frozen=True, eq=False)
class Pdf:
    """A density on ``dimension`` coordinates. ``layout`` is None if it cannot say where it lies."""

    dimension: int
    evaluate: Callable[[Floats], ArrayLike]
    layout: Callable[[], Layout] | None = None

    def __call__(self, points: ArrayLike) -> Floats:
        """The density at points of shape (q, dimension), as an array of shape (q,)."""
        rows = as_floats(points, "The points", DataError)
        if rows.ndim < 2 and (self.dimension == 1 or rows.size == self.dimension):
            rows = rows.reshape(-1, self.dimension)
        if rows.ndim != 2 or rows.shape[1] != self.dimension:
            raise DensityError(
                f"The distribution is {self.dimension}-dimensional, but the points have shape {rows.shape}. "
                f"Give one row per point and {self.dimension} column(s)."
            )
        if len(rows) == 0:
            return np.empty(0)
        with np.errstate(all="ignore"):
            values = as_floats(self.evaluate(rows), "The values of the density", DensityError)
        if values.shape != () and values.squeeze().shape != rows[:, 0].squeeze().shape:
            raise DensityError(
                f"The density gave shape {values.shape} for points of shape {rows.shape}. "
                "It must give one value per row."
            )
        return np.full(len(rows), values.reshape(-1))


def cholesky_factor(covariance: Floats, what: str) -> Floats:
    """The lower triangular L with L Lᵀ = ``covariance``, which must be symmetric and positive definite."""
    variances = np.diag(covariance)
    if np.isfinite(covariance).all() and (variances > 0).all():
        # Judged on the correlations, so that the units of the coordinates do not matter.
        deviations = np.sqrt(variances)
        correlations = covariance / np.outer(deviations, deviations)
        if (
            np.allclose(correlations, correlations.T, atol=1e-6)
            and np.linalg.eigvalsh(correlations)[0] > 1e-14
        ):
            return deviations[:, None] * np.linalg.cholesky(correlations)
    raise DensityError(
        f"{what} is {covariance.tolist()}, which is not symmetric and positive definite. A singular "
        "distribution has no density: drop the coordinates that are constant or follow from the others."
    )


def even_points(count: int, dimension: int) -> Floats:
    """Points spread evenly through the open unit cube, by an additive recurrence with irrational steps."""
    steps = np.sqrt([2.0, 3.0, 5.0, 7.0][:dimension])
    return np.mod(0.5 + np.outer(np.arange(1, count + 1), steps), 1, dtype=np.float64)


def radial_points(count: int, dimension: int, radius_beyond: Callable[[Floats], Floats]) -> Floats:
    """The origin, an even sample of a radial distribution, and a shell at its rim.

    ``radius_beyond(p)`` is the radius that leaves the probability p outside.
    """
    from scipy.special import ndtri

    cube = even_points(count, dimension + 1)
    directions = ndtri(cube[:, 1:])
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    shares = np.concatenate([np.full(count // 8, RIM), cube[count // 8 :, 0]])
    return np.vstack([np.zeros(dimension), directions * radius_beyond(shares)[:, None]])


def normal_points(count: int, dimension: int) -> Floats:
    """`radial_points` of the standard normal distribution."""
    from scipy.special import chdtri

    return radial_points(count, dimension, lambda share: np.sqrt(chdtri(dimension, share)))
