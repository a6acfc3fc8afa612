"""Level sets, by marching simplices on the sampling of the depth."""

from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.analysis.evaluate import least_depth, max_depth
from meshdepth.analysis.rays import normals_of
from meshdepth.analysis.sampling import sampling_of
from meshdepth.arrays import Floats, Indices, Mask, as_floats
from meshdepth.errors import OptionError
from meshdepth.solvers.solution import Solution

Cells = NDArray[np.int64]

_MAX_LEVELS = 1000

# With a cell's corners sorted by value, by its dimension and the count of corners below the level:
# the simplices of the cut, each given by the edges that its corners lie on.
_CUTS = {
    (1, 1): [[(0, 1)]],
    (2, 1): [[(0, 1), (0, 2)]],
    (2, 2): [[(0, 2), (1, 2)]],
    (3, 1): [[(0, 1), (0, 2), (0, 3)]],
    (3, 2): [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
    (3, 3): [[(0, 3), (1, 3), (2, 3)]],
}


def level_set(
    vertices: Floats, simplices: list[Indices], values: Floats, level: float
) -> tuple[Floats, list[Cells]]:
    """The points and the blocks of cells where linear values equal the level. Both may be empty.

    Solids give triangles that face the lower values, surfaces give segments and curves give vertices.
    Cells with a value that is not finite are left out.
    """
    finite = np.isfinite(values)
    # The set is the rim of {values ≥ level}, except at the very bottom, where that would be everything.
    is_bottom = level == values.min(where=finite, initial=np.inf)
    below = values <= level if is_bottom else values < level
    cuts = [_cut_edges(cells, values, below, finite) for cells in simplices]

    # A crossing at a corner is named by that corner alone, so that all its cells share it.
    ends = np.concatenate([edges.reshape(-1, 2) for edges in cuts])
    for side in (0, 1):
        at_corner = values[ends[:, side]] == level
        ends[at_corner] = ends[at_corner, side, None]
    keys, indices = np.unique(ends[:, 0] * len(values) + ends[:, 1], return_inverse=True)
    low, high = np.divmod(keys, len(values))
    shares = np.divide(
        level - values[low], values[high] - values[low], out=np.zeros(len(keys)), where=low != high
    )
    points = vertices[low] + shares[:, None] * (vertices[high] - vertices[low])

    blocks = []
    for edges, corners in zip(cuts, np.split(indices, np.cumsum([e.size // 2 for e in cuts])), strict=False):
        cells: Cells = corners.reshape(edges.shape[:2])
        if cells.shape[1] == 3 == points.shape[1]:
            rising = vertices[edges[:, 0, 1]] - vertices[edges[:, 0, 0]]
            uphill = np.vecdot(normals_of(points[cells]), rising) > 0
            cells[uphill] = cells[uphill, ::-1]
        blocks.append(_distinct(cells))
    return _in_use(points, [cells for cells in blocks if len(cells)])


def contours(field: Solution, levels: ArrayLike) -> tuple[Floats, list[Cells], Floats]:
    """Level sets of the depth as one mesh: its points, its blocks of cells, and the level of each point."""
    least = least_depth(field)
    chosen, whole = _chosen_levels(levels, least, max_depth(field)), sampling_of(field)
    corners = {k: whole.values[cells.T] for k, cells in whole.simplices.items()}
    spans = {k: (values.min(axis=0), values.max(axis=0)) for k, values in corners.items()}
    points, depths, offset = [], [], 0
    by_width: dict[int, list[Cells]] = {}
    for level in chosen:
        band = whole.only({k: (low <= level) & (level <= high) for k, (low, high) in spans.items()})
        band = band.with_level(level)
        own, blocks = level_set(band.points, list(band.simplices.values()), band.values, level)
        for cells in blocks:
            by_width.setdefault(cells.shape[1], []).append(cells + offset)
        points.append(own)
        depths.append(np.full(len(own), level))
        offset += len(own)
    if not by_width:
        raise OptionError(
            f"The level sets are empty for levels={levels!r}: the depth runs from {least:.6g} to "
            f"{max_depth(field):.6g}. Choose levels between these."
        )
    blocks = [np.concatenate(by_width[width]) for width in sorted(by_width)]
    return np.concatenate(points), blocks, np.concatenate(depths)


def _chosen_levels(levels: ArrayLike, least: float, greatest: float) -> Floats:
    remedy = f"Give a count from 1 to {_MAX_LEVELS}, or a list of depths."
    if isinstance(levels, int | np.integer):
        if isinstance(levels, bool) or not 1 <= levels <= _MAX_LEVELS:
            raise OptionError(f"levels is {levels!r}. {remedy}")
        return np.linspace(least, greatest, int(levels) + 2)[1:-1]
    chosen = as_floats(levels, "The levels", OptionError)
    if chosen.ndim > 1 or chosen.size == 0 or not np.isfinite(chosen).all():
        raise OptionError(f"levels is {levels!r}. {remedy}")
    return np.unique(chosen)


def _cut_edges(cells: NDArray[np.int32], values: Floats, below: Mask, finite: Mask) -> Cells:
    """Per simplex of the cut and per corner, the lower and the upper end of its edge: shape (m, k, 2)."""
    k = cells.shape[1] - 1
    counts = below[cells].sum(axis=1)
    crossed = np.flatnonzero((counts > 0) & (counts <= k))
    crossed = crossed[finite[cells[crossed]].all(axis=1)]
    ordered = np.take_along_axis(cells[crossed], values[cells[crossed]].argsort(axis=1), axis=1)
    parts = [ordered[counts[crossed] == count][:, _CUTS[k, count]] for count in range(1, k + 1)]
    return np.concatenate([part.reshape(-1, k, 2) for part in parts]).astype(np.int64)


def _distinct(cells: Cells) -> Cells:
    """Without the cells that collapse or repeat where the level passes through corners."""
    for first, second in combinations(range(cells.shape[1]), 2):
        cells = cells[cells[:, first] != cells[:, second]]
    return cells[np.sort(np.unique(np.sort(cells, axis=1), axis=0, return_index=True)[1])]


def _in_use(points: Floats, blocks: list[Cells]) -> tuple[Floats, list[Cells]]:
    used = np.zeros(len(points), bool)
    for cells in blocks:
        used[cells] = True
    return points[used], [(np.cumsum(used) - 1)[cells] for cells in blocks]
