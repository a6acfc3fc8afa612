"""Recognize the distributions of SciPy and scikit-learn, and give each the form of a `Pdf`.

They are known by the names of their classes, since both libraries are slow to import.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.mixture import GaussianMixture
from meshdepth.density.pdf import RIM, Layout, Pdf, cholesky_factor, even_points, radial_points
from meshdepth.errors import DensityError

_LIBRARIES = ("scipy.", "sklearn.")
_NORMAL_QUARTILE_RANGE = 1.3489795003921634


def as_pdf(candidate: Any) -> Pdf | None:
    """The density of a distribution, or None if ``candidate`` is no distribution."""
    if isinstance(candidate, Pdf):
        return candidate
    if isinstance(candidate, GaussianMixture):
        return candidate._as_pdf()
    if isinstance(candidate, list | tuple):
        is_product = len(candidate) > 0 and hasattr(candidate[0], "support")
        return _independent([_Marginal.of(item) for item in candidate]) if is_product else None
    for kind in type(candidate).__mro__:
        if kind.__module__.startswith(_LIBRARIES) and kind.__name__ in _ADAPTERS:
            return _with_overrides(_ADAPTERS[kind.__name__](candidate), candidate)
    if hasattr(candidate, "support") and (hasattr(candidate, "pdf") or hasattr(candidate, "pmf")):
        return _independent([_Marginal.of(candidate)])
    if type(candidate).__module__.startswith("scipy.stats"):
        raise _no_density(candidate)
    return None


def _with_overrides(pdf: Pdf, source: Any) -> Pdf:
    """The adapters go by a distribution's parameters, but a subclass may have a density of its own."""
    for name in ("pdf", "evaluate", "__call__", "logpdf", "score_samples"):
        method = getattr(source, name, None)
        if callable(method) and not str(getattr(method, "__module__", "")).startswith(_LIBRARIES):
            break
    else:
        return pdf
    takes_columns = any(
        kind.__name__ in ("gaussian_kde", "dirichlet_frozen") for kind in type(source).__mro__
    )

    def evaluate(points: Floats) -> Floats:
        values = method(points.T if takes_columns else points)
        return np.exp(values) if name in ("logpdf", "score_samples") else values

    return replace(pdf, evaluate=evaluate)


def _no_density(candidate: Any) -> DensityError:
    name = getattr(getattr(candidate, "dist", None), "name", type(candidate).__name__)
    return DensityError(
        f"The distribution {name!r} is discrete, lacks its parameters, or has no density on points in space. "
        "Give a continuous distribution with its parameters, such as scipy.stats.gamma(2), "
        "or use cloud_depth on a sample."
    )


@dataclass(frozen=True)
class _Marginal:
    """A distribution on the line, in either of SciPy's two interfaces."""

    pdf: Callable[[Floats], Floats]
    quantile: Callable[[Floats], Floats]
    variance: Callable[[], float]
    support: Floats

    @classmethod
    def of(cls, source: Any) -> "_Marginal":
        is_discrete = any(kind.__name__ == "DiscreteDistribution" for kind in type(source).__mro__)
        lacks_parameters = getattr(source, "numargs", 0) > 0
        is_classic = hasattr(source, "ppf")
        is_continuous = hasattr(getattr(source, "dist", source), "pdf") and not is_discrete
        if not (is_continuous and (is_classic or hasattr(source, "icdf"))) or lacks_parameters:
            raise _no_density(source)
        support = np.array(source.support(), dtype=float)
        if support.shape != (2,) or not support[0] < support[1]:
            raise DensityError(
                f"The distribution's support is {support.tolist()}, so its parameters are invalid or are "
                "arrays. Give valid single numbers, and a list of distributions for independent coordinates."
            )
        if getattr(getattr(source, "dist", None), "name", None) == "vonmises":
            # It is periodic, and SciPy gives it the whole line.
            given = dict(zip(("kappa", "loc", "scale"), source.args, strict=False)) | source.kwds
            support = given.get("loc", 0) + given.get("scale", 1) * np.array([-np.pi, np.pi])
        if is_classic:
            return cls(source.pdf, source.ppf, source.var, support)
        return cls(source.pdf, source.icdf, source.variance, support)

    def landmarks(self, shares: Floats) -> Floats:
        try:
            return self.quantile(shares)
        except (ValueError, RuntimeError):  # SciPy's numerical inverse may fail far out in a tail.
            return self.quantile(shares.clip(0.005, 0.995))


def _independent(marginals: Sequence[_Marginal]) -> Pdf:
    dimension = len(marginals)

    def evaluate(points: Floats) -> Floats:
        factors = np.array([marginal.pdf(x) for marginal, x in zip(marginals, points.T, strict=True)])
        return np.where((factors == 0).any(axis=0), 0.0, factors.prod(axis=0))

    def layout() -> Layout:
        rim = 0.5 + (0.5 - RIM) * np.vstack([np.eye(dimension), -np.eye(dimension)])
        shares = np.vstack([even_points(128 * dimension, dimension), rim])
        landmarks = np.column_stack([m.landmarks(p) for m, p in zip(marginals, shares.T, strict=True)])
        quartiles = np.array([marginal.quantile(np.array([0.25, 0.75])) for marginal in marginals])
        grain = (np.diff(quartiles)[:, 0] / _NORMAL_QUARTILE_RANGE) ** 2
        variances = np.array([marginal.variance() for marginal in marginals])
        scatter = np.where(np.isfinite(variances), variances, grain)
        return Layout(landmarks, np.diag(grain), np.diag(scatter), np.array([m.support for m in marginals]))

    return Pdf(dimension, evaluate, layout)


def _normal(source: Any) -> Pdf:
    return GaussianMixture([source.mean], [source.cov])._as_pdf()


def _student(source: Any) -> Pdf:
    from scipy.special import fdtri

    factor = cholesky_factor(source.shape, "The shape of the t distribution")
    dimension, freedom = source.dim, source.df

    def layout() -> Layout:
        standard = radial_points(
            1024, dimension, lambda p: np.sqrt(dimension * fdtri(dimension, freedom, 1 - p))
        )
        inflation = freedom / (freedom - 2) if freedom > 2 else 1.0
        return Layout(source.loc + standard @ factor.T, source.shape, inflation * source.shape)

    return Pdf(dimension, source.pdf, layout)


def _dirichlet(source: Any) -> Pdf:
    """The density of all shares but the last. SciPy's own raises an error outside the simplex."""
    from scipy.special import gammaincinv, gammaln, xlogy

    concentrations, dimension = np.asarray(source.alpha, dtype=float), len(source.alpha) - 1
    log_volume = gammaln(concentrations).sum() - gammaln(concentrations.sum())

    def evaluate(points: Floats) -> Floats:
        shares = np.column_stack([points, 1 - points.sum(axis=1)])
        inside = np.exp(xlogy(concentrations - 1, shares.clip(0)).sum(axis=1) - log_volume)
        return np.where((shares > -1e-15).all(axis=1), inside, 0.0)

    def layout() -> Layout:
        amounts = gammaincinv(concentrations, even_points(1024, dimension + 1))
        mean = concentrations[:-1] / concentrations.sum()
        scatter = (np.diag(mean) - np.outer(mean, mean)) / (concentrations.sum() + 1)
        landmarks = amounts[:, :-1] / amounts.sum(axis=1, keepdims=True)
        return Layout(landmarks, np.eye(dimension), scatter, np.tile([0.0, 1.0], (dimension, 1)), True)

    return Pdf(dimension, evaluate, layout)


def _directional(source: Any) -> Pdf:
    """A density on the unit sphere, read in the direction of each point."""
    return Pdf(source.dim, lambda points: source.pdf(points / np.linalg.norm(points, axis=1, keepdims=True)))


def _scipy_kernel_sum(source: Any) -> Pdf:
    from meshdepth.density.kernel_sum import kernel_sum_pdf

    bandwidth = cholesky_factor(source.covariance, "The covariance of the kernel")
    return kernel_sum_pdf(np.asarray(source.dataset.T, dtype=float), source.weights, bandwidth, "gaussian")


def _sklearn_kernel_sum(source: Any) -> Pdf:
    from meshdepth.density.kernel_sum import kernel_sum_pdf

    _check_fitted(source)
    if source.metric not in ("euclidean", "l2"):
        return Pdf(source.n_features_in_, lambda points: np.exp(source.score_samples(points)))
    data, weights = np.asarray(source.tree_.data), source.tree_.sample_weight
    weights = np.ones(len(data)) if weights is None else np.asarray(weights)
    return kernel_sum_pdf(data, weights, source.bandwidth_ * np.eye(data.shape[1]), source.kernel)


def _sklearn_mixture(source: Any) -> Pdf:
    _check_fitted(source)
    covariances = source.covariances_
    if source.covariance_type == "tied":
        covariances = [covariances] * len(source.means_)
    elif source.covariance_type == "diag":
        covariances = [np.diag(variances) for variances in covariances]
    return GaussianMixture(source.means_, covariances, source.weights_)._as_pdf()


def _check_fitted(estimator: Any) -> None:
    if not hasattr(estimator, "n_features_in_"):
        raise DensityError(f"This {type(estimator).__name__} is not fitted. Call its fit method first.")


_ADAPTERS: dict[str, Callable[[Any], Pdf]] = {
    "multivariate_normal_frozen": _normal,
    "multivariate_t_frozen": _student,
    "dirichlet_frozen": _dirichlet,
    "vonmises_fisher_frozen": _directional,
    "gaussian_kde": _scipy_kernel_sum,
    "KernelDensity": _sklearn_kernel_sum,
    "BaseMixture": _sklearn_mixture,
}
