"""The easy part of a path: from face to face against the gradient, while the fronts there agree."""

from math import inf

import numpy as np

from meshdepth.analysis.between.cells import AGREEMENT, ON_FACE, facing_of, has_front, turn_between
from meshdepth.analysis.between.terrain import Terrain
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, row
from meshdepth.runtime.jit import inline, kernel

_MOST_STEPS = 4096  # in one call
_PATIENCE = 100  # steps without a lower corner
_SPREADING = 4 * AGREEMENT  # Fronts that spread have no ridge between them, so they may differ more.


def glide(terrain: Terrain, beside_source: Mask, row: int, weights: Floats) -> tuple[Indices, Floats]:
    """The cells that a path crosses from this point of a cell, and the weights at which it leaves each."""
    rows, exits = np.empty(_MOST_STEPS, np.int64), np.zeros((_MOST_STEPS, len(weights)))
    rows[0], exits[0] = row, weights
    count = _glide(terrain, beside_source, rows, exits, np.zeros(4), np.zeros(4))
    return rows[1:count], exits[1:count]


@kernel
def _glide(
    terrain: Terrain, beside_source: Mask, rows: Indices, exits: Floats, entry: Floats, rates: Floats
) -> int:
    cells, stars = terrain.cells, terrain.stars
    width, lowest, last_low = cells.shape[1], inf, 0
    for step in range(1, len(rows)):
        cell, weights = rows[step - 1], exits[step - 1]
        anchor, is_walled = 0, True
        for corner in range(width):
            vertex = cells[cell, corner]
            if weights[corner] > 0:
                anchor, is_walled = vertex, is_walled and terrain.boundary[vertex]
                if terrain.values[vertex] < lowest:
                    lowest, last_low = terrain.values[vertex], step
                if beside_source[vertex]:
                    return step
        if is_walled or step > last_low + _PATIENCE:
            return step

        is_stuck = True
        for place in range(stars.starts[anchor], stars.starts[anchor + 1]):
            ahead, held = np.int64(stars.items[place]), 0.0
            for corner in range(width):
                entry[corner] = 0.0
                for old in range(width):
                    entry[corner] += weights[old] * (cells[cell, old] == cells[ahead, corner])
                held += entry[corner]
            if held < 1 - ON_FACE or not terrain.free[ahead]:
                continue
            # The mean of the directions at both ends of the step follows a curved ray.
            way = _way(terrain, ahead, entry)
            if _cross(terrain, ahead, entry, way, rates, exits[step]):
                way = along(way, _way(terrain, ahead, exits[step]), 1.0)
                _cross(terrain, ahead, entry, way, rates, exits[step])
                rows[step], is_stuck = ahead, False
                break
        if is_stuck:
            return step
    return len(rows)


@inline
def _way(terrain: Terrain, cell: int, weights: Floats) -> Vector:
    """The direction of descent at a point of the cell; nan where its corners do not tell it."""
    cells, points, normals = terrain.cells, terrain.points, terrain.normals
    way, facing = (0.0, 0.0, 0.0), facing_of(terrain, cell)
    for i in range(cells.shape[1]):
        if weights[i] > 0:
            a = cells[cell, i]
            is_known = has_front(terrain, a, facing)
            for j in range(i):
                b = cells[cell, j]
                spread = dot(minus(row(normals, a), row(normals, b)), minus(row(points, a), row(points, b)))
                is_known &= weights[j] == 0 or turn_between(terrain, a, b) < (
                    _SPREADING if spread > 0 else AGREEMENT
                )
            way = along(way, row(terrain.ways, a), -weights[i] if is_known else np.nan)
    return way


@inline
def _cross(terrain: Terrain, cell: int, entry: Floats, way: Vector, rates: Floats, end: Floats) -> bool:
    """Whether the direction leads into the cell. If so, ``end`` gets the weights at which it leaves."""
    cells, points = terrain.cells[cell], terrain.points
    origin = row(points, cells[0])
    a, b = minus(row(points, cells[1]), origin), minus(row(points, cells[2]), origin)
    c = minus(row(points, cells[3]), origin) if len(cells) == 4 else cross(a, b)
    volume = dot(cross(a, b), c)
    rates[1], rates[2] = dot(cross(b, c), way) / volume, dot(cross(c, a), way) / volume
    rates[3] = dot(cross(a, b), way) / volume if len(cells) == 4 else 0.0
    rates[0] = -rates[1] - rates[2] - rates[3]

    length, noise = inf, ON_FACE * (abs(rates[0]) + abs(rates[1]) + abs(rates[2]))
    for corner in range(len(cells)):
        if rates[corner] < -noise:
            length = min(length, -entry[corner] / rates[corner])
    if not 0 < length < inf:
        return False
    total = 0.0
    for corner in range(len(cells)):
        weight = entry[corner] + length * rates[corner]
        end[corner] = weight if weight > 10 * ON_FACE else 0.0
        total += end[corner]
    for corner in range(len(cells)):
        end[corner] /= total
    return True
