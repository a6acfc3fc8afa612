"""The eikonal depth as a scikit-learn outlier detector."""

from collections.abc import Callable
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from meshdepth.arrays import Floats
from meshdepth.density.cost import cost_function
from meshdepth.errors import DataError, OptionError
from meshdepth.samples.kernel_model import KernelModel, plan_grid
from meshdepth.samples.metric import Sites, column_names
from meshdepth.samples.neighbor_model import GraphOptions, NeighborModel, checked_count
from meshdepth.samples.whitening import fit_frame

CONTAMINATION = 0.05

# The thinnest samples are boundary wherever they lie, or a hole in the data would be its deepest part.
_THIN_SHARE = 0.05
# Every path goes on a little past the boundary, which keeps the samples out there in order. The graph
# gets the longer margin because in many dimensions it is only a few steps across.
_MARGIN_IN_BANDWIDTHS = 0.1
_MARGIN_IN_NEIGHBORHOODS = 3.0
_HALVING_DEPARTURE = 0.01  # in standard deviations


class EikonalDepth(OutlierMixin, BaseEstimator):
    """Outlier detection by eikonal depth: the least density that one must cross to leave the data.

    In up to three dimensions it solves for a kernel density estimate on a mesh. Above that, or if the
    data are too fine for a mesh, it uses the graph of nearest neighbors.

    Parameters
    ----------
    contamination : float, default 0.05
        The share of the training samples that `predict` calls outliers, in (0, 0.5].
    alpha : float or "normalized", default "normalized"
        The cost is ``density ** alpha``. "normalized" is 1 / dimension, which makes the depth
        independent of the scale of the data.
    phi : callable, optional
        The cost is ``phi(density)``, in place of ``alpha``.
    affine_invariant : bool, default True
        Whiten the data first, so that no invertible affine map of the columns changes the scores.
    neighbors : int, optional
        Use the graph in any dimension, with this many neighbors. Its default is 4 ln n.

    Attributes
    ----------
    depth_ : ndarray, shape (n_samples,)
        The scores of the training samples.
    offset_ : float
        The score below which a sample is an outlier.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only after a fit to a data frame.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(500, 2))
    >>> EikonalDepth().fit(X).predict([[0, 0], [5, 5]])
    array([ 1, -1])
    """

    def __init__(
        self,
        *,
        contamination: float = CONTAMINATION,
        alpha: float | str = "normalized",
        phi: Callable[[Floats], ArrayLike] | None = None,
        affine_invariant: bool = True,
        neighbors: int | None = None,
    ) -> None:
        self.contamination = contamination
        self.alpha = alpha
        self.phi = phi
        self.affine_invariant = affine_invariant
        self.neighbors = neighbors

    def fit(self, X: ArrayLike, y: Any = None) -> Self:
        """Estimate the density of the samples and solve for its depth.

        Parameters
        ----------
        X : array_like, shape (n_samples, n_features)
        y : ignored

        Returns
        -------
        self
        """
        options = self._checked_options()
        rows = self._checked_samples(X, reset=True, ensure_min_samples=2)
        self._frame = fit_frame(rows, self.affine_invariant)
        points = self._frame(rows)
        on_mesh = self._frame.rank <= 3 and options.neighbors is None
        self._model: KernelModel | NeighborModel
        if on_mesh and (plan := plan_grid(points, _THIN_SHARE)):
            grid, bandwidth = plan
            self._model = KernelModel(points, grid, bandwidth, options.alpha, options.phi, _THIN_SHARE)
            self._margin = _MARGIN_IN_BANDWIDTHS * bandwidth
            depth, cost = self._model.evaluate(points)
        else:
            sites = Sites(points, least=2)
            self._model = NeighborModel(sites, options, thin_share=_THIN_SHARE)
            self._margin = _MARGIN_IN_NEIGHBORHOODS * np.median(self._model.radii)
            depth, cost = self._model.depth[sites.of_row], self._model.cost[sites.of_row]
        self.depth_ = self._scores(rows, depth, cost)
        self.offset_ = float(np.quantile(self.depth_, self.contamination))
        return self

    def score_samples(self, X: ArrayLike) -> Floats:
        """The depth of each sample: large in the middle of the data, near zero for an outlier.

        Parameters
        ----------
        X : array_like, shape (n_samples, n_features)

        Returns
        -------
        ndarray, shape (n_samples,)
        """
        check_is_fitted(self, "offset_")
        rows = self._checked_samples(X, reset=False)
        return self._scores(rows, *self._model.evaluate(self._frame(rows)))

    def decision_function(self, X: ArrayLike) -> Floats:
        """The depth less ``offset_``: negative for an outlier.

        Parameters
        ----------
        X : array_like, shape (n_samples, n_features)

        Returns
        -------
        ndarray, shape (n_samples,)
        """
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> NDArray[np.int64]:
        """−1 for each outlier and 1 for each inlier.

        Parameters
        ----------
        X : array_like, shape (n_samples, n_features)

        Returns
        -------
        ndarray of int, shape (n_samples,)
        """
        return np.where(self.decision_function(X) < 0, -1, 1)

    def _checked_options(self) -> GraphOptions:
        check_contamination(self.contamination)
        if not isinstance(self.affine_invariant, bool | np.bool_):
            raise OptionError(f"affine_invariant is {self.affine_invariant!r}. Give True or False.")
        # phi replaces the default alpha, which elsewhere is 1.
        is_replaced = self.phi is not None and isinstance(self.alpha, str) and self.alpha == "normalized"
        alpha = 1.0 if is_replaced else self.alpha
        cost_function(alpha, self.phi, 1)
        return GraphOptions(alpha, self.phi, "upwind", checked_count(self.neighbors, "neighbors"))

    def _checked_samples(self, X: Any, **options: Any) -> Floats:
        for name, dtype in X.dtypes.items() if column_names(X) and hasattr(X.dtypes, "items") else ():
            if dtype.kind in "mM" or (dtype.kind == "O" and not _holds_numbers(X[name])):
                raise DataError(f"The column {name!r} holds {dtype} values, not numbers. Leave it out.")
        try:
            rows = validate_data(self, X, dtype=np.float64, order="C", ensure_all_finite=False, **options)
        except ValueError as cause:
            raise DataError(str(cause)) from None
        if not (is_finite := np.isfinite(rows)).all():
            row, column = np.argwhere(~is_finite)[0].tolist()
            raise DataError(
                f"{(~is_finite).any(axis=1).sum():,} of {len(rows):,} rows hold NaN or inf, first row {row} "
                f"in column {(column_names(X) or range(rows.shape[1]))[column]!r}. "
                "Drop such rows, as with dropna(), or impute the values."
            )
        return rows

    def _scores(self, rows: Floats, depth: Floats, cost: Floats) -> Floats:
        # A sample that breaks a relation which held in all the data is an outlier, wherever it projects.
        departure = self._frame.departure(rows)
        return (depth + self._margin * cost) / (1 + (departure / _HALVING_DEPARTURE) ** 2)


def _holds_numbers(column: Any) -> bool:
    try:
        column.dropna().astype(float)
    except (TypeError, ValueError):
        return False
    return True


def check_contamination(share: object) -> None:
    """Refuse a share of outliers outside (0, 0.5]."""
    if not isinstance(share, Real) or not 0 < float(share) <= 0.5:
        raise OptionError(f"contamination is {share!r}. Give a share above 0 and at most 0.5, such as 0.05.")
