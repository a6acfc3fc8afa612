"""Maps of a mesh on the Earth. They keep areas, so that a density looks as dense as it is.

A region gets Lambert's azimuthal projection about its middle, and the world gets Mollweide's. On the
caller's own axes the coordinates are plain degrees, so that the caller can draw there too.
"""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.ticker import FuncFormatter, MaxNLocator

from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.earth import to_degrees, to_space
from meshdepth.plot import style
from meshdepth.plot.figure import axes_for
from meshdepth.plot.flat.clip import clipped
from meshdepth.plot.flat.frames import Frame
from meshdepth.plot.output import Output
from meshdepth.plot.picture import Picture
from meshdepth.plot.viewpoint import direction, unit

_WIDEST_REGION = 70  # degrees from its middle
_STEPS = [1, 1.5, 2, 3, 5, 10]  # of the graticule
_FAINT = {"color": "#9aa1ad", "linewidth": 0.4, "alpha": 0.55}


def map_frame(picture: Picture, output: Output) -> Frame:
    """The projection that suits the mesh and the axes."""
    field = picture.field
    points = field.mesh.points[topology_of(field.mesh).in_use]
    directions = points / np.linalg.norm(points, axis=1, keepdims=True)
    middle = directions.min(axis=0) + directions.max(axis=0)
    if output.ax is not None:
        return Degrees(points, _meridian(points, 0.0))
    if (directions @ middle).min() > np.cos(np.radians(_WIDEST_REGION)) * np.linalg.norm(middle):
        return Regional(points, unit(middle))
    focus = picture.sources.mean(axis=0) if len(picture.sources) else picture.deepest
    return World(_meridian(points, 30 * np.round(to_degrees(focus[None])[0, 0] / 30)))


class Regional:
    """Lambert's azimuthal equal-area projection. It has no seam at the date line or at a pole."""

    def __init__(self, points: Floats, middle: Floats) -> None:
        east = direction(to_degrees(middle[None])[0, 0] + 90, 0)
        self.basis = np.array([east, np.cross(middle, east), middle])
        places = self.place(points)
        margin = 0.04 * np.ptp(places, axis=0).max()
        self.low, self.high = places.min(axis=0) - margin, places.max(axis=0) + margin

    def place(self, points: Floats) -> Floats:
        local = points[:, :3] @ self.basis.T / np.linalg.norm(points[:, :3], axis=1, keepdims=True)
        return local[:, :2] * np.sqrt(2 / np.maximum(1 + local[:, 2:], 1e-12))

    def lay(self, rows: Floats, cells: Indices) -> tuple[Floats, Floats, Indices]:
        return self.place(rows), rows, cells

    def axes(self, output: Output) -> Any:
        width, height = self.high - self.low
        ax = axes_for(output, (8.6, float(np.clip(7.2 * height / width + 0.7, 3, 7.5))))
        ax.spines[:].set(visible=True, color="#9aa1ad", linewidth=0.6)
        ax.tick_params(length=0, labelsize="small", labelcolor="#555b66")
        grid = np.stack(np.meshgrid(*np.linspace(self.low, self.high, 41).T), axis=-1).reshape(-1, 2)
        degrees, meridian = self._degrees_at(grid), self._degrees_at(np.zeros((1, 2)))[0, 0]
        degrees[:, 0] = _around(degrees[:, 0], meridian)
        ranges = np.array([degrees.min(axis=0), degrees.max(axis=0)])
        if np.ptp(ranges[:, 0]) > 300:  # around a pole
            ranges[:, 0] = -180, 180
        # Meridians are named where they cross the lower edge, and parallels at the left one.
        for k, axis in enumerate((ax.xaxis, ax.yaxis)):
            named = {}
            for value in MaxNLocator(8, steps=_STEPS).tick_values(*ranges[:, k]):
                if k == 0 or abs(value) < 90:
                    run = np.linspace(ranges[0, 1 - k], ranges[1, 1 - k], 300)
                    line = self.place(to_space(np.insert(run[:, None], k, value, axis=1)))
                    ax.plot(*line.T, zorder=1.5, **_FAINT)
                    for at in _crossings(line[:, k], line[:, 1 - k] - self.low[1 - k]):
                        named[at] = _degree_text(value, k)
            axis.set_ticks(list(named), list(named.values()))
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        return ax

    def _degrees_at(self, places: Floats) -> Floats:
        squares = np.minimum((places**2).sum(axis=1, keepdims=True), 4)
        return to_degrees(np.c_[places * np.sqrt(1 - squares / 4), 1 - squares / 2] @ self.basis)


class _Unrolled:
    """A map with one meridian in its middle, cut open along the opposite one."""

    def __init__(self, meridian: float) -> None:
        self.meridian = meridian

    def project(self, eastward: Floats, latitudes: Floats) -> Floats:
        raise NotImplementedError

    def place(self, points: Floats, side: int | None = None) -> Floats:
        longitudes, latitudes = to_degrees(points[:, :3]).T
        eastward = _around(longitudes - self.meridian, 0)
        return self.project(eastward if side is None else side * np.abs(eastward), latitudes)

    def lay(self, rows: Floats, cells: Indices) -> tuple[Floats, Floats, Indices]:
        east, halves = rows[:, :3] @ direction(self.meridian + 90, 0), []
        for side in (-1, 1):
            half, parts = clipped(rows, cells, side * east)
            halves.append((self.place(half, side), half, parts))
        (west_places, west_rows, west_cells), (east_places, east_rows, east_cells) = halves
        return (
            np.r_[west_places, east_places],
            np.r_[west_rows, east_rows],
            np.r_[west_cells, east_cells + len(west_rows)],
        )


class Degrees(_Unrolled):
    """Longitude and latitude. Across the date line the longitudes run on past 180."""

    def __init__(self, points: Floats, meridian: float) -> None:
        super().__init__(meridian)
        self.latitude = np.abs(to_degrees(points)[:, 1].mean())

    def project(self, eastward: Floats, latitudes: Floats) -> Floats:
        return np.c_[self.meridian + eastward, latitudes]

    def axes(self, output: Output) -> Any:
        ax = output.ax
        ax.set(xlabel="longitude", ylabel="latitude", aspect=1 / max(np.cos(np.radians(self.latitude)), 0.2))
        for k, axis in enumerate((ax.xaxis, ax.yaxis)):
            axis.set_major_formatter(FuncFormatter(lambda value, _, k=k: _degree_text(value, k)))
        return ax


class World(_Unrolled):
    """Mollweide's equal-area projection."""

    def project(self, eastward: Floats, latitudes: Floats) -> Floats:
        angles = np.linspace(-np.pi / 2, np.pi / 2, 2001)
        parallels = np.degrees(np.arcsin(np.clip((2 * angles + np.sin(2 * angles)) / np.pi, -1, 1)))
        angle = np.interp(latitudes, parallels, angles)
        return np.c_[eastward / 90 * np.cos(angle), np.sin(angle)]

    def axes(self, output: Output) -> Any:
        ax = axes_for(output, (10.5, 5.2))
        ax.set(xlim=(-2.2, 2.02), ylim=(-1.02, 1.02), aspect="equal")
        ax.set_axis_off()
        run, text = np.linspace(-90, 90, 181), {"fontsize": "small", "color": "#555b66", "va": "center"}
        for longitude in range(-180, 180, 30):
            eastward = _around(np.array([longitude - self.meridian]), 0)
            ax.plot(*self.project(eastward, run).T, zorder=1.5, **_FAINT)
            if longitude % 60 == 0 and abs(eastward[0]) < 170:
                place = self.project(eastward, np.array([-60.0]))[0]
                look = text | {"color": style.COAST, "fontsize": "x-small", "ha": "center", "zorder": 3.2}
                ax.annotate(_degree_text(longitude, 0), place, (0, -6), textcoords="offset points", **look)
        for latitude in range(-60, 61, 30):
            ends = self.project(np.array([-180.0, 180.0]), np.full(2, latitude))
            ax.plot(*ends.T, zorder=1.5, **_FAINT)
            offset = (-4 - abs(latitude) / 12, latitude / 15)
            ax.annotate(
                _degree_text(latitude, 1), ends[0], offset, textcoords="offset points", ha="right", **text
            )
        for side in (-180.0, 180.0):
            ax.plot(*self.project(np.array([side]), run).T, color=style.INK, linewidth=0.6)
        places, _, segments = self.lay(*coastlines())
        ax.add_collection(
            LineCollection(list(places[segments]), color=style.COAST, linewidth=0.5, zorder=1.6)
        )
        return ax


def coastlines() -> tuple[Floats, Indices]:
    """The continents that come with VTK, as points in space and segments."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkFiltersHybrid import vtkEarthSource

    earth = vtkEarthSource()
    earth.SetOnRatio(1)
    earth.OutlineOn()
    earth.Update()
    lines = earth.GetOutput().GetLines()
    ids, starts = vtk_to_numpy(lines.GetConnectivityArray()), vtk_to_numpy(lines.GetOffsetsArray())
    segments = np.delete(np.c_[ids[:-1], ids[1:]], starts[1:-1] - 1, axis=0)
    return vtk_to_numpy(earth.GetOutput().GetPoints().GetData()).astype(float), segments


def _meridian(points: Floats, preferred: float) -> float:
    """The middle of a map whose seam runs through the widest gap between the points, if they leave one."""
    longitudes = np.sort(to_degrees(points)[:, 0])
    gaps = np.diff(longitudes, append=longitudes[0] + 360)
    if gaps.max() < 15:
        return preferred
    return 0.0 if gaps.argmax() == len(gaps) - 1 else float(longitudes[gaps.argmax()] + gaps.max() / 2 + 180)


def _around(longitudes: Floats, meridian: float) -> Floats:
    return meridian + (longitudes - meridian + 180) % 360 - 180


def _crossings(places: Floats, heights: Floats) -> Floats:
    """Where along a line its height passes through zero."""
    at = np.flatnonzero(heights[:-1] * heights[1:] < 0)
    return places[at] + np.diff(places)[at] * heights[at] / -np.diff(heights)[at]


def _degree_text(value: float, axis: int) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):.9g}°" + ("" if value in (0, -180) else ("EW", "NS")[axis][int(value < 0)])
