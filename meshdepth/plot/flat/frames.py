"""How the points of a mesh come to lie on a chart: as they are, or through a map projection."""

from typing import Any, Protocol

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.plot.figure import axes_for
from meshdepth.plot.output import Output
from meshdepth.plot.picture import Picture


class Frame(Protocol):
    """A way from the mesh to the page."""

    def axes(self, output: Output) -> Any:
        """Axes with their limits, ticks and names."""

    def place(self, points: Floats) -> Floats:
        """Where points lie on the chart, shape (q, 2)."""

    def lay(self, rows: Floats, cells: Indices) -> tuple[Floats, Floats, Indices]:
        """Places, rows and simplices, cut where the chart has a seam. A row starts with the coordinates."""


class Plain:
    """The mesh's own first two coordinates."""

    def __init__(self, picture: Picture) -> None:
        self.window, self.names = picture.window, picture.names

    def axes(self, output: Output) -> Any:
        window = self.window
        low, high = window.corners
        width, height = high - low
        ax = axes_for(
            output, (7.2, 5 if window.is_slender else float(np.clip(6 * height / width + 0.8, 3, 6)))
        )
        margins = (0.0 if window.is_cropped else 0.02) * (high - low)
        if output.ax is None or window.is_cropped:
            xlim, ylim = np.transpose([low - margins, high + margins])
            ax.set(xlim=xlim, ylim=ylim)
        ax.set_aspect("auto" if window.is_slender else "equal")
        ax.set_xlabel(self.names[0], parse_math=False, usetex=False)
        ax.set_ylabel(self.names[1], parse_math=False, usetex=False)
        return ax

    def place(self, points: Floats) -> Floats:
        return points[:, :2]

    def lay(self, rows: Floats, cells: Indices) -> tuple[Floats, Floats, Indices]:
        return rows[:, :2], rows, cells
