"""Local maxima of the depth, with their prominence.

Every vertex climbs to its highest neighbor until it reaches a peak, which sorts the mesh into basins.
The basins are then merged across their passes, highest pass first. Where two meet, the lower peak ends,
and its prominence is its height above that pass.

`meshdepth solve` runs this every time, so it uses numpy alone.
"""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from numbers import Real

import numpy as np

from meshdepth.analysis.evaluate import max_depth
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.errors import OptionError
from meshdepth.mesh.core import topology_of
from meshdepth.solvers.solution import Solution

_ROUNDING = 1e-12  # of the largest depth
_RIPPLE = 1e-3  # of a peak's own depth: what a solver may leave on a plateau


@dataclass(frozen=True, eq=False)
class Center:
    """A local maximum of the depth.

    Attributes
    ----------
    point : ndarray, shape (d,)
        A vertex of the mesh; on a plateau, the one nearest to its middle.
    depth : float
    prominence : float
        How far one must descend to reach a deeper center. Where there is none to reach, the depth.
    """

    point: Floats
    depth: float
    prominence: float


def find_centers(field: Solution, min_prominence: float | None) -> list[Center]:
    """The local maxima, deepest first. See `DepthField.centers`."""
    if min_prominence is not None and not (isinstance(min_prominence, Real) and min_prominence >= 0):
        raise OptionError(
            f"min_prominence is {min_prominence!r}; give a depth of 0 or more, or leave it out."
        )
    if max_depth(field) == 0:
        return []

    # From here on a vertex is known by its rank, which also breaks ties.
    topology = topology_of(field.mesh)
    values = np.where(np.isfinite(field.values) & topology.in_use, field.values, 0.0)
    order = np.argsort(values)
    heights = values[order]
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order), dtype=np.int32)
    blocks: list[Indices] = [ranks[cells] for cells in topology.simplices.values()]

    summits = _climb(blocks, len(ranks))
    summits[heights <= 0] = -1  # the ground: no basin, and no way between basins
    peaks = np.flatnonzero(summits == np.arange(len(ranks)))
    passes, absorbed_by = _merge(peaks, *_crossings(blocks, summits))
    pass_heights = np.where(passes >= 0, heights[passes], 0.0)
    prominences = heights[peaks] - pass_heights

    real = prominences > _ROUNDING * max_depth(field)
    if min_prominence is not None:
        real &= prominences >= min_prominence
    elif len(peaks) > 1:
        real &= prominences > _RIPPLE * heights[peaks]
        real[real] = _resolved(field, order, blocks, heights, peaks[real], passes[real])
        real[-1] = True

    tops = _plateaus(heights, summits, peaks, absorbed_by, prominences <= _ROUNDING * max_depth(field), real)
    return [
        Center(_middle(field.mesh.points[order[top]]), float(depth), float(prominence))
        for top, depth, prominence in zip(tops, heights[peaks[real]], prominences[real], strict=True)
    ][::-1]


def _climb(blocks: list[Indices], count: int) -> Indices:
    """The peak that each vertex reaches by always moving to its highest neighbor."""
    above = np.arange(count, dtype=np.int32)
    for cells in blocks:
        highest = reduce(np.maximum, cells.T)
        for corner in cells.T:
            np.maximum.at(above, corner, highest)
    return _roots(above)


def _roots(parents: Indices) -> Indices:
    while not np.array_equal(grandparents := parents[parents], parents):
        parents = grandparents
    return parents


def _crossings(blocks: list[Indices], summits: Indices) -> tuple[Indices, Indices]:
    """The pairs of peaks whose basins touch, and the highest pass between each pair, highest first."""
    edges = []
    for cells in blocks:
        basins = summits[cells]
        divided = cells[reduce(np.logical_or, (other != basins[:, 0] for other in basins.T[1:]))]
        edges.append(divided[:, list(combinations(range(cells.shape[1]), 2))].reshape(-1, 2))
    ends = np.concatenate(edges)
    pairs, passes = np.sort(summits[ends], axis=1).astype(np.int64), ends.min(axis=1)
    crossing = np.flatnonzero((pairs[:, 0] != pairs[:, 1]) & (pairs[:, 0] >= 0))
    crossing = crossing[np.argsort(-passes[crossing])]
    _, first = np.unique(pairs[crossing] @ [len(summits), 1], return_index=True)
    highest = crossing[np.sort(first)]
    return pairs[highest], passes[highest]


def _merge(peaks: Indices, pairs: Indices, passes: Indices) -> tuple[Indices, Indices]:
    """Per peak, its pass to a higher one (-1 if there is none), and that one's place among the peaks."""
    own_pass, absorbed_by = np.full(len(peaks), -1), np.arange(len(peaks))
    leaders = list(range(len(peaks)))

    def leader(peak: int) -> int:
        while leaders[peak] != peak:
            leaders[peak] = peak = leaders[leaders[peak]]
        return peak

    for (one, other), vertex in zip(np.searchsorted(peaks, pairs).tolist(), passes.tolist(), strict=True):
        lower, higher = sorted((leader(one), leader(other)))
        if lower != higher:
            leaders[lower] = absorbed_by[lower] = higher
            own_pass[lower] = vertex
    return own_pass, absorbed_by


def _resolved(
    field: Solution, order: Indices, blocks: list[Indices], heights: Floats, peaks: Indices, passes: Indices
) -> Mask:
    """Mask of the peaks that are more than the mesh's noise.

    A ridge runs between the vertices, so a walk along edges dips below it by up to the change of depth
    over one cell. A peak must rise higher than that, and hold a whole cell above its pass. Curves have
    no ridges, and so no such noise.
    """
    marked = np.zeros(len(heights), bool)
    marked[peaks] = marked[passes[passes >= 0]] = True
    change, shoulder = np.zeros(len(heights)), np.zeros(len(heights))
    for cells in blocks:
        near = cells[reduce(np.logical_or, marked[cells].T)]
        corners = heights[near]
        if cells.shape[1] == 2:
            np.maximum.at(shoulder, near, corners)
            continue
        low, high = corners.min(axis=1, keepdims=True), corners.max(axis=1, keepdims=True)
        # Corners on two sides of a ridge are equally deep. Their gradients tell what lies between them.
        points, gradients = field.mesh.points[order[near]], np.nan_to_num(field.gradient[order[near]])
        rise = np.einsum("cid,cijd->cij", gradients, points[:, None] - points[:, :, None]).max(axis=2)
        np.maximum.at(change, near, np.max([high - corners, corners - low, rise], axis=0))
        np.maximum.at(shoulder, near, np.broadcast_to(low, near.shape))
    level, noise = (np.where(passes >= 0, at_vertex[passes], 0.0) for at_vertex in (heights, change))
    return (heights[peaks] > level + noise) & (shoulder[peaks] > level)


def _plateaus(
    heights: Floats,
    summits: Indices,
    peaks: Indices,
    absorbed_by: Indices,
    flat: Mask,
    wanted: Mask,
) -> list[Indices]:
    """For each wanted peak, the vertices that are as high as it is and joined to it on that level."""
    if not wanted.any():
        return []
    owner_of_peak = _roots(np.where(flat, absorbed_by, np.arange(len(peaks))))
    level = np.flatnonzero((summits >= 0) & (heights >= heights[summits] * (1 - _ROUNDING)))
    owners = owner_of_peak[np.searchsorted(peaks, summits[level])]
    on_top = wanted[owners] & (heights[level] >= heights[peaks[owners]] * (1 - _ROUNDING))
    level, owners = level[on_top], owners[on_top]
    by_owner = np.argsort(owners, kind="stable")
    return np.split(level[by_owner], np.flatnonzero(np.diff(owners[by_owner])) + 1)


def _middle(points: Floats) -> Floats:
    return points[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()].copy()
