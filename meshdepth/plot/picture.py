"""What is to be drawn of a field, with the arguments checked. Charts, scenes and pages all start from it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import Marks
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

    def is_dark_at(self, points: Floats) -> Mask:
        """Where a dot must be white to stand out."""
        depths = depth_at(self.field, points)
        return np.isfinite(depths) & (depths > 0) & self.scale.is_dark_at(depths) & (not self.by_nearest)

    @property
    def sources(self) -> Floats:
        """Their coordinates, shape (k, d)."""
        sources = problem_of(self.field).sources
        return np.empty((0, self.field.mesh.points.shape[1])) if sources is None else sources
