"""The deepest point of a set of cells, wherever it lies.

A summit is where branches meet, so the depth has no gradient there. Each cell that could hold it is searched
by a cloud of trial points, which shrinks around the best and takes the shape of the ridge that they lie on.
After each round the least promising cells drop out.
"""

from functools import reduce
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.cells import depths_in_cells
from meshdepth.analysis.between.terrain import is_linear, terrains_of
from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import topology_of
from meshdepth.runtime.threads import batches
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_GAIN = 1 + 1e-9  # A vertex is the summit unless a point beats it by more than rounding.
_CLEAR_GAIN = 1.001  # Cells that promise less, as along a flat wall, need not all be searched.
_MOST_CELLS, _LEAST_CELLS = 6000, 48  # that are searched
_FINALISTS = 4
_ROUNDS = 40
_TRIALS, _ELITE = 32, 7
_SETTLED = 1e-9  # in barycentric weights


class Summit(NamedTuple):
    """A deepest point, and the corners of the face or the cell that holds it."""

    depth: float
    point: Floats
    corners: Indices


def highest_summit(field: Solution) -> Summit:
    """The deepest point of all that have a finite depth."""
    return derived_from(field, _find_highest)


def _find_highest(field: Solution) -> Summit:
    values = np.where(np.isfinite(field.values) & topology_of(field.mesh).in_use, field.values, 0.0)
    vertex = values.argmax()
    peak = Summit(float(values[vertex]), field.mesh.points[vertex], np.array([vertex]))
    return find_summits(field, [peak], None)[0]


def find_summits(field: Solution, peaks: list[Summit], owners: dict[int, Indices] | None) -> list[Summit]:
    """The summit that belongs to each of these peaks among the vertices.

    ``owners`` gives each simplex the place of its peak, or -1. Without it all belong to the first.
    """
    if is_linear(field):
        return peaks
    summits = list(peaks)
    for k, cells in topology_of(field.mesh).simplices.items():
        heights = np.array([summit.depth for summit in summits])
        groups = np.zeros(len(cells), np.int32) if owners is None else owners[k]
        rows, bounds = _candidates(field, k, np.append(heights * _GAIN, np.inf)[groups])
        if len(rows) == 0:
            continue
        winners = _search(field, k, rows, groups[rows], bounds, heights.copy())
        for row, weights, depth in zip(*winners, strict=True):
            if depth > heights[groups[row]] * _GAIN:
                origin, corners = field.mesh.points[cells[row, 0]], field.mesh.points[cells[row]]
                point = origin + weights @ (corners - origin)
                summits[groups[row]] = Summit(float(depth), point, cells[row][weights > 0])
    return summits


def _candidates(field: Solution, k: int, to_beat: Floats) -> tuple[Indices, Floats]:
    """The cells that may hold a deeper point, and a bound on the depth in each."""
    terrain, limit = terrains_of(field)[k], problem_of(field).limit
    tops, slack = np.empty((2, len(terrain.cells)))
    for batch in batches(len(tops)):
        longest = reduce(np.maximum, terrain.edge_lengths(batch).T)
        # On average, weighted by its barycentric weights, a point is at most this far from the corners.
        reach = longest * np.sqrt(k / (2 * k + 2))
        slack[batch] = reach * reduce(np.maximum, terrain.costs_in(batch).T)
        values = terrain.values.take(terrain.cells[batch].T)
        is_reached = values.min(axis=0) < np.inf if limit < np.inf else values.max(axis=0) < np.inf
        tops[batch] = np.where(is_reached, np.minimum(values.max(axis=0), limit), -np.inf)
    rows = np.flatnonzero(terrain.free)
    rows = rows[tops[rows] + slack[rows] > to_beat[rows]]
    return rows, tops[rows] + slack[rows]


def _promises(field: Solution, k: int, rows: Indices) -> Floats:
    """How deep each cell could be under the tangent planes at its corners; inf where none is known.

    Between two walls that is half their distance, however long the cell is.
    """
    terrain, promises = terrains_of(field)[k], np.empty(len(rows))
    for batch in batches(len(rows)):
        corners = terrain.cells[rows[batch]].T
        points, gradients = terrain.points[corners], terrain.normals[corners] * terrain.costs[corners, None]
        planes = [
            value + np.einsum("cd,xcd->xc", gradient, points - point)
            for value, gradient, point in zip(terrain.values[corners], gradients, points, strict=True)
        ]
        tops = [(one + other).max(axis=0) / 2 for one, other in combinations_with_replacement(planes, 2)]
        promises[batch] = np.fmin.reduce(tops, initial=np.inf)
    return promises


def _search(
    field: Solution, k: int, rows: Indices, groups: Indices, bounds: Floats, heights: Floats
) -> tuple[Indices, Floats, Floats]:
    """Per group, the cell of its deepest point, the weights there, and the depth."""

    def depths_of(trials: Floats) -> Floats:
        depths = depths_in_cells(field, k, rows.repeat(trials.shape[1]), trials.reshape(-1, k + 1))
        return np.where(depths < np.inf, depths, -1.0).reshape(trials.shape[:2])

    def best_of(scores: Floats, count: int) -> Indices:
        order = np.lexsort((-scores, groups))
        return order[np.arange(len(order)) - np.searchsorted(groups[order], groups[order]) < count]

    share = max(_MOST_CELLS // len(np.unique(groups)), _LEAST_CELLS)
    promises = np.minimum(_promises(field, k, rows), bounds)
    kept = best_of(promises, 4 * share)
    rows, groups, promises = rows[kept], groups[kept], promises[kept]
    best = np.full((len(rows), k + 1), 1 / (k + 1))
    depths = depths_of(best[:, None])[:, 0]
    cloud = np.broadcast_to(np.eye(k + 1) - 1 / (k + 1), (len(rows), k + 1, k + 1)) / 2
    generator = np.random.default_rng(0)

    # Under a convex front a promise falls short, so the cells with the deepest centroids stay in any case.
    np.maximum.at(heights, groups, depths)
    kept = best_of(promises, share)
    kept = kept[promises[kept] > _CLEAR_GAIN * heights[groups[kept]]]
    kept = np.union1d(kept, np.r_[best_of(depths, _LEAST_CELLS), best_of(promises, _LEAST_CELLS)])
    for _ in range(_ROUNDS):
        rows, groups, promises, best, cloud = (each[kept] for each in (rows, groups, promises, best, cloud))
        pairs = _TRIALS // (2 if len(rows) < _MOST_CELLS // 10 else 5)
        mixtures = generator.normal(size=(pairs, cloud.shape[1])) * 1.2 / np.sqrt(cloud.shape[1])
        trials = np.maximum(best[:, None] + np.r_[0 * mixtures[:1], mixtures, -mixtures] @ cloud, 0.0)
        trials /= trials.sum(axis=2, keepdims=True)
        found = depths_of(trials)
        elite = np.take_along_axis(trials, np.argsort(-found, kind="stable")[:, :_ELITE, None], axis=1)
        best, depths, cloud = elite[:, 0], found.max(axis=1), elite - best[:, None]
        spread, share = np.abs(cloud).max(axis=(1, 2)), max(min(share, len(rows)) // 3, _FINALISTS)
        if spread.max() < _SETTLED:
            break
        kept = best_of(depths + np.maximum(promises - depths, 0.0) * spread / 4, share)
    winners = best_of(depths, 1)
    return rows[winners], best[winners], depths[winners]
