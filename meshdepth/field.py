"""The result of a solve: a depth at every point of a mesh, and what can be made of it.

The methods import pictures and paths only when called, since those are slow to load.
"""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from meshdepth.adaptive.check import warn_if_coarse_between
from meshdepth.analysis.centers import Center, find_centers
from meshdepth.analysis.evaluate import depth_at, max_depth
from meshdepth.analysis.marks import Marks, gather_marks
from meshdepth.analysis.regions import Superlevel, find_region
from meshdepth.analysis.thickness import wall_thickness
from meshdepth.arrays import Floats, Indices
from meshdepth.errors import FileError, OptionError
from meshdepth.io.geography.write import is_geojson, save_geojson
from meshdepth.io.stored_field import load_solution
from meshdepth.io.write import save_field, save_marks, save_mesh
from meshdepth.solvers.solution import Solution, derived_from, problem_of


class Region(Superlevel):
    """The points whose depth is at least ``level``, or one connected piece of them.

    Attributes
    ----------
    level, mass : float
        The least depth in the region, and its share of the density's integral.
    """

    def save(self, path: str | PathLike[str]) -> None:
        """Write the region's mesh with its depth, in the format that the suffix names."""
        if self.mesh is None:
            raise FileError(
                f"The region at level {self.level:g} is empty, so there is nothing to save. Lower it."
            )
        if is_geojson(path):
            save_geojson(self._field, path, Marks([], [self], []))
        else:
            save_mesh(self.mesh, path)


class DepthField(Solution):
    """The eikonal depth on a mesh. `depth`, `distribution_depth` and `load` return one.

    Attributes
    ----------
    mesh : Mesh
    values : ndarray, shape (n,)
        The depth at each point of the mesh: inf where no path leads to the boundary, and nan at a
        point that is in no cell.
    gradient : ndarray, shape (n, d)
        The gradient of the depth. On the boundary it is the cost times the inward normal.
    boundary : ndarray of bool, shape (n,)
        The points where the depth was set to zero, or to ``start``.
    options : dict
        The options of the solve, as plain values.
    report : dict
        What the solver measured, as plain values.
    """

    @property
    def max_depth(self) -> float:
        """The largest finite depth."""
        return max_depth(self._checked)

    @property
    def nearest(self) -> Indices:
        """Where each point's path ends, shape (n,), or -1 where there is no path.

        It is an index into ``sources``, or else into the mesh's points. With k sources and a boundary as
        well, a boundary point is k + its index. It is found on first use, which can take a few solves.
        """
        from meshdepth.analysis.nearest import find_nearest

        return derived_from(self, find_nearest)

    @property
    def thickness(self) -> Floats:
        """The wall thickness of a solid, shape (n,): nan, but for the points of its skin.

        It is twice the greatest depth behind the skin, along the inward normal. That is a length if
        the density is 1 and the whole skin is the boundary.
        """
        return wall_thickness(self)

    def __call__(self, points: ArrayLike) -> Floats:
        """Evaluate the depth anywhere, with its ridges and summits between the vertices.

        Parameters
        ----------
        points : array_like, shape (q, d)

        Returns
        -------
        ndarray, shape (q,)
            Zero outside a flat or solid domain. On a surface or a curve, the depth at its nearest point.
        """
        return depth_at(self._checked, points)

    def centers(self, *, min_prominence: float | None = None) -> list[Center]:
        """Find the local maxima of the depth.

        Parameters
        ----------
        min_prominence : float, optional
            Leave out a maximum that rises less than this above the pass to a deeper one. By default,
            leave out those that are too slight for the mesh to tell from noise. With 0, keep all.

        Returns
        -------
        list of Center
            Deepest first. Each has ``point``, ``depth`` and ``prominence``. A flat ridge or a plateau
            counts once. The list is empty if the depth is nowhere positive and finite.
        """
        return find_centers(self._checked, min_prominence)

    def region(self, *, mass: float | None = None, level: float | None = None) -> Region:
        """Find the central region: the points whose depth is at least some level.

        Parameters
        ----------
        mass : float, optional
            The share of the density's integral over the mesh that the region is to hold, in (0, 1].
        level : float, optional
            The least depth in the region. Give either this or ``mass``.

        Returns
        -------
        Region
            It has ``level``, ``mass``, ``mesh``, ``outline``, ``pieces``, ``contains`` and ``save``.
        """
        return Region(*find_region(self._checked, mass, level), self)

    def path(self, point: ArrayLike) -> Floats:
        """Trace the cheapest way from a point to the boundary.

        Parameters
        ----------
        point : array_like, shape (d,)
            On a surface or a curve, the path starts at the nearest point of the mesh.

        Returns
        -------
        ndarray, shape (k, d)
            A polyline through the cells, from the point to the boundary. From a point on the boundary
            or outside the domain, it is that point alone.
        """
        from meshdepth.analysis.paths.trace import trace_path

        return trace_path(self._checked, point)

    def save(
        self,
        path: str | PathLike[str],
        *,
        levels: int | Sequence[float] | None = None,
        centers: bool | Center | Sequence[Center] = False,
        regions: Region | Sequence[Region] | None = None,
        paths: ArrayLike | Sequence[ArrayLike] | None = None,
        thickness: bool = False,
    ) -> None:
        """Write the mesh with its depth, density, gradient and boundary, or what is drawn on it.

        Parameters
        ----------
        path : path-like
            The suffix chooses the format. `load` opens a ``.vtu`` file as a field again. A ``.geojson``
            file takes marks and level sets only, and by default ten level sets.
        levels : int or sequence of float, optional
            Write that many level sets, or those at these depths, instead of the mesh.
        centers, regions, paths : optional
            As for `plot`. Write these points, outlines and lines instead of the mesh.
        thickness : bool
            Add a solid's `thickness` to the fields of the mesh.
        """
        has_marks = not (centers is False and regions is None and paths is None)
        if thickness and (has_marks or levels is not None):
            raise OptionError(
                "The thickness is saved with the mesh. Save level sets and marks apart from it."
            )
        field = self._checked if has_marks or levels is not None else self
        marks = gather_marks(field, centers, regions, paths) if has_marks else None
        if is_geojson(path):
            save_geojson(field, path, marks, levels)
        elif marks is None:
            save_field(field, path, levels=levels, thickness=thickness)
        else:
            save_marks(field, marks, path, levels)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        show: bool | None = None,
        ax: Any = None,
        plotter: Any = None,
        view: str = "auto",
        levels: int | Sequence[float] | None = None,
        centers: bool | Center | Sequence[Center] = False,
        regions: Region | Sequence[Region] | None = None,
        paths: ArrayLike | Sequence[ArrayLike] | None = None,
        points: ArrayLike | None = None,
        cut: str | ArrayLike | None = None,
        camera: str | ArrayLike | None = None,
        cmap: Any = None,
        edges: bool = False,
        title: str | None = None,
    ) -> Any:
        """Draw the depth.

        Parameters
        ----------
        path : path-like, optional
            Write the picture to this file: ``.png``, ``.jpg``, an interactive ``.html`` page, or, for
            charts and maps, ``.pdf`` or ``.svg``.
        show : bool, optional
            Open a window. By default, only if none of ``path``, ``ax`` and ``plotter`` is given.
        ax : matplotlib.axes.Axes, optional
            Draw on these axes.
        plotter : pyvista.Plotter, optional
            Draw in this scene.
        view : {"auto", "line", "contours", "map", "landscape", "surface", "cutaway", "thickness", "nearest"}
            By default, a line chart of an interval, contours of a flat domain, a map of a mesh on the
            Earth, a cutaway of a solid, and the surface of anything else. A landscape lifts a flat
            domain by its depth. The last two color by `thickness` and by `nearest`.
        levels : int or sequence of float, optional
            About how many level sets to draw, or their depths.
        centers : bool or sequence of Center
            Mark these centers; with True, those of `centers`.
        regions : Region or sequence of Region
            Outline these results of `region`.
        paths : ndarray or sequence of ndarray
            Draw these results of `path`.
        points : array_like, shape (q, d), optional
            Draw these observations as dots.
        cut : str or array_like, optional
            Where to cut a solid or a surface open: across "x", "y", "z" or any normal, through the
            deepest point; or at a plane such as "z=2.5".
        camera : str or array_like, optional
            The side to look from: "x", "-x", "y", "-y", "z", "-z" or "iso", an azimuth and an elevation
            in degrees, or a direction. By default, one that faces the deepest point.
        cmap : str or matplotlib.colors.Colormap, default "viridis"
        edges : bool
            Draw the edges of the cells.
        title : str, optional

        Returns
        -------
        matplotlib.axes.Axes, pyvista.Plotter or plotly.graph_objects.Figure
            Axes for charts and maps, a plotter for 3D views, and a figure for a page.
        """
        from meshdepth.plot.field import plot_field

        marks = gather_marks(self._checked, centers, regions, paths)
        where: dict[str, Any] = {"show": show, "ax": ax, "plotter": plotter}
        look: dict[str, Any] = {"cut": cut, "camera": camera, "cmap": cmap, "edges": edges, "title": title}
        return plot_field(self, path, marks=marks, view=view, levels=levels, points=points, **where, **look)

    def __repr__(self) -> str:
        details = "".join(f", {name}={value!r}" for name, value in (self.options | self.report).items())
        return f"<DepthField: {len(self.values):,} points, max_depth={self.max_depth:.6g}{details}>"

    @property
    def _checked(self) -> Solution:
        """The field, to be read between its vertices. The first time, that may raise a warning."""
        derived_from(self, warn_if_coarse_between)
        return self


def load(path: str | PathLike[str]) -> DepthField:
    """Open a field that `DepthField.save` wrote as .vtu.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    DepthField
        The field as it was saved, with its mesh, density, options and report.

    See Also
    --------
    read_mesh : Reads any other format, with the depth in ``point_data``.
    """
    saved = load_solution(path)
    arrays = saved.values, saved.gradient, saved.boundary
    return DepthField(saved.mesh, *arrays, problem_of(saved), saved.options, saved.report)
