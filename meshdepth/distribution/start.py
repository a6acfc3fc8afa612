"""The coarse mesh that the grading starts from."""

from dataclasses import replace

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.pdf import Layout, Pdf
from meshdepth.distribution.grading import Landmarks
from meshdepth.distribution.sampled import Sampled, check_values
from meshdepth.distribution.tails import Box
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.mesh.locate import locate
from meshdepth.meshing import shapes
from meshdepth.refine.subdivide import refine

# Cells are stretched only as far as it takes to make the features of the density this round.
_OVAL = {1: 1.0, 2: 3.0, 3: 1.5}
_LONGEST_BOX = 12.0  # A longer box is meshed shorter and then stretched; bisection rounds its cells again.


def choose_frame(layout: Layout, whitening: Floats) -> tuple[Floats, Floats]:
    """The axes of the box, as columns; and the matrix F such that cells are to be round in |F @ dx|.

    F is the whitening across a thin distribution, where its paths run, and shortens steps along it.
    """
    directions, widths, _ = np.linalg.svd(whitening @ np.linalg.cholesky(layout.grain))
    stretches = np.maximum(1, widths[0] / (_OVAL[len(widths)] * widths))
    frame = (stretches / stretches.max() * directions).T @ whitening
    is_upright = layout.support is not None or (
        stretches.max() == 1 and np.array_equal(whitening, np.eye(len(widths)))
    )
    return np.eye(len(widths)) if is_upright else np.linalg.inv(frame), frame


def coarse_mesh(pdf: Pdf, box: Box, layout: Layout, frame: Floats) -> tuple[Sampled, Landmarks]:
    """A gmsh mesh of the box. An interval or a simplex starts from one cell."""
    dimension, scales = len(box.low), np.linalg.norm(frame @ box.axes, axis=0)
    if layout.support is None:  # Empty space costs few cells, and stretched ones many.
        spans = (box.high - box.low) * scales
        padding = np.maximum(spans.max() / _LONGEST_BOX - spans, 0) / scales / 2
        box = replace(box, low=box.low - padding, high=box.high + padding)
    if layout.is_simplex or dimension == 1:
        unit = Mesh(np.vstack([np.zeros(dimension), np.eye(dimension)]), [np.arange(dimension + 1)])
        shares = unit.points
        extents = np.ones(dimension)
    else:
        extents = (box.high - box.low) * scales
        extents = np.minimum(extents / extents.min(), _LONGEST_BOX)
        unit = (shapes.rectangle if dimension == 2 else shapes.box)(0.5, lower=0 * extents, upper=extents)
        shares = (unit.points / extents).round(9)
    points = ((1 - shares) * box.low + shares * box.high) @ box.axes.T
    mesh = Mesh(points, topology_of(unit).simplices[dimension])

    positions = (layout.landmarks @ np.linalg.inv(box.axes).T - box.low) / (box.high - box.low)
    location = locate(unit, positions * extents)
    inside = layout.landmarks[location.found]
    density = pdf(inside)
    density[density == np.inf] = 0
    check_values(inside, density)
    landmarks = Landmarks(inside, density, location.cell[location.found])
    while np.count_nonzero(~mesh.boundary) < 3:
        refinement = refine(mesh, frame=frame)
        mesh, landmarks = refinement.mesh, landmarks.carried(refinement)
    return Sampled(pdf, mesh, pdf(mesh.points.copy())), landmarks
