"""Refine a mesh of segments, triangles or tetrahedra by cutting edges in half.

A cell that is cut at all is cut at its longest edge first, which keeps its shape from degrading.
Every cell cuts its edges in one order, that of length, so neighbors agree on the face between them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask


@dataclass(frozen=True, eq=False)
class Grid:
    """A mesh of a convex domain, with the cells that hold some landmarks.

    Attributes
    ----------
    points, cells : ndarray
    sides : ndarray of int, shape (n,)
        One bit for each side of the domain that a point lies on.
    frame : ndarray, shape (d, d)
        The cells are to be round in the length |frame @ dx|.
    landmarks, homes : ndarray
        Points of interest, and the cell that holds each.
    """

    points: Floats
    cells: Indices
    sides: Indices
    frame: Floats
    landmarks: Floats
    homes: Indices

    @property
    def edges(self) -> Indices:
        """The two ends of each edge, shape (2, e)."""
        return self._numbered_edges[0]

    @property
    def cell_edges(self) -> Indices:
        """The edges of each cell, one row per pair of corners and one column per cell."""
        return self._numbered_edges[1]

    @cached_property
    def steps(self) -> Floats:
        """Each edge as a vector."""
        return self.points[self.edges[1]] - self.points[self.edges[0]]

    @cached_property
    def lengths(self) -> Floats:
        """Of each edge, in the frame."""
        return np.linalg.norm(self.steps @ self.frame.T, axis=1)

    @cached_property
    def longest(self) -> Indices:
        """The longest edge of each cell."""
        return self._by_length[self._ranks[self.cell_edges].max(axis=0)]

    @cached_property
    def can_be_cut(self) -> Mask:
        """Mask of the edges that are long enough for rounding not to matter."""
        magnitudes = np.abs(self.points[self.edges[0]])
        return (np.abs(self.steps) > 1e-12 * magnitudes).any(axis=1) & (self.lengths > 1e-60)

    def bisected(self, marked: Mask) -> Grid:
        """The grid with these edges cut, and the others that this calls for. New points come last."""
        cut = self._by_length[self._closed(marked)[self._by_length]]
        starts, ends = self.edges[:, cut]
        points = np.vstack([self.points, (self.points[starts] + self.points[ends]) / 2])
        sides = np.concatenate([self.sides, self.sides[starts] & self.sides[ends]])
        # The midpoints are numbered by the length of their edges, so a cell's highest comes first.
        midpoint_of = np.full(len(marked), -1)
        midpoint_of[cut] = np.arange(len(self.points), len(points))

        cells, homes, pairs = self.cells.copy(), self.homes.copy(), self._corner_pairs
        rows, pending = np.arange(len(cells)), midpoint_of[self.cell_edges].T
        touches = (pairs.T[None] == np.arange(cells.shape[1])[:, None, None]).any(axis=2)
        while (busy := pending.max(axis=1) >= 0).any():
            rows, pending = rows[busy], pending[busy]
            midpoints, (first, second) = pending.max(axis=1), pairs[:, pending.argmax(axis=1)]
            halves, added = cells[rows], len(cells) + np.arange(len(rows))

            split_of = np.full(len(cells), -1)
            split_of[rows] = np.arange(len(rows))
            inside = np.flatnonzero(split_of[homes] >= 0)
            split = split_of[homes[inside]]
            moves = _is_nearer_second(
                self.landmarks[inside], points[halves[split]], first[split], second[split]
            )
            homes[inside[moves]] = added[split[moves]]

            cells[rows, second] = halves[np.arange(len(rows)), first] = midpoints
            cells, rows = np.vstack([cells, halves]), np.concatenate([rows, added])
            pending = np.vstack([np.where(touches[lost], -1, pending) for lost in (second, first)])
        return Grid(points, cells, sides, self.frame, self.landmarks, homes)

    def _closed(self, marked: Mask) -> Mask:
        """The marked edges, with the longest edge of every cell that has a marked edge."""
        marked, waiting = marked.copy(), np.arange(len(self.cells))
        while True:
            waiting = waiting[~marked[self.longest[waiting]]]
            touched = waiting[marked[self.cell_edges[:, waiting]].any(axis=0)]
            if len(touched) == 0:
                return marked
            marked[self.longest[touched]] = True

    @property
    def _corner_pairs(self) -> Indices:
        return np.array(list(combinations(range(self.cells.shape[1]), 2))).T

    @cached_property
    def _numbered_edges(self) -> tuple[Indices, Indices]:
        first, second = self.cells.T[self._corner_pairs]
        keys = np.minimum(first, second) << 32 | np.maximum(first, second)
        unique, numbers = np.unique(keys, return_inverse=True)
        return np.array([unique >> 32, unique & 0xFFFFFFFF]), numbers.reshape(keys.shape)

    @cached_property
    def _by_length(self) -> Indices:
        return np.argsort(self.lengths)

    @cached_property
    def _ranks(self) -> Indices:
        ranks = np.empty_like(self._by_length)
        ranks[self._by_length] = np.arange(len(ranks))
        return ranks


def _is_nearer_second(points: Floats, corners: Floats, first: Indices, second: Indices) -> Mask:
    """Whether each point lies in the half of its cell that keeps the corner ``second``."""
    each = np.arange(len(points))
    middle = (corners[each, first] + corners[each, second]) / 2
    kept = np.arange(corners.shape[1]) != first[:, None]
    spans = (corners - middle[:, None])[kept].reshape(len(points), points.shape[1], points.shape[1])
    weights = np.linalg.solve(spans.transpose(0, 2, 1), (points - middle)[..., None])
    return weights[each, second - 1, 0] > 0  # ``first`` is the lower corner, and was left out.
