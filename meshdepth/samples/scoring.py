"""Depth and outlier flags for the rows of a table, class by class."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.arrays import Floats, Mask
from meshdepth.errors import DataError
from meshdepth.samples.estimator import CONTAMINATION, check_contamination
from meshdepth.samples.metric import Sites, checked_rows
from meshdepth.samples.neighbor_density import default_neighbors, intrinsic_dimension, log_density, smoothed
from meshdepth.samples.schemes import both_ways, march_cloud, steps_to
from meshdepth.samples.whitening import fit_frame

_STRAY = 1.5  # the size of a row's neighborhood over that of its neighbors'


def score_classes(
    X: ArrayLike, labels: ArrayLike, contamination: float = CONTAMINATION
) -> tuple[Floats, Mask]:
    """The normalized depth of each row, and whether it is among the shallowest of its class.

    The boundary of each class is the other classes.
    """
    check_contamination(contamination)
    rows = checked_rows(X, "The rows")
    if len(rows) < 2:
        raise DataError(f"There are {len(rows)} complete rows. Depth takes at least two that differ.")
    classes = _class_numbers(labels, len(rows))
    points = fit_frame(rows, affine_invariant=True)(rows)
    pooled = Sites(points)
    dimension = intrinsic_dimension(pooled.neighbors(default_neighbors(len(pooled))), points.shape[1])
    depth, outlier = np.empty(len(rows)), np.empty(len(rows), bool)
    for number in range(classes.max() + 1):
        is_member = classes == number
        depth[is_member] = _depth_in_class(points[is_member], points[~is_member], dimension)
        outlier[is_member] = depth[is_member] < np.quantile(depth[is_member], contamination)
    return depth, outlier


def _class_numbers(labels: ArrayLike, count: int) -> NDArray[np.intp]:
    if np.shape(labels) != (count,):
        raise DataError(f"The labels have shape {np.shape(labels)}, for {count:,} rows. Give one per row.")
    names, classes = np.unique(np.asarray(labels).astype(str), return_inverse=True)
    if len(names) < 2:
        raise DataError(
            f"Every row has the label {str(names[0])!r}, so no other class can be its boundary. "
            "Give at least two classes, or score without labels."
        )
    return classes


def _depth_in_class(members: Floats, others: Floats, dimension: int) -> Floats:
    """The least density of the class that one must cross to reach one of the others."""
    sites = Sites(members)
    if len(sites) == 1:
        return np.zeros(len(members))
    near = sites.neighbors(default_neighbors(len(sites)))
    rough = log_density(near, sites.counts, dimension, at_sites=True)
    cost = np.exp(smoothed(near, rough, rough) / dimension)
    # Classes that lie apart share no edge, so each member may also go straight to the nearest stranger.
    straight = cost * Sites(others).nearest(members[sites.first_row], 1).distances[:, 0]
    lengths = both_ways(steps_to(near, len(sites)))
    radii = near.distances[:, -1]
    depth = march_cloud(lengths, cost, straight, "path", dimension, radii)
    # Around a stray there is nothing to cross, but its estimated cost only falls as 1 / distance. That would
    # make the long way back to the others the dearest of all.
    isolation = radii / np.median(radii[near.indices], axis=1)
    return (depth * np.minimum(1.0, _STRAY / isolation) ** 4)[sites.of_row]
