"""The part of a field that is worth showing, and where it stands in a 3D picture."""

from typing import Any

import numpy as np

from meshdepth.analysis.evaluate import least_depth, max_depth
from meshdepth.analysis.marks import Marks
from meshdepth.arrays import Floats, in_3d
from meshdepth.mesh.core import span_of, topology_of
from meshdepth.solvers.solution import Solution

_VISIBLE = 0.02  # of the largest depth: less than the color map can tell from zero
# Beyond these ratios of its sides, a chart is stretched. A distribution's axes may have unrelated units.
_MOST_SLENDER, _MOST_SLENDER_DISTRIBUTION = 15, 3
_HILL = 0.3  # a landscape's height, as a share of its diagonal


class Window:
    """A box around the whole mesh, less the long tails of a distribution that hold no mark.

    Attributes
    ----------
    corners : ndarray, shape (2, span)
        The lower and the upper one, in the mesh's coordinates.
    is_cropped : bool
        Whether the mesh may reach beyond it.
    is_slender : bool
        Whether it is better stretched than drawn in its true shape.
    stretch : ndarray, shape (3,)
        The factor of each coordinate in a 3D picture.
    rise : float
        In a landscape, the height of a unit of depth.
    size : float
        Its diagonal in a 3D picture.
    """

    def __init__(self, field: Solution, marks: Marks, *, lifted: bool = False) -> None:
        mesh = field.mesh
        points = mesh.points[:, : span_of(mesh)]
        used = points[topology_of(mesh).in_use]
        self.corners = np.array([used.min(axis=0), used.max(axis=0)])
        self.is_cropped = "tail" in field.report and max_depth(field) > 0
        if self.is_cropped:
            shown = [mesh.points[field.values >= _VISIBLE * max_depth(field)]]
            shown += [center.point[None] for center in marks.centers] + [line[:1] for line in marks.paths]
            shown += [region.outline.points for region in marks.regions]
            core = np.concatenate(shown)[:, : span_of(mesh)]
            margins = np.where(np.ptp(core, axis=0) > 0, 0.15 * np.ptp(core, axis=0), np.inf)
            self.corners = np.clip([core.min(axis=0) - margins, core.max(axis=0) + margins], *self.corners)

        extents = self.corners[1] - self.corners[0]
        most_slender = _MOST_SLENDER_DISTRIBUTION if self.is_cropped else _MOST_SLENDER
        self.is_slender = bool(extents.max() > most_slender * extents.min() > 0)
        self.stretch = np.ones(3)
        if self.is_slender and self.is_cropped:  # In 3D, a part keeps its shape.
            self.stretch[: span_of(mesh)] = extents.max() / extents
        self.size = float(np.linalg.norm(extents * self.stretch[: span_of(mesh)]))
        self.rise = _HILL * self.size / (max_depth(field) - least_depth(field) or 1.0) if lifted else 0.0

    def place(self, points: Floats, depths: Floats | float = 0.0) -> Floats:
        """Where points of the mesh with these depths stand in a 3D picture."""
        placed = in_3d(points) * self.stretch
        placed[:, 2] += self.rise * np.nan_to_num(depths, nan=0.0, posinf=0.0)
        return placed

    def crop(self, shape: Any) -> Any:
        """The part of a placed pyvista shape that lies within the window."""
        low, high = self.place(self.corners)
        for axis, normal in enumerate(np.eye(3)[: self.corners.shape[1] if self.is_cropped else 0]):
            if shape.n_cells and shape.bounds[2 * axis] < low[axis]:
                shape = shape.clip(-normal, origin=low)
            if shape.n_cells and shape.bounds[2 * axis + 1] > high[axis]:
                shape = shape.clip(normal, origin=high)
        return shape.triangulate() if self.is_cropped and shape.n_faces else shape
