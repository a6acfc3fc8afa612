"""Triangles inside the outline of a polygon, by clipping ears from many polygons at once."""

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices, Mask

# A corner this close to an ear, in barycentric coordinates, blocks it: clipping would leave a sliver.
_MARGIN = 1e-6
_BATCH_CORNERS = 100_000


def split_polygons(points: Floats, polygons: Indices, contested: NDArray[np.int64]) -> Indices:
    """The triangles of polygons with w corners each, shape (m, w - 2, 3), wound as their polygon is.

    The diagonals from `contested_diagonals` are used only where there is no other way.
    """
    width = polygons.shape[1]
    triangles = np.empty((len(polygons), width - 2, 3), polygons.dtype)
    batch = max(1, _BATCH_CORNERS // width)
    for start in range(0, len(polygons), batch):
        outlines, is_reversed = _canonical(polygons[start : start + batch])
        ears = _clip_ears(_flattened(points, outlines), outlines, contested)
        ears[is_reversed] = ears[is_reversed, :, ::-1]
        triangles[start : start + batch] = outlines[np.arange(len(outlines))[:, None, None], ears]
    return triangles


def contested_diagonals(outlines: list[Indices]) -> NDArray[np.int64]:
    """The `pair_keys` of the short diagonals that another polygon has too, as a diagonal or a side.

    Two polygons that share two sides would otherwise both cut off the same triangle, and leave a hole.
    """
    sides = [pair_keys(outline, np.roll(outline, 1, axis=1)).ravel() for outline in outlines]
    spans = [(pair_keys(outline, np.roll(outline, 2, axis=1)), outline.shape[1]) for outline in outlines]
    short = [keys[:, : 2 if width == 4 else width].ravel() for keys, width in spans if width > 3]
    if not short:
        return np.empty(0, np.int64)
    diagonals, pairs = np.sort(np.concatenate(short)), np.sort(np.concatenate(sides + short))
    return diagonals[np.searchsorted(pairs, diagonals, "right") - np.searchsorted(pairs, diagonals) > 1]


def pair_keys(first: Indices, second: Indices) -> NDArray[np.int64]:
    """One integer for each unordered pair of point indices."""
    return np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second)


def from_smallest(polygons: Indices) -> Indices:
    """The same polygons, each starting at its smallest index."""
    width = polygons.shape[1]
    return np.take_along_axis(polygons, (polygons.argmin(axis=1)[:, None] + np.arange(width)) % width, axis=1)


def _canonical(polygons: Indices) -> tuple[Indices, Mask]:
    """One start and one direction for each outline, so that a repeated polygon is split the same way."""
    outlines = from_smallest(polygons)
    is_reversed = outlines[:, 1] > outlines[:, -1]
    outlines[is_reversed, 1:] = outlines[is_reversed, :0:-1]
    return outlines, is_reversed


def _flattened(points: Floats, polygons: Indices) -> NDArray[np.complex128]:
    """The corners as complex numbers in each polygon's mean plane, counterclockwise and of size about 1."""
    corners = np.zeros((*polygons.shape, 3))
    corners[..., : points.shape[1]] = points[polygons] - points[polygons[:, :1]]
    corners /= np.maximum(np.abs(corners).max(axis=(1, 2), keepdims=True), 1e-300)
    normal = _unit(np.cross(corners[:, 1:-1], corners[:, 2:]).sum(axis=1))
    first = _unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)]))
    return np.einsum("mwi,mi->mw", corners, first + 1j * np.cross(normal, first))


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-300)


def _turn(u: NDArray[np.complex128], v: NDArray[np.complex128]) -> Floats:
    return u.real * v.imag - u.imag * v.real


def _clip_ears(
    corners: NDArray[np.complex128], outlines: Indices, contested: NDArray[np.int64]
) -> NDArray[np.int64]:
    """Positions of the triangles' corners, shape (m, w - 2, 3). The sharpest ear goes first."""
    count, width = corners.shape
    rows = np.arange(count)
    before = np.tile(np.roll(np.arange(width), 1), (count, 1))
    after = np.tile(np.roll(np.arange(width), -1), (count, 1))
    scores = np.zeros((count, width))

    # If any corner lies in an ear, one that is not convex does.
    incoming, outgoing = corners - np.roll(corners, 1, axis=1), np.roll(corners, -1, axis=1) - corners
    is_convex = _turn(incoming, outgoing) > 10 * _MARGIN * np.abs(incoming * outgoing)
    suspects = np.flatnonzero(~is_convex.all(axis=0))
    obstacles = corners[:, suspects]

    def rate(tip: NDArray[np.int64]) -> None:
        a, b, c = (corners[rows, position] for position in (before[rows, tip], tip, after[rows, tip]))
        scores[rows, tip] = _ear_scores(a, b, c, obstacles, scores[:, suspects] > -np.inf)
        if len(contested):
            keys = pair_keys(outlines[rows, before[rows, tip]], outlines[rows, after[rows, tip]])
            scores[rows, tip] -= 3.0 * (contested.take(np.searchsorted(contested, keys), mode="clip") == keys)

    for position in range(width):
        rate(np.full(count, position))
    triangles = np.empty((count, width - 2, 3), np.int64)
    for step in range(width - 2):
        tip = scores.argmax(axis=1)
        left, right = before[rows, tip], after[rows, tip]
        triangles[:, step] = np.column_stack([left, tip, right])
        after[rows, left], before[rows, right], scores[rows, tip] = right, left, -np.inf
        if step < width - 4:  # the last three corners leave no choice
            rate(left)
            rate(right)
    return triangles


def _ear_scores(
    a: NDArray[np.complex128],
    b: NDArray[np.complex128],
    c: NDArray[np.complex128],
    obstacles: NDArray[np.complex128],
    remaining: Mask,
) -> Floats:
    """The cosine of the angle at the tip b, less a penalty if a b c is no ear.

    The penalties are finite, so that an outline which crosses itself is still used up.
    """
    area, lengths = _turn(b - a, c - b), np.abs((a - b) * (c - b))
    # Rounding lets position, and not noise, decide between equal angles.
    cosine = np.round(((a - b) * (c - b).conj()).real / np.maximum(lengths, 1e-300), 6)
    inside = remaining.copy()
    for start, end in ((a, b), (b, c), (c, a)):
        offsets = obstacles - start[:, None]
        inside &= (offsets != 0) & (_turn((end - start)[:, None], offsets) >= -_MARGIN * area[:, None])
    # A corner that is given twice goes first, since clipping it changes nothing.
    return np.where(lengths == 0, 5.0, cosine - 8.0 * inside.any(axis=1) - 16.0 * (area <= 0))
