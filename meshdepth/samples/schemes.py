"""From the distances between neighbors to a depth that converges to that of the continuum.

A step from i to j costs c_ij = |x_i − x_j| (f_i + f_j) / 2, and ``path`` adds these up. For ``upwind``, the
quotient (u_i − u_j) / c_ij tends to |∇u| cos θ / f, and the mean of (cos θ)₊² over the directions of a
d-dimensional space is 1 / 2d. So the equation is

    2d · mean_j ((u_i − u_j)₊ / c_ij)² = 1.

A mean, where the paper has a sum, divides out the density that the points were drawn from.
"""

import numpy as np
from scipy import sparse

from meshdepth.arrays import Floats
from meshdepth.samples.metric import Neighbors
from meshdepth.solvers.graph import march_graph

_TINY = np.finfo(float).tiny


def steps_to(near: Neighbors, site_count: int) -> sparse.csr_array:
    """The distances to the neighbors as a matrix, with one column per site."""
    points, count = near.indices.shape
    # SciPy's arithmetic would drop a length of zero, and the edge with it.
    lengths = np.maximum(near.distances, _TINY).ravel()
    starts = count * np.arange(points + 1)
    return sparse.csr_array((lengths, near.indices.flatten(), starts), shape=(points, site_count))


def both_ways(lengths: sparse.csr_array) -> sparse.csr_array:
    """Join two sites if either is a neighbor of the other."""
    return lengths.maximum(lengths.T)


def march_cloud(
    lengths: sparse.csr_array,
    cost: Floats,
    known: Floats,
    scheme: str,
    dimension: int,
    radii: Floats,
) -> Floats:
    """Extend ``known`` along the edges. ``radii`` is the size of each point's own neighborhood."""
    if scheme == "path":
        return march_graph(lengths, cost, known, scheme)
    origins = np.repeat(np.arange(len(cost)), np.diff(lengths.indptr))
    tolls = lengths.data * (cost[origins] + cost[lengths.indices]) / 2
    # Short steps count less in the mean, as their quotients are the noisiest. The cap keeps the
    # edge from a far outlier from outweighing all the others.
    shares = np.maximum(np.minimum(lengths.data, radii[origins]), _TINY)
    shares /= np.bincount(origins, shares)[origins]
    # Each equation is multiplied by its own typical toll squared, to stay within the range of floats.
    typical = np.bincount(origins, shares * tolls, minlength=len(cost)).astype(float)
    relative = (tolls / np.maximum(typical[origins], _TINY)).clip(1e-100, 1e100)
    affinities = 2 * dimension * shares / relative**2
    weights = sparse.csr_array((affinities, lengths.indices, lengths.indptr), shape=lengths.shape)
    return march_graph(weights, typical, known, scheme)


def march_to_new_points(
    lengths: sparse.csr_array,
    costs: tuple[Floats, Floats],
    depth: Floats,
    scheme: str,
    dimension: int,
    radii: Floats,
) -> Floats:
    """Solve the equation at new points, the rows of ``lengths``, from the ``depth`` of the sites.

    ``costs`` holds the cost at the new points and that at the sites.
    """
    count = lengths.shape[0]
    used, columns = np.unique(lengths.indices, return_inverse=True)
    starts = np.pad(lengths.indptr, (0, len(used)), mode="edge")
    joined = sparse.csr_array((lengths.data, count + columns, starts), shape=(count + len(used),) * 2)
    cost = np.concatenate([costs[0], costs[1][used]])
    known = np.concatenate([np.full(count, np.inf), depth[used]])
    return march_cloud(joined, cost, known, scheme, dimension, radii)[:count]
