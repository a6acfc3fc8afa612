"""Finding the points that are meant to be one."""

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import Block

# Points are welded within this share of the bounding box's diagonal: text often has only six digits.
_TOLERANCE = 2e-6
# But never across more than this share of their own cells, so that a graded mesh keeps its finest part.
_CELL_SHARE = 0.01
_NEIGHBORS = 12


def weld_points(points: Floats, blocks: list[Block]) -> NDArray[np.int64]:
    """Per point, the first point that it coincides with. A point in no cell stands for itself."""
    cell_sizes = _cell_sizes(points, blocks)
    used = np.flatnonzero(cell_sizes >= 0)
    first, copies = distinct_points(points[used])
    distinct, sizes = points[used[first]], np.zeros(len(first))
    np.maximum.at(sizes, copies, cell_sizes[used])

    tolerance = _TOLERANCE * float(np.linalg.norm(np.ptp(distinct, axis=0)))
    largest = float(np.abs(distinct).max())
    if largest < 1e38 and (distinct == distinct.astype(np.float32)).all():
        # Far from the origin, single precision is coarser than that.
        tolerance = max(tolerance, 2 * float(np.finfo(np.float32).eps) * largest)
    leaders = _cluster(distinct, np.minimum(tolerance, _CELL_SHARE * sizes))

    representatives = np.arange(len(points))
    representatives[used] = used[first[leaders[copies]]]
    return representatives


def distinct_points(points: NDArray[np.floating]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Where each distinct point first occurs, ascending, and each point's place in that list."""
    order = np.lexsort(points.T)
    ordered = points[order]
    is_new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    earliest = np.empty(len(points), np.int64)
    earliest[order] = order[is_new][np.cumsum(is_new) - 1]
    is_first = earliest == np.arange(len(points))
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[earliest]


def first_linked(count: int, starts: Indices, ends: Indices) -> Indices:
    """Per point, the first of those that a chain of these links joins it to."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(starts), bool), (starts, ends)), shape=(count, count))
    _, clusters = connected_components(links, directed=False)
    return np.unique(clusters, return_index=True)[1][clusters]


def _cell_sizes(points: Floats, blocks: list[Block]) -> Floats:
    """Per point, the extent of the largest cell that it is in, or -1 if there is none."""
    sizes = np.full(len(points), -1.0)
    for block in blocks:
        nodes = np.ascontiguousarray(block.nodes.T)
        extents = np.max([np.ptp(coordinate[nodes], axis=0) for coordinate in points.T], axis=0)
        np.maximum.at(sizes, nodes.ravel(), np.tile(extents, len(nodes)))
    return sizes


def _cluster(points: Floats, reach: Floats) -> NDArray[np.int64]:
    """Per point, the first of those that a chain of steps within both ends' reach leads to."""
    leaders = np.arange(len(points))
    close = _crowded(points, float(reach.max()))
    if len(close) == 0:
        return leaders
    from scipy.spatial import KDTree

    # Listing all pairs would be quadratic where many points meet, as at the hub of a fan.
    points, reach = points[close], reach[close]
    distances, neighbors = KDTree(points).query(points, _NEIGHBORS, distance_upper_bound=reach.max())
    rows, columns = np.nonzero(distances <= np.minimum(reach[:, None], np.append(reach, 0)[neighbors]))
    leaders[close] = close[first_linked(len(close), rows, neighbors[rows, columns])]
    return leaders


def _crowded(points: Floats, distance: float) -> NDArray[np.int64]:
    """The points that may have another within ``distance``. Most meshes have none, and need no tree."""
    candidates = np.arange(len(points))
    # Close points are close along every direction. These are skew, since meshes follow the axes.
    for direction in np.cos(np.arange(1, 9)[:, None] * np.array([1.0, 2.3, 3.7])[: points.shape[1]]):
        along = points[candidates] @ (direction / np.linalg.norm(direction))
        order = np.argsort(along)
        near = np.diff(along[order]) <= distance
        candidates = np.sort(candidates[order[np.append(near, False) | np.append(False, near)]])
        if len(candidates) == 0:
            break
    return candidates
