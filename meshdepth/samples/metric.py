"""The distinct points of a sample, and the distances between them."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS, pairwise_distances
from sklearn.neighbors import NearestNeighbors

from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import DataError, OptionError
from meshdepth.runtime.progress import progress
from meshdepth.runtime.threads import thread_count

Metric = str | Callable[[Floats, Floats], float]

_LARGEST = 1e140
_QUERIES_PER_SEARCH = 4096
_NUMBERS_PER_BATCH = 2_000_000


class Neighbors(NamedTuple):
    """The nearest sites to each of q points, nearest first. Both arrays have shape (q, k)."""

    indices: NDArray[np.int32]
    distances: Floats

    def nearest(self, count: int) -> "Neighbors":
        """Only the first ``count`` of each point."""
        return Neighbors(self.indices[:, :count], self.distances[:, :count])

    def outer(self) -> "Neighbors":
        """Only the farther half of each point."""
        half = self.indices.shape[1] // 2
        return Neighbors(self.indices[:, half:], self.distances[:, half:])

    def of(self, points: Any) -> "Neighbors":
        """Only those of some points."""
        return Neighbors(self.indices[points], self.distances[points])


def checked_rows(rows: object, what: str, metric: Metric = "euclidean") -> Floats:
    """A table of finite numbers with one row per point."""
    if sparse.issparse(rows):
        raise DataError(
            f"{what} are a sparse matrix. Pass it through .toarray(), or to graph_depth if it is a graph."
        )
    array = as_floats(rows, what, DataError)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2 or array.shape[1] == 0:
        raise DataError(f"{what} have shape {array.shape}. Give one row per point.")
    if not np.isfinite(array).all():
        row, column = np.argwhere(~np.isfinite(array))[0]
        raise DataError(
            f"{what} hold {array[row, column]} in row {row}, column {column}, which is not finite. "
            "Repair or remove such rows."
        )
    if metric == "precomputed" and (array < 0).any():
        raise DataError(f"{what} hold the negative distance {array.min()}. Give distances of at least 0.")
    return array


def column_names(rows: object) -> list[str] | None:
    """The names of the columns of a data frame, if they are all text."""
    names = list(getattr(rows, "columns", ()))
    return names if names and all(isinstance(name, str) for name in names) else None


class Sites:
    """The distinct points of a sample. Repeats would fill neighborhoods with distances of zero.

    Attributes
    ----------
    of_row : ndarray, shape (n,)
        The site of each row of the sample.
    first_row, counts : ndarray, shape (m,)
        One row at each site, and the number of rows there.
    """

    def __init__(self, rows: Floats, metric: Metric = "euclidean", *, least: int = 1) -> None:
        self.metric, self.column_count = metric, rows.shape[1]
        self._origin: Any = 0.0
        if metric == "euclidean" and len(rows):
            # scikit-learn expands |x − y|², which cancels far from the origin.
            self._origin = np.median(rows, axis=0)
        if metric == "precomputed":
            _check_distance_matrix(rows)
            keys = connected_components(sparse.csr_array(rows == 0), directed=False)[1]
        else:
            # Equal rows have equal bytes, once −0.0 is gone, and bytes sort much faster than rows.
            keys = np.ascontiguousarray(rows - self._origin + 0.0).view(f"V{8 * rows.shape[1]}").ravel()
        _, self.first_row, self.of_row, self.counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        self._rows = self._prepared(rows[self.first_row])
        if len(self) < least:
            raise DataError(
                f"The {len(rows):,} points are at {len(self)} distinct place(s). Give at least {least}."
            )
        self._index = _search_index(self._rows, metric)

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def points(self) -> Floats:
        """The coordinates of the sites."""
        return self._rows + self._origin

    def mean_of(self, per_row: NDArray[Any]) -> Floats:
        """The mean over the rows at each site."""
        return np.bincount(self.of_row, per_row) / self.counts

    def neighbors(self, count: int) -> Neighbors:
        """The nearest other sites to each site."""
        found = self._search(self._rows, count + 1)
        if not np.median(found.distances[:, -1]) > 0:
            raise DataError(
                f"In the metric {self.metric!r}, most points are at distance 0 from their {count} nearest, "
                "although they differ. Rescale the points, or choose another metric."
            )
        # Rounding may put a site behind others, or out of its own list.
        is_self = found.indices == np.arange(len(self))[:, None]
        is_self[~is_self.any(axis=1), -1] = True
        return Neighbors(*(array[~is_self].reshape(-1, count) for array in found))

    def nearest(self, rows: Floats, count: int) -> Neighbors:
        """The nearest sites to new points."""
        return self._search(self._prepared(rows), count)

    def within(self, radius: float, rows: Floats | None = None) -> sparse.csr_array:
        """Distances to the sites within a radius, from new points or else from the other sites."""
        queries = None if rows is None else self._prepared(rows)
        return sparse.csr_array(self._index.radius_neighbors_graph(queries, radius, mode="distance"))

    def step_products(self, near: Neighbors, rows: Floats | None) -> tuple[Floats, Floats]:
        """The inner products of each step to a neighbor with that point's mean step, and with itself.

        The points are ``rows``, or else the sites. Outside Euclidean space the law of cosines stands in.
        """
        centers = self._rows if rows is None else self._prepared(rows)
        along, squares, count = np.empty(near.indices.shape), near.distances**2, near.indices.shape[1]
        size = max(1, _NUMBERS_PER_BATCH // (count * max(count, centers.shape[1])))
        for batch in _batches(len(centers), size, "Finding the rim"):
            if self.metric == "euclidean":
                steps = self._rows[near.indices[batch]] - centers[batch, None]
                along[batch] = np.einsum("qkd,qd->qk", steps, steps.mean(axis=1))
            else:
                across = np.array([self._among(sites) for sites in near.indices[batch]])
                along[batch], squares[batch] = _law_of_cosines(near.distances[batch], across)
        return along, squares

    def _among(self, sites: NDArray[np.int32]) -> Floats:
        if self.metric == "precomputed":
            return self._rows[np.ix_(sites, sites)]
        return pairwise_distances(self._rows[sites], metric=self.metric, **self._index.metric_params)

    def _prepared(self, rows: Floats) -> NDArray[Any]:
        if (largest := np.abs(rows).max(initial=0.0)) > _LARGEST:
            raise DataError(f"The points hold {largest:.3g}, whose square is too large. Rescale them.")
        if self.metric in PAIRWISE_BOOLEAN_FUNCTIONS:
            return rows != 0
        return rows[:, self.first_row] if self.metric == "precomputed" else rows - self._origin

    def _search(self, queries: Floats, count: int) -> Neighbors:
        found = Neighbors(np.empty((len(queries), count), np.int32), np.empty((len(queries), count)))
        for batch in _batches(len(queries), _QUERIES_PER_SEARCH, "Finding neighbors"):
            distances, indices = self._index.kneighbors(queries[batch], count)
            found.distances[batch], found.indices[batch] = distances, indices
            if self.metric == "euclidean":
                # The expansion leaves half of the digits, too few to tell that a point is a site.
                steps = self._rows[indices[:, 0]] - queries[batch]
                found.distances[batch, 0] = np.linalg.norm(steps, axis=1)
        if not np.isfinite(found.distances).all():
            raise DataError(
                f"The metric {self.metric!r} gives distances that are not finite on these points. "
                "Rescale the points, or choose another metric."
            )
        return found


def _law_of_cosines(outward: Floats, across: Floats) -> tuple[Floats, Floats]:
    """`Sites.step_products` from the (q, k) distances to the neighbors and the (q, k, k) among them."""
    # Distances that break the triangle inequality, as the cosine distance does, are squares already.
    is_squared = (across > 1.05 * (outward[:, :, None] + outward[:, None, :])).any(axis=(1, 2))
    power = np.where(is_squared, 1, 2)[:, None]
    squares = outward**power
    return (
        squares + squares.mean(axis=1, keepdims=True) - (across ** power[:, None]).mean(axis=2)
    ) / 2, squares


def _batches(count: int, size: int, label: str) -> Iterator[slice]:
    with progress(label, count) as report:
        for start in range(0, count, size):
            yield slice(start, start + size)
            report(min(start + size, count))


def _search_index(rows: Floats, metric: Metric) -> NearestNeighbors:
    parameters: dict[str, Any] = {}
    if metric == "seuclidean":
        parameters["V"] = rows.var(axis=0, ddof=1)
    elif metric == "mahalanobis":
        parameters["VI"] = np.linalg.pinv(np.atleast_2d(np.cov(rows.T)))
    # Threads repay their start only on a large sample.
    threads = thread_count() if len(rows) > 20_000 else None
    try:
        index = NearestNeighbors(metric=metric, metric_params=parameters, n_jobs=threads).fit(rows)
        index.kneighbors(rows[:1], 1)
        if metric != "precomputed":
            pairwise_distances(rows[:2], metric=metric, **parameters)
    except (ValueError, TypeError) as cause:
        raise OptionError(
            f"The metric {metric!r} cannot be used on these points: {str(cause).rstrip('.')}. "
            "Give a metric of sklearn.metrics.pairwise_distances, a function of two rows, or 'precomputed'."
        ) from None
    return index


def _check_distance_matrix(distances: Floats) -> None:
    if distances.shape[0] != distances.shape[1]:
        raise DataError(
            f"The precomputed distances have shape {distances.shape}. Give a square matrix, "
            "with one row and one column per point."
        )
    rounding = 1e-6 * distances.max(initial=0.0)
    if (diagonal := distances.diagonal().max(initial=0.0)) > rounding:
        raise DataError(
            f"The precomputed distance from a point to itself is {diagonal:g}. "
            "Give distances, which are 0 on the diagonal, not similarities."
        )
    if len(uneven := np.argwhere(np.abs(distances - distances.T) > rounding)):
        one, other = uneven[0]
        raise DataError(
            f"The precomputed distance from point {one} to {other} is {distances[one, other]:g}, but "
            f"{distances[other, one]:g} back. Give a symmetric matrix, or use graph_depth."
        )
