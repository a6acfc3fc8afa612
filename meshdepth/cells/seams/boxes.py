"""Which points lie in which boxes, in NumPy alone: SciPy takes longer to import than a small solve runs."""

from collections.abc import Iterator

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import ranges

# The boxes of one grid differ in size by at most this factor.
_LEVEL_RATIO = 3.0
# A bin's key is its place times these, wrapped around. Two bins with one key only cost time.
_STRIDES = np.array([1, 2_097_169, 4_398_117_814_339])
_PAIRS_AT_ONCE = 1 << 20


def points_in_boxes(points: Floats, low: Floats, high: Floats) -> Iterator[tuple[Indices, Indices]]:
    """Batches of points and of the boxes that hold them. Coordinates run along the first axis."""
    widths = (high - low).max(axis=0)
    levels = (np.log(widths.max() / widths) / np.log(_LEVEL_RATIO)).astype(np.int64)
    origin, strides = low.min(axis=1, keepdims=True), _STRIDES[: len(points)]
    # A box is filed under the bin of its low corner, so it reaches that bin and the next along each axis.
    steps_back = (np.arange(2 ** len(points))[:, None] >> np.arange(len(points)) & 1) @ strides
    for level in np.flatnonzero(np.bincount(levels)):
        boxes = np.flatnonzero(levels == level)
        width = widths[boxes].max()
        keys = strides @ ((low.take(boxes, axis=1) - origin) / width).astype(np.int64)
        order = np.argsort(keys)
        keys, boxes = keys[order], boxes[order]
        # The two bins along the first axis have consecutive keys.
        wanted = (strides @ ((points - origin) / width).astype(np.int64) - steps_back[::2, None]).ravel()
        starts, stops = np.searchsorted(keys, wanted - 1), np.searchsorted(keys, wanted, "right")
        for asked, places in _in_batches(starts, stops):
            point, box = asked % points.shape[1], boxes[places]
            for along, least, most in zip(points, low, high, strict=True):
                place = along[point]
                inside = np.flatnonzero((least[box] <= place) & (place <= most[box]))
                point, box = point[inside], box[inside]
            yield point, box


def _in_batches(starts: Indices, stops: Indices) -> Iterator[tuple[Indices, Indices]]:
    """The number of each range, once for each of its members, and those members."""
    ends = np.cumsum(stops - starts)
    cuts = np.searchsorted(ends, np.arange(_PAIRS_AT_ONCE, ends[-1], _PAIRS_AT_ONCE)).tolist()
    for first, last in zip([0, *cuts], [*cuts, len(ends)], strict=True):
        counts = stops[first:last] - starts[first:last]
        yield np.repeat(np.arange(first, last), counts), ranges(starts[first:last], counts)
