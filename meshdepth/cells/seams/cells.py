"""The cells at a seam, in a form that is quick to change one by one."""

import math
from collections import defaultdict
from itertools import combinations

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import SIMPLICES, Block
from meshdepth.cells.seams.facets import corners_of, projected

# A point with a smaller barycentric weight for some corner lies on the opposite side of the facet.
ON_SIDE = 0.01

Simplex = tuple[int, ...]


class SeamCells:
    """The cells at a seam and the seam's facets, which are split together.

    Each simplex is keyed by its origin and its corners. A cell's origin is its number, and a facet's is
    the complement of its row.
    """

    def __init__(self, points: Floats, blocks: list[Block], facets: Indices, rows: Indices) -> None:
        self.points = points
        self.pieces: dict[int, set[Simplex]] = defaultdict(set)
        self.around: dict[int, set[tuple[int, Simplex]]] = defaultdict(set)
        on_seam = np.zeros(len(points), bool)
        on_seam[facets[rows]] = True
        self.corners = set(np.flatnonzero(on_seam).tolist())
        self.untouched = []
        for shape, nodes, numbers in blocks:
            near = on_seam[nodes].sum(axis=1) >= 2
            self.untouched.append(Block(shape, nodes[~near], numbers[~near]))
            for number, cell in zip(numbers[near].tolist(), nodes[near].tolist(), strict=True):
                self.add(number, tuple(cell))
        for row, facet in zip(rows.tolist(), facets[rows].tolist(), strict=True):
            if len(set(facet)) == len(facet):
                self.add(~row, tuple(facet))

    def add(self, origin: int, simplex: Simplex) -> None:
        self.pieces[origin].add(simplex)
        for corner in simplex:
            self.around[corner].add((origin, simplex))

    def remove(self, origin: int, simplex: Simplex) -> None:
        self.pieces[origin].remove(simplex)
        for corner in simplex:
            self.around[corner].discard((origin, simplex))

    def holding(self, face: Simplex) -> list[tuple[int, Simplex]]:
        """The cells and facets that have this face."""
        return sorted(set.intersection(*(self.around[corner] for corner in face)))

    def owners(self, face: Simplex) -> list[int]:
        """The origins of the distinct tetrahedra that have this face."""
        return list(
            {frozenset(cell): origin for origin, cell in self.holding(face) if len(cell) == 4}.values()
        )

    def of_facets(self, rows: list[int]) -> list[Simplex]:
        return sorted(piece for row in rows for piece in self.pieces[~row])

    def weights(self, point: Floats, pieces: list[Simplex]) -> Floats:
        """The weights of the point's foot on each piece, shape (k, len(pieces))."""
        with np.errstate(invalid="ignore", divide="ignore"):
            weights, _ = projected(point[:, None], corners_of(self.points, np.array(pieces)))
        return np.nan_to_num(weights, nan=-np.inf)

    def split_at(self, point: int, facet: int) -> None:
        """Make a point on the facet a corner of it, and of every cell that has the face where it lies."""
        pieces = self.of_facets([facet])
        if not pieces or any(point in piece for piece in pieces):
            return
        weights = self.weights(self.points[point], pieces)
        best = weights.min(axis=0).argmax()
        # In a triangle, a point may lie on the edge opposite its least weight.
        order = np.argsort(weights[:, best])
        is_on_edge = len(order) == 3 and weights[order[0], best] < ON_SIDE
        face = tuple(pieces[best][i] for i in (order[1:] if is_on_edge else order))
        holders = self.holding(face)
        if any(point in simplex for _, simplex in holders):
            return
        for origin, simplex in holders:
            self.remove(origin, simplex)
            for corner in face:
                self.add(origin, _with(simplex, corner, point))

    def flip_slivers(self, facet: int) -> None:
        """Make a triangle's pieces Delaunay, as far as their cells can follow."""
        edges = [edge for piece in self.of_facets([facet]) for edge in combinations(piece, 2)]
        # Flips on a bent facet need not come to an end.
        for _ in range(len(edges) ** 2):
            if not edges:
                break
            a, b = edges.pop()
            holders = self.holding((a, b))
            tips = [sum(piece) - a - b for origin, piece in holders if origin == ~facet]
            if len(tips) != 2 or not self.wants_flip(a, b, *tips):
                continue
            c, d = tips
            halves = [(origin, simplex) for origin, simplex in holders if c in simplex]
            others = {(origin, frozenset(simplex)) for origin, simplex in holders if c not in simplex}
            if others == {(origin, frozenset(_with(simplex, c, d))) for origin, simplex in halves}:
                for holder in holders:
                    self.remove(*holder)
                for origin, simplex in halves:
                    self.add(origin, _with(simplex, a, d))
                    self.add(origin, _with(simplex, b, d))
                edges += [(a, c), (b, c), (a, d), (b, d)]

    def wants_flip(self, a: int, b: int, c: int, d: int) -> bool:
        """Whether cd is the Delaunay diagonal, and ab is not. On one circle, the first point decides."""
        at_tips = self._angle(a, c, b) + self._angle(a, d, b)
        at_ends = self._angle(c, a, d) + self._angle(c, b, d)
        if at_tips + at_ends < 1.8 * math.pi:  # not convex, or folded
            return False
        return at_tips > at_ends if abs(at_tips - at_ends) > 1e-3 else min(c, d) < min(a, b)

    def _angle(self, first: int, tip: int, second: int) -> float:
        u, v = self.points[first] - self.points[tip], self.points[second] - self.points[tip]
        return math.atan2(math.sqrt(max((u @ u) * (v @ v) - (u @ v) ** 2, 0)), u @ v)

    def blocks(self) -> list[Block]:
        rows: dict[int, list[Simplex]] = defaultdict(list)
        for origin, pieces in self.pieces.items():
            for piece in sorted(pieces) if origin >= 0 else ():
                rows[len(piece)].append((origin, *piece))
        tables = [np.array(sorted(table)) for table in rows.values()]
        return self.untouched + [Block(SIMPLICES[t.shape[1] - 2], t[:, 1:], t[:, 0]) for t in tables]


def _with(simplex: Simplex, old: int, new: int) -> Simplex:
    return tuple(new if corner == old else corner for corner in simplex)
