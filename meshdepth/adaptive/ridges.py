"""The change between two levels where the depth bends, which the points of the finer level may all miss."""

from collections.abc import Iterator

import numpy as np

from meshdepth.adaptive.change import Change, difference
from meshdepth.adaptive.probes import probe_weights
from meshdepth.analysis.evaluate import depth_in
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import in_cells
from meshdepth.refine.carry import in_parents
from meshdepth.refine.edges import MIDDLES, edges_of, simplex_edges
from meshdepth.solvers.solution import Solution

_PROBES, _MOST_CELLS, _MOST_PER_CELL = 16_000, 4000, 32  # inside the cells
_CROSSINGS = 2000  # of ridges with edges that are looked at, and one more for every 16 vertices
_BESIDE = 1e-8  # of the way from an edge to the middle of a cell


def with_ridges(change: Change, coarse: Solution, fine: Solution) -> Change:
    """The change, also between the finer points. Each counts for the nearest midpoint of the coarse mesh."""
    at_midpoints = change.at_midpoints.copy()
    for k, parents, weights, changes in _probed(coarse, fine, least=change.largest() / 2):
        nearest = simplex_edges(coarse.mesh, k)[parents, (weights @ MIDDLES[k + 1].T).argmax(axis=1)]
        larger = np.flatnonzero(np.abs(changes) > np.abs(at_midpoints[nearest]))
        larger = larger[np.argsort(np.abs(changes[larger]))]  # Of several for one midpoint, the last stays.
        at_midpoints[nearest[larger]] = changes[larger]
    return Change(change.mesh, change.at_points, at_midpoints)


def _probed(coarse: Solution, fine: Solution, least: float) -> Iterator[tuple[int, Indices, Floats, Floats]]:
    """A dimension, rows of coarse cells, weights in them, and the change there if it may exceed ``least``."""
    kinks, shares = _kinks(fine)
    is_crossed = _highest(kinks * shares * (1 - shares), least, _CROSSINGS + len(fine.values) // 16)
    for k, cells in topology_of(fine.mesh).simplices.items():
        edges = simplex_edges(fine.mesh, k)

        # Inside the cells in which the slope turns most.
        rows = np.flatnonzero(_highest(kinks[edges].max(axis=1), least, _MOST_CELLS))
        inner = probe_weights(k, min(_PROBES // max(len(rows), 1), _MOST_PER_CELL))
        rows, weights = rows.repeat(len(inner)), np.tile(inner, (len(rows), 1))
        places = in_parents(coarse.mesh, fine.mesh, k, rows, weights)
        yield k, *places, difference(_depths(fine, k, rows, weights), _depths(coarse, k, *places))

        # Where a ridge crosses an edge, in each cell around that edge.
        rows, pairs = np.nonzero(is_crossed[edges])
        crossed = edges[rows, pairs, None]
        first, second = edges_of(fine.mesh).ends[:, crossed]
        on_edges = (cells[rows] == first) * (1 - shares[crossed]) + (cells[rows] == second) * shares[crossed]
        weights = (1 - _BESIDE) * on_edges + _BESIDE / (k + 1)
        places = in_parents(coarse.mesh, fine.mesh, k, rows, weights)
        beside = _depths(fine, k, rows, weights)
        yield k, *places, difference(beside, _depths(coarse, k, *places))
        # Both levels may miss a narrow front that passes between the vertices. But the true depth has no
        # jumps, and the depth in a cell that misses the front does not fit that on its edge.
        yield k, *places, difference(_depths(fine, k, rows, on_edges), beside)


def _kinks(field: Solution) -> tuple[Floats, Floats]:
    """By how much the slope turns along each edge, and the share of the way to where the tangents meet."""
    edges = edges_of(field.mesh)
    steps = edges.steps(field.mesh.points)
    with np.errstate(all="ignore"):
        first, second = (np.einsum("ij,ij->i", field.gradient.take(end, axis=0), steps) for end in edges.ends)
        rises = field.values.take(edges.ends[1]) - field.values.take(edges.ends[0])
        shares = (rises - second) / (first - second)
    return np.abs(difference(first, second)), np.where((shares > 0) & (shares < 1), shares, 0.0)


def _highest(heights: Floats, least: float, most: int) -> Mask:
    """Mask of the heights above ``least``, but of no more than the ``most`` highest."""
    chosen = np.flatnonzero(heights > least)
    if len(chosen) > most:
        chosen = chosen[np.argpartition(heights[chosen], -most)[-most:]]
    return np.bincount(chosen, minlength=len(heights)) > 0


def _depths(field: Solution, k: int, rows: Indices, weights: Floats) -> Floats:
    return depth_in(field, in_cells(field.mesh, k, rows, weights))
