"""The depth on finer cells, in each of which it is nearly linear.

An edge is split while the depth at its middle differs from the mean of its ends. The split is where the
tangents from both ends meet, so that a ridge becomes a line of edges. A level set is then let into these
cells in the same way, by splitting the edges that cross it.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.cells import depths_in_cells
from meshdepth.analysis.between.costs import free_cells
from meshdepth.analysis.between.outlets import outlets_of
from meshdepth.analysis.between.roots import last_above_zero
from meshdepth.analysis.between.summits import highest_summit
from meshdepth.analysis.between.terrain import is_linear
from meshdepth.arrays import Floats, Indices, Mask
from meshdepth.mesh.core import topology_of
from meshdepth.refine.edges import NO_EDGE, PAIRS
from meshdepth.refine.split import split_cells
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_TOLERANCES = {1: 1e-5, 2: 3e-4, 3: 2e-3}  # of the largest depth, by the mesh's dimension
_ROUNDS = 12
_MOST_SPLITS = 40_000
_PROBES = np.array([0.002, 0.004, 0.996, 0.998])  # two shares of an edge for the tangent at each end
_ON_LEVEL = 1e-13


class _Edges(NamedTuple):
    """Some edges of a sampling, each with a cell of the mesh that holds it."""

    ends: Indices  # (2, e)
    dimensions: Indices
    rows: Indices
    weights: Floats  # (2, e, w) of both ends in that cell
    of_cells: dict[int, Indices]  # the number of each edge of each simplex, if it is among these


@dataclass(frozen=True, eq=False)
class Sampling:
    """Conforming simplices that fill the mesh, obstacles aside, with the depth at their points."""

    field: Solution
    points: Floats
    values: Floats
    simplices: dict[int, Indices]  # by dimension
    parents: dict[int, Indices]  # the mesh's simplex that each lies in
    anchors: Indices  # (n, w) the corners of a cell of the mesh that holds each point
    shares: Floats  # (n, w) its weights there

    def weights_in(self, k: int, rows: Indices, points: Indices) -> Floats:
        """The weights of these points in these simplices of the mesh, shape (q, k + 1)."""
        corners = topology_of(self.field.mesh).simplices[k].take(rows, axis=0)
        anchors, shares = self.anchors.take(points, axis=0), self.shares.take(points, axis=0)
        return reduce(
            np.add, ((corners == anchors[:, [i]]) * shares[:, [i]] for i in range(anchors.shape[1]))
        )

    def centroids(self, k: int, rows: Indices | slice) -> Floats:
        """The weights of these simplices' centroids in their parents."""
        parents = self.parents[k][rows]
        return reduce(np.add, (self.weights_in(k, parents, c) for c in self.simplices[k][rows].T)) / (k + 1)

    def only(self, kept: dict[int, Mask]) -> Sampling:
        """These simplices alone, without the points that they do not use."""
        used = np.zeros(len(self.points), bool)
        for k, cells in self.simplices.items():
            used[cells[kept[k]]] = True
        numbers = np.cumsum(used, dtype=np.int32) - 1
        return Sampling(
            self.field,
            self.points[used],
            self.values[used],
            {k: numbers[cells[kept[k]]] for k, cells in self.simplices.items()},
            {k: rows[kept[k]] for k, rows in self.parents.items()},
            self.anchors[used],
            self.shares[used],
        )

    def reaching(self, level: float) -> dict[int, Mask]:
        """Masks of the simplices that have a corner at the level or above it."""
        return {k: self.values[cells.T].max(axis=0) >= level for k, cells in self.simplices.items()}

    def with_level(self, level: float) -> Sampling:
        """The sampling with the level set among its faces, so that no simplex has corners on both sides."""
        sides = np.sign(self.values - level) if level < np.inf else np.zeros(len(self.values))
        if level > problem_of(self.field).limit:
            sides[:] = 0
        edges = self._edges(lambda a, b: sides[a] * sides[b] < 0)
        excesses = level - self.values[edges.ends]
        is_falling = excesses[0] < 0
        shares = last_above_zero(
            lambda which, shares: level - self._depths_along(edges, which, shares),
            np.array([is_falling, ~is_falling]),
            np.array([excesses.max(axis=0), excesses.min(axis=0)]),
            _ON_LEVEL * level,
        )
        shares = np.clip(shares, 1e-12, 1 - 1e-12)
        return self._split(edges, np.arange(len(shares)), shares, np.full(len(shares), level))

    def refined(self, tolerance: float, first_new: int, most: int) -> Sampling:
        """Split the edges that bend the most. Those between points before ``first_new`` are known not to."""
        finite = np.isfinite(self.values)
        edges = self._edges(lambda a, b: (np.maximum(a, b) >= first_new) & finite[a] & finite[b])
        count = edges.ends.shape[1]
        middles = self._depths_along(edges, np.arange(count), np.full(count, 0.5))
        bends = np.abs(middles - self.values[edges.ends].mean(axis=0))
        bent = np.flatnonzero(bends > tolerance)
        bent = bent[np.argsort(-bends[bent], kind="stable")[:most]]

        a, b, c, d = (self._depths_along(edges, bent, np.full(len(bent), share)) for share in _PROBES)
        with np.errstate(all="ignore"):
            first, last = (b - a) / np.diff(_PROBES[:2]), (d - c) / np.diff(_PROBES[2:])
            shares = (c - a + first * _PROBES[0] - last * _PROBES[2]) / (first - last)
        shares = np.where((shares > _PROBES[1]) & (shares < _PROBES[2]), shares, 0.5)
        return self._split(edges, bent, shares, self._depths_along(edges, bent, shares))

    def with_bumps(self, tolerance: float, suspects: Mask, first_new: int) -> Sampling:
        """Split at their centroids the simplices that rise inside, as where three ridges meet.

        Only those are tried that have a suspect corner, and none from ``first_new`` on.
        """
        sampling = self
        for k, cells in self.simplices.items():
            rows = np.flatnonzero(cells.max(axis=1) < first_new)
            rows = rows[suspects[cells[rows]].any(axis=1)]
            owners, padding = self.parents[k][rows], [(0, 0), (0, self.shares.shape[1] - k - 1)]
            shares = np.pad(self.centroids(k, rows), padding)
            depths = depths_in_cells(self.field, k, owners, shares)
            rises = np.isfinite(depths) & (depths > self.values[cells[rows]].mean(axis=1) + tolerance)
            rows, count = rows[rises], int(rises.sum())
            anchors = np.pad(topology_of(self.field.mesh).simplices[k][owners[rises]], padding)
            centroids = len(sampling.points) + np.arange(count, dtype=np.int32)
            children = np.where(np.eye(k + 1, dtype=bool), centroids[:, None, None], cells[rows, None])
            parents = np.r_[np.delete(self.parents[k], rows), self.parents[k][rows].repeat(k + 1)]
            sampling = Sampling(
                self.field,
                np.r_[sampling.points, self.points[cells[rows]].mean(axis=1)],
                np.r_[sampling.values, depths[rises]],
                sampling.simplices | {k: np.r_[np.delete(cells, rows, axis=0), children.reshape(-1, k + 1)]},
                sampling.parents | {k: parents},
                np.r_[sampling.anchors, anchors],
                np.r_[sampling.shares, shares[rises]],
            )
        return sampling

    def _edges(self, wanted: Callable[[Indices, Indices], Mask]) -> _Edges:
        keys, slots = [], {}
        for k, cells in self.simplices.items():
            a, b = (cells[:, column].ravel() for column in PAIRS[k + 1].T)
            slots[k] = np.flatnonzero(wanted(a, b))
            a, b = a[slots[k]].astype(np.int64), b[slots[k]].astype(np.int64)
            keys.append(np.minimum(a, b) << 32 | np.maximum(a, b))
        distinct, first, numbers = np.unique(np.concatenate(keys), return_index=True, return_inverse=True)
        ends = np.array(np.divmod(distinct, 1 << 32))
        dimensions = np.repeat(list(slots), [len(own) for own in keys])[first]
        rows = np.concatenate([self.parents[k][own // len(PAIRS[k + 1])] for k, own in slots.items()])[first]

        weights, of_cells = np.zeros((*ends.shape, self.shares.shape[1])), {}
        for k, own in slots.items():
            here = np.flatnonzero(dimensions == k)
            weights[:, here, : k + 1] = [self.weights_in(k, rows[here], end[here]) for end in ends]
            of_cells[k] = np.full((len(self.simplices[k]), len(PAIRS[k + 1])), NO_EDGE, np.int32)
            of_cells[k].flat[own], numbers = numbers[: len(own)], numbers[len(own) :]
        return _Edges(ends, dimensions, rows, weights, of_cells)

    def _depths_along(self, edges: _Edges, which: Indices, shares: Floats) -> Floats:
        weights, depths = _between(edges.weights[:, which], shares), np.empty(len(which))
        for k in self.simplices:
            here = edges.dimensions[which] == k
            depths[here] = depths_in_cells(self.field, k, edges.rows[which[here]], weights[here])
        return depths

    def _split(self, edges: _Edges, which: Indices, shares: Floats, depths: Floats) -> Sampling:
        if len(which) == 0:
            return self
        points = np.r_[self.points, _between(self.points[edges.ends[:, which]], shares)]
        numbers = np.full(edges.ends.shape[1] + 1, -1, np.int32)
        numbers[which] = len(self.points) + np.arange(len(which))
        lengths = np.linalg.norm(np.subtract(*self.points[edges.ends]), axis=1)

        anchors, simplices, parents = np.zeros((len(which), self.anchors.shape[1]), np.int32), {}, {}
        for k, cells in self.simplices.items():
            here = edges.dimensions[which] == k
            anchors[here, : k + 1] = topology_of(self.field.mesh).simplices[k][edges.rows[which[here]]]
            simplices[k], rows = split_cells(cells, edges.of_cells[k], numbers, lengths, points, False)
            parents[k] = self.parents[k][rows]
        return replace(
            self,
            points=points,
            values=np.r_[self.values, depths],
            simplices=simplices,
            parents=parents,
            anchors=np.r_[self.anchors, anchors],
            shares=np.r_[self.shares, _between(edges.weights[:, which], shares)],
        )


def sampling_of(field: Solution) -> Sampling:
    """The field's sampling. The points of its mesh come first."""
    return derived_from(field, _sample)


def _between(ends: Floats, shares: Floats) -> Floats:
    return ends[0] + shares[:, None] * (ends[1] - ends[0])


def _sample(field: Solution) -> Sampling:
    mesh, count = field.mesh, len(field.values)
    parents = {k: np.flatnonzero(free) for k, free in free_cells(field).items()}
    sampling = Sampling(
        field,
        mesh.points,
        np.where(np.isnan(field.values), 0.0, field.values),
        {k: cells[parents[k]] for k, cells in topology_of(mesh).simplices.items()},
        parents,
        np.broadcast_to(np.arange(count, dtype=np.int32)[:, None], (count, mesh.dimension + 1)).copy(),
        np.tile(np.eye(mesh.dimension + 1)[0], (count, 1)),
    )
    tolerance, first_new = _TOLERANCES[mesh.dimension] * highest_summit(field).depth, 0
    suspects = field.boundary | outlets_of(field).on_seam
    for _ in range(0 if is_linear(field) else _ROUNDS):
        most = count + _MOST_SPLITS - len(sampling.points)
        sampling, first_new = sampling.refined(tolerance, first_new, most), len(sampling.points)
        sampling = sampling.with_bumps(2 * tolerance, suspects, first_new)
        suspects = np.arange(len(sampling.points)) >= first_new
        if not first_new < len(sampling.points) < count + _MOST_SPLITS:
            break
    return sampling.with_level(problem_of(field).limit)
