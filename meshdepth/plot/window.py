"""The part of a field that is worth showing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from meshdepth.field import DepthField

_VISIBLE = 0.02  # of the largest depth: less than the color map can tell from zero


def window_of(field: DepthField) -> NDArray[np.float64]:
    """The lower and upper corner of the whole mesh, less the long tails of a distribution."""
    mesh = field.mesh
    points = mesh.points[:, : mesh._span]
    used = points[mesh._topology.in_use]
    whole = np.array([used.min(axis=0), used.max(axis=0)])
    if "tail" not in field.report or field.max_depth == 0:
        return whole
    core = points[field.values >= _VISIBLE * field.max_depth]
    margin = 0.12 * np.ptp(core, axis=0).max() or np.inf
    return np.clip([core.min(axis=0) - margin, core.max(axis=0) + margin], *whole)
