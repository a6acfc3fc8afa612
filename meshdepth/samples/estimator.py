"""The eikonal depth as a scikit-learn outlier detector."""

from collections.abc import Callable
from dataclasses import replace
from numbers import Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from meshdepth.analysis.centers import Center
from meshdepth.arrays import Floats
from meshdepth.density.cost import cost_function
from meshdepth.density.observed import check_observed, observe
from meshdepth.errors import DataError, OptionError
from meshdepth.field import Region
from meshdepth.io.read import as_mesh
from meshdepth.observations import coordinates_in
from meshdepth.samples.detector.domain import DomainModel
from meshdepth.samples.detector.space import SpaceModel
from meshdepth.samples.metric import column_names
from meshdepth.samples.neighbor_model import GraphOptions, checked_count

CONTAMINATION = 0.05

_LEAST_PROMINENCE = 0.1  # of the largest depth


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
        With more than ten columns, each is only standardized, so that its unit does not matter.
    neighbors : int, optional
        Use the graph in any dimension, with this many neighbors. Its default is 4 ln n.
    domain : Mesh, or anything else that `depth` takes as one, optional
        The samples are places on it, as for `estimate_density`, and their depth is that of their
        density there. Those off it score 0, and are outliers.

    Attributes
    ----------
    depth_ : ndarray, shape (n_samples,)
        The scores of the training samples.
    offset_ : float
        The score below which a sample is an outlier.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only after a fit to a data frame.
    field_ : DepthField
        With a domain: the depth on it.
    bandwidth_ : float
        With a domain: how far each sample was spread, in the domain's units.
    on_domain_ : ndarray of bool, shape (n_samples,)
        With a domain: which training samples are on it.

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
        domain: Any = None,
    ) -> None:
        self.contamination = contamination
        self.alpha = alpha
        self.phi = phi
        self.affine_invariant = affine_invariant
        self.neighbors = neighbors
        self.domain = domain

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
        self._model: SpaceModel | DomainModel
        if self.domain is None:
            rows = self._checked_samples(X, reset=True, ensure_min_samples=2)
            self._model, self.depth_ = SpaceModel.fit(rows, options, self.affine_invariant)
            self.offset_ = float(np.quantile(self.depth_, self.contamination))
            return self
        mesh = as_mesh(self.domain)
        observed = observe(mesh, self._checked_samples(coordinates_in(mesh, X), reset=True))
        check_observed(observed)
        self._model = model = DomainModel(observed, options.alpha, options.phi)
        self.depth_, self.on_domain_ = model.scores_at(observed), observed.on_domain
        self.field_, self.bandwidth_ = model.field, model.bandwidth
        # What is off the domain is an outlier, besides the share of those on it.
        offset = np.quantile(self.depth_[self.on_domain_], self.contamination)
        self.offset_ = float(max(offset, np.finfo(float).tiny))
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
        if isinstance(self._model, DomainModel):
            X = coordinates_in(self._model.field.mesh, X)
        return self._model.scores(self._checked_samples(X, reset=False))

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

    def centers(self, *, min_prominence: float | None = None) -> list[Center]:
        """Find the local maxima of the depth, in up to three columns or on a domain.

        Parameters
        ----------
        min_prominence : float, optional
            Leave out a maximum that rises less than this above the pass to a deeper one. By default,
            a tenth of the largest depth, since the noise of a sample makes lesser ones.

        Returns
        -------
        list of Center
            As from `DepthField.centers`, in the units of the columns.
        """
        check_is_fitted(self, "offset_")
        field = self._model.field
        least = _LEAST_PROMINENCE * field.max_depth if min_prominence is None else min_prominence
        return field.centers(min_prominence=least)

    def region(self, *, mass: float | None = None, level: float | None = None) -> Region:
        """Find a central region, in up to three columns or on a domain.

        Parameters
        ----------
        mass : float, optional
            About the share of the samples that the region is to hold: 0.5 for the bag of a bagplot.
        level : float, optional
            The least score in the region. Give either this or ``mass``.

        Returns
        -------
        Region
            As from `DepthField.region`, in the units of the columns. It may have several pieces.
        """
        check_is_fitted(self, "offset_")
        region = self._model.field.region(mass=mass, level=level)
        if mass is None or isinstance(self._model, DomainModel):
            return region
        # Counting the samples is more exact than weighing them on a coarse grid.
        return replace(region, level=self._model.level_holding(mass), mass=float(mass))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_frame" in state:  # Release 0.1 kept the parts of the model here.
            state = dict(state)
            state["_model"] = SpaceModel(state.pop("_frame"), state["_model"], state.pop("_margin"))
        super().__setstate__({"domain": None, **state})

    def _checked_options(self) -> GraphOptions:
        check_contamination(self.contamination)
        if not isinstance(self.affine_invariant, bool | np.bool_):
            raise OptionError(f"affine_invariant is {self.affine_invariant!r}. Give True or False.")
        if self.domain is not None and self.neighbors is not None:
            raise OptionError(
                "Both neighbors and a domain are given, but a domain has no graph. Give only one."
            )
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
