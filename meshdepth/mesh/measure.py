"""Lengths, areas and volumes of simplices."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, frozen
from meshdepth.mesh.vectors import cross, dot, minus, norm, row
from meshdepth.runtime.jit import kernel
from meshdepth.runtime.threads import in_ranges


def simplex_measures(points: Floats, cells: NDArray[Any]) -> Floats:
    """The length, area or volume of each simplex."""
    # Read-only views of one layout share one compiled signature.
    points = frozen(np.ascontiguousarray(points, np.float64).view())
    cells = frozen(np.ascontiguousarray(cells, np.int32).view())
    measures = np.empty(len(cells))
    in_ranges(lambda start, stop: _measure(points, cells[start:stop], measures[start:stop]), len(cells))
    return measures


@kernel
def _measure(points: Floats, cells: NDArray[np.int32], measures: Floats) -> None:
    for cell in range(len(cells)):
        origin = row(points, cells[cell, 0])
        edge = minus(row(points, cells[cell, 1]), origin)
        if cells.shape[1] == 2:
            measures[cell] = norm(edge)
            continue
        normal = cross(edge, minus(row(points, cells[cell, 2]), origin))
        if cells.shape[1] == 3:
            measures[cell] = norm(normal) / 2
        else:
            measures[cell] = abs(dot(normal, minus(row(points, cells[cell, 3]), origin))) / 6
