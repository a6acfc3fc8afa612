"""Depth on a point cloud."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats
from meshdepth.density.boundary import mask_of
from meshdepth.density.cost import cost_function
from meshdepth.density.sample import density_at
from meshdepth.errors import BoundaryError, DensityError, OptionError, warn
from meshdepth.mesh.size import checked_length
from meshdepth.samples.cloud_field import CloudDepth
from meshdepth.samples.metric import Metric, Sites, checked_rows, column_names
from meshdepth.samples.neighbor_model import GraphOptions, NeighborModel, checked_count
from meshdepth.solvers.graph import check_scheme


def cloud_depth(
    points: ArrayLike,
    density: Any = None,
    *,
    boundary: Any = None,
    alpha: float | str = 1.0,
    phi: Callable[[Floats], ArrayLike] | None = None,
    scheme: str = "path",
    neighbors: int | None = None,
    radius: float | None = None,
    metric: Metric = "euclidean",
    dimension: int | None = None,
) -> CloudDepth:
    """The eikonal depth of a sample, in any dimension, on an unknown manifold or in a metric space.

    Parameters
    ----------
    points : array_like, shape (n, d)
        One row per point. With ``metric="precomputed"``, the (n, n) distances.
    density : float, array_like, callable, str or distribution, optional
        A number, one value per point, a function of the points, a formula in x, y, z, or a SciPy or
        scikit-learn distribution. By default it is estimated from the neighbors.
    boundary : array_like, callable or str, optional
        Point indices, a mask, or a function or formula that gives a mask. By default it is detected:
        the rim of a bounded sample, the thin tails of an unbounded one.
    alpha : float or "normalized", default 1
        The cost is ``density ** alpha``. "normalized" is 1 / ``dimension``.
    phi : callable, optional
        The cost is ``phi(density)``, in place of ``alpha``.
    scheme : {"path", "upwind"}, default "path"
        Shortest paths, or the difference scheme. Both converge to the depth of the continuum.
    neighbors : int, optional
        Join each point to this many nearest ones. The default is 4 ln n.
    radius : float, optional
        Join the points within this distance instead.
    metric : str or callable, default "euclidean"
        Any metric of scikit-learn, a function of two rows, or "precomputed".
    dimension : int, optional
        The dimension of the manifold that the points lie on. By default it is estimated.

    Returns
    -------
    CloudDepth
        With ``values``, one per point. Call it to score new points.

    Examples
    --------
    >>> points = np.random.default_rng(0).normal(size=(2000, 2))
    >>> cloud = cloud_depth(points)
    >>> cloud([[0, 0], [9, 9]]).round(1)
    array([0.2, 0. ])
    """
    check_scheme(scheme)
    cost_function(alpha, phi, 1)  # Refuse a bad option before the search for neighbors.
    if neighbors is not None and radius is not None:
        raise OptionError(f"neighbors={neighbors!r} and radius={radius!r} each define the graph. Give one.")
    options = GraphOptions(
        alpha,
        phi,
        scheme,
        checked_count(neighbors, "neighbors"),
        None if radius is None else checked_length(radius, "radius"),
        checked_count(dimension, "dimension"),
    )
    rows = checked_rows(points, "The points", metric)
    if metric == "precomputed":
        _refuse_functions(density, boundary)
    given = None if density is None else density_at(rows, density)
    mask = None if boundary is None else mask_of(rows, boundary)
    if mask is not None and not mask.any():
        raise BoundaryError("The boundary is empty. Choose at least one point, or leave it out to detect it.")
    sites = Sites(rows, metric, least=2)
    model = NeighborModel(
        sites,
        options,
        density=None if given is None else sites.mean_of(given),
        boundary=None if mask is None else sites.mean_of(mask) > 0,
    )
    cloud = CloudDepth(rows, model, given, column_names(points))
    if model.closed_pieces:
        warn(
            f"{model.closed_pieces:,} connected piece(s) of the cloud have no rim, so the point of least "
            "density in each is its boundary. Give boundary= for a closed shape, or a larger neighborhood."
        )
    if stranded := np.isinf(cloud.values).sum():
        warn(
            f"{stranded:,} of the {len(rows):,} points have no path to the boundary, so their depth is inf. "
            "Use more neighbors or a larger radius, or put a point of each cluster on the boundary."
        )
    return cloud


def _refuse_functions(density: object, boundary: object) -> None:
    for name, value, error in ("density", density, DensityError), ("boundary", boundary, BoundaryError):
        if callable(value) or isinstance(value, str) or hasattr(value, "pdf") or hasattr(value, "fit"):
            raise error(
                f"The {name} is {value!r:.60}, which needs coordinates, but the distances are precomputed. "
                "Give an array with one entry per point."
            )
