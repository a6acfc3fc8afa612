"""Split cells at the midpoints of some of their edges.

A cell with all edges cut can be split regularly, into cells like itself. Any other is bisected, at its
longest cut edge first. That order is the same in every cell, so neighbors agree on the face between them.
Each child is oriented like its parent.
"""

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask, read_only
from meshdepth.mesh.vectors import dot, minus, row
from meshdepth.refine.edges import NO_EDGE, PAIRS, Edges
from meshdepth.runtime.jit import inline, kernel

# The nodes of a cell are its corners, and then the midpoints of its edges. The corners of a tetrahedron
# leave an octahedron, which can be cut along any of three diagonals.
_TIPS = [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]]
_REGULAR = {
    3: np.array([[[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]]], np.int32),
    4: np.array(
        [
            [*_TIPS, [4, 9, 5, 6], [4, 9, 6, 8], [4, 9, 8, 7], [4, 9, 7, 5]],
            [*_TIPS, [5, 8, 6, 4], [5, 8, 9, 6], [5, 8, 7, 9], [5, 8, 4, 7]],
            [*_TIPS, [6, 7, 4, 5], [6, 7, 5, 9], [6, 7, 9, 8], [6, 7, 8, 4]],
        ],
        np.int32,
    ),
}
_NO_PATTERN = np.empty((0, 0, 0), np.int32)


def with_longest(edges: Edges, marked: Mask, lengths: Floats) -> Mask:
    """The marked edges, and the longest edge of each cell that has one, which keeps the cells in shape."""
    marked = np.append(marked, False)  # what NO_EDGE finds
    blocks = [(own, longest_edges(own, lengths)) for own in edges.of_cells if own.shape[1] > 1]
    while sum(_mark_longest(own, longest, marked) for own, longest in blocks):
        pass
    return marked[:-1]


def longest_edges(cell_edges: Indices, lengths: Floats) -> Indices:
    """The longest edge of each cell."""
    longest = np.empty(len(cell_edges), np.int32)
    _find_longest(cell_edges, lengths, longest)
    return longest


def split_cells(
    cells: Indices, cell_edges: Indices, midpoints: Indices, lengths: Floats, points: Floats, regular: bool
) -> tuple[Indices, Indices]:
    """The children of the cells, family by family, and the parent of each.

    ``midpoints`` has the new point on each edge, or -1, and one more -1 at its end.
    """
    corners = cells.shape[1]
    cells, patterns = read_only(np.asarray(cells, np.int32)), _REGULAR.get(corners, _NO_PATTERN)
    # Rows that stay unwritten take no memory.
    most = len(cells) << corners - 1
    children, parents = np.empty((most, corners), np.int32), np.empty(most, np.int32)
    count = _split(
        (cells, cell_edges, PAIRS[corners], patterns if regular else _NO_PATTERN),
        midpoints,
        lengths,
        points,
        np.empty(10, np.int32),
        children,
        parents,
    )
    return children[:count], parents[:count]


@inline
def _is_longer(lengths: Floats, edge: int, other: int) -> bool:
    if other == NO_EDGE:
        return True
    return lengths[edge] > lengths[other] or (lengths[edge] == lengths[other] and edge > other)


@inline
def _shortest_diagonal(nodes: Indices, points: Floats) -> int:
    """It keeps tetrahedra from flattening. Repeats of a cell break a tie alike, by the points' numbers."""
    best, least, lowest = 0, np.inf, 0
    for choice in range(3):
        a, b = nodes[4 + choice], nodes[9 - choice]
        step = minus(row(points, a), row(points, b))
        square, number = dot(step, step), a if a < b else b
        if square < least or (square == least and number < lowest):
            best, least, lowest = choice, square, number
    return best


@kernel
def _find_longest(cell_edges: Indices, lengths: Floats, longest: Indices) -> None:
    for cell in range(len(cell_edges)):
        longest[cell] = NO_EDGE
        for pair in range(cell_edges.shape[1]):
            if _is_longer(lengths, cell_edges[cell, pair], longest[cell]):
                longest[cell] = cell_edges[cell, pair]


@kernel
def _mark_longest(cell_edges: Indices, longest: Indices, marked: Mask) -> int:
    """Sweep forth and back, and count the new marks."""
    count, last = 0, len(longest) - 1
    for step in range(2 * len(longest)):
        cell = step if step <= last else 2 * last + 1 - step
        for pair in range(cell_edges.shape[1]):
            if marked[cell_edges[cell, pair]] and not marked[longest[cell]]:
                marked[longest[cell]] = True
                count += 1
    return count


@kernel
def _split(
    block: tuple[Indices, Indices, Indices, Indices],
    midpoints: Indices,
    lengths: Floats,
    points: Floats,
    nodes: Indices,
    children: Indices,
    parents: Indices,
) -> int:
    cells, cell_edges, pairs, patterns = block
    corners, count = cells.shape[1], 0
    for cell in range(len(cells)):
        first, cuts = count, 0
        for corner in range(corners):
            nodes[corner] = children[first, corner] = cells[cell, corner]
        for pair in range(len(pairs)):
            nodes[corners + pair] = midpoints[cell_edges[cell, pair]]
            cuts += nodes[corners + pair] >= 0
        count += 1

        if len(patterns) and cuts == len(pairs):
            choice = _shortest_diagonal(nodes, points) if corners == 4 else 0
            for child in range(patterns.shape[1]):
                for corner in range(corners):
                    children[first + child, corner] = nodes[patterns[choice, child, corner]]
            count, cuts = first + patterns.shape[1], 0

        for _ in range(cuts):
            chosen, edge = 0, NO_EDGE
            for pair in range(len(pairs)):
                if nodes[corners + pair] >= 0 and _is_longer(lengths, cell_edges[cell, pair], edge):
                    chosen, edge = pair, cell_edges[cell, pair]
            i, j = pairs[chosen, 0], pairs[chosen, 1]
            for child in range(first, count):
                if children[child, i] == nodes[i] and children[child, j] == nodes[j]:
                    for corner in range(corners):
                        children[count, corner] = children[child, corner]
                    children[child, j] = children[count, i] = nodes[corners + chosen]
                    count += 1
            nodes[corners + chosen] = -1

        for child in range(first, count):
            parents[child] = cell
    return count
