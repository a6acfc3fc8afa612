"""What is to be drawn of a field, with the arguments checked. Charts, scenes and pages all start from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.summits import highest_summit
from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import Marks
from meshdepth.analysis.rays import normals_of
from meshdepth.arrays import Floats, Mask
from meshdepth.plot.style import Scale
from meshdepth.plot.viewpoint import Plane
from meshdepth.plot.window import Window
from meshdepth.solvers.solution import Solution, problem_of


class Observations(NamedTuple):
    """Points in the mesh's coordinates, and which of them are outliers."""

    points: Floats
    outliers: Mask


@dataclass(frozen=True, eq=False)
class Picture:
    """A view of a field, and all that goes on it."""

    field: Solution
    view: str
    scale: Scale
    levels: Floats
    marks: Marks
    observations: Observations
    names: list[str]  # of the axes
    by_nearest: bool = False  # whether the color shows where the paths end, in place of the depth
    cut: Plane | None = None
    eye: Floats | None = None  # the direction to the camera
    edges: bool = False
    title: str | None = None

    @cached_property
    def window(self) -> Window:
        return Window(self.field, self.marks, lifted=self.view == "landscape")

    @cached_property
    def deepest(self) -> Floats:
        """Where the deepest point stands in a 3D picture."""
        summit = highest_summit(self.field)
        return self.window.place(summit.point[None], summit.depth)[0]

    def traceable_levels(self, corners: Floats, depths: Floats) -> Floats:
        """The levels, less those of a plateau, where a line would wander. Corners have shape (m, 3, 3)."""
        areas = np.linalg.norm(normals_of(corners), axis=1)
        low, high = self.scale.share(depths.min(axis=1)), self.scale.share(depths.max(axis=1))
        flat = [areas[(low > 0.98 * at) & (high < 1.02 * at)].sum() for at in self.scale.share(self.levels)]
        return self.levels[np.array(flat) <= 0.08 * areas.sum()]

    def is_dark_at(self, points: Floats) -> Mask:
        """Where a dot must be white to stand out."""
        depths = depth_at(self.field, points)
        return np.isfinite(depths) & (depths > 0) & self.scale.is_dark_at(depths) & (not self.by_nearest)

    @property
    def sources(self) -> Floats:
        """Their coordinates, shape (k, d)."""
        sources = problem_of(self.field).sources
        return np.empty((0, self.field.mesh.points.shape[1])) if sources is None else sources
