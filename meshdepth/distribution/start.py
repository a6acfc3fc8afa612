"""The coarse mesh that the grading starts from."""

from dataclasses import replace

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.pdf import Layout
from meshdepth.distribution.tails import Box
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.locate import locate
from meshdepth.meshing import shapes
from meshdepth.refine.bisection import Grid

# Cells are stretched only as far as it takes to make the features of the density this round.
_OVAL = {1: 1.0, 2: 3.0, 3: 1.5}
_LONGEST_BOX = 12.0  # A longer box is meshed shorter and then stretched; bisection rounds its cells again.


def choose_frame(layout: Layout, metric: Floats) -> tuple[Floats, Floats]:
    """The axes of the box, as columns; and the matrix F such that cells are to be round in |F @ dx|.

    F lengthens steps in the directions where the distribution is thin, and changes no other.
    """
    directions, widths, _ = np.linalg.svd(metric @ np.linalg.cholesky(layout.grain))
    stretches = np.maximum(1, widths[0] / (_OVAL[len(widths)] * widths))
    frame = (stretches * directions).T @ metric
    is_upright = layout.support is not None or (
        stretches.max() == 1 and np.array_equal(metric, np.eye(len(widths)))
    )
    return np.eye(len(widths)) if is_upright else np.linalg.inv(frame), frame


def coarse_grid(box: Box, layout: Layout, frame: Floats) -> Grid:
    """A gmsh mesh of the box. An interval or a simplex starts from one cell."""
    dimension, scales = len(box.low), np.linalg.norm(frame @ box.axes, axis=0)
    if layout.support is None:  # Empty space costs few cells, and stretched ones many.
        spans = (box.high - box.low) * scales
        padding = np.maximum(spans.max() / _LONGEST_BOX - spans, 0) / scales / 2
        box = replace(box, low=box.low - padding, high=box.high + padding)
    if layout.is_simplex or dimension == 1:
        unit = Mesh(np.vstack([np.zeros(dimension), np.eye(dimension)]), [np.arange(dimension + 1)])
        shares = unit.points
        on_side = np.column_stack([shares == 0, shares.sum(axis=1) == 1])
        extents = np.ones(dimension)
    else:
        extents = (box.high - box.low) * scales
        extents = np.minimum(extents / extents.min(), _LONGEST_BOX)
        unit = (shapes.rectangle if dimension == 2 else shapes.box)(0.4, lower=0 * extents, upper=extents)
        shares = (unit.points / extents).round(9)
        on_side = np.hstack([shares == 0, shares == 1])
    points = ((1 - shares) * box.low + shares * box.high) @ box.axes.T
    sides = on_side @ (1 << np.arange(on_side.shape[1]))

    positions = (layout.landmarks @ np.linalg.inv(box.axes).T - box.low) / (box.high - box.low)
    location = locate(unit, positions * extents)
    cells, found = unit._topology.simplices[dimension].astype(np.int64), location.found
    grid = Grid(points, cells, sides, frame, layout.landmarks[found], location.cell[found].astype(np.int64))
    while np.count_nonzero(grid.sides == 0) < 3:
        grid = grid.bisected(np.ones(len(grid.lengths), bool))
    return grid
