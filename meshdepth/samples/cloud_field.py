"""The result of `cloud_depth`."""

from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats, frozen, largest_finite
from meshdepth.errors import DataError
from meshdepth.io.write import save_points
from meshdepth.samples.metric import checked_rows, column_names
from meshdepth.samples.neighbor_model import NeighborModel


class CloudDepth:
    """The eikonal depth on a point cloud. `cloud_depth` returns one.

    Attributes
    ----------
    points : ndarray, shape (n, d), or None
        None if the distances were precomputed.
    values : ndarray, shape (n,)
        The depth of each point; inf where no path leads to the boundary.
    density : ndarray, shape (n,)
        As given or as estimated. In hundreds of dimensions it may round to 0 or inf; the depth does not.
    boundary : ndarray of bool, shape (n,)
        The points where the depth was set to zero.
    dimension : int
        The intrinsic dimension, as given or as estimated.
    """

    def __init__(
        self,
        rows: Floats,
        model: NeighborModel,
        density: Floats | None,
        names: list[str] | None,
    ) -> None:
        site = model.sites.of_row
        self.points = None if model.sites.metric == "precomputed" else frozen(rows.copy())
        self.values = model.depth[site]
        with np.errstate(over="ignore"):
            self.density = np.exp(model.log_density[site]) if density is None else density
        self.boundary = model.boundary[site]
        self.dimension = model.dimension
        self._model, self._names = model, names

    @property
    def max_depth(self) -> float:
        """The largest finite depth."""
        return largest_finite(self.values)

    def __call__(self, points: ArrayLike) -> Floats:
        """Score new points, each as if it alone had joined the cloud.

        Parameters
        ----------
        points : array_like, shape (q, d)
            With precomputed distances, the (q, n) distances to the points of the cloud.

        Returns
        -------
        ndarray, shape (q,)
            Zero beyond a detected boundary. Far from a cloud whose boundary was given, the depth of
            its nearest point.
        """
        sites, names = self._model.sites, column_names(points)
        if names and self._names and names != self._names:
            raise DataError(
                f"The new points have the columns {names!r:.200}, but the cloud has {self._names!r:.200}. "
                "Give the same columns in the same order."
            )
        queries = as_floats(points, "The new points", DataError)
        if queries.ndim == 1 and sites.column_count > 1:
            queries = queries[None] if queries.size else queries.reshape(0, sites.column_count)
        queries = checked_rows(queries, "The new points", sites.metric)
        if queries.shape[1] != sites.column_count:
            raise DataError(
                f"The new points have {queries.shape[1]} columns, but the cloud has {sites.column_count}. "
                "Give them in the same form as the cloud."
            )
        return self._model.evaluate(queries)[0]

    def save(self, path: str | PathLike[str]) -> None:
        """Write the points to a VTK file, with the fields ``depth``, ``density`` and ``boundary``.

        Parameters
        ----------
        path : path
            Its suffix chooses the format, such as .vtu, .vtp or .vtk.
        """
        fields = {"depth": self.values, "density": self.density, "boundary": self.boundary.astype(np.uint8)}
        save_points(self._coordinates("saved"), path, fields)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        show: bool | None = None,
        ax: Any = None,
        plotter: Any = None,
    ) -> Any:
        """Draw the points, colored by depth.

        Parameters
        ----------
        path : path, optional
            Write the picture to this file.
        show : bool, optional
            Open a window. By default only if there is no ``path``, ``ax`` or ``plotter``.
        ax : matplotlib.axes.Axes, optional
            Draw a cloud in one or two dimensions here.
        plotter : pyvista.Plotter, optional
            Draw a cloud in three dimensions here.

        Returns
        -------
        matplotlib.axes.Axes or pyvista.Plotter
        """
        from meshdepth.plot.points import plot_points

        points = self._coordinates("drawn")
        labels = self._names if points.shape[1] < 3 and self._names != ["x", "y"] else None
        return plot_points(points, self.values, path, show=show, ax=ax, plotter=plotter, labels=labels)

    def __repr__(self) -> str:
        return (
            f"<CloudDepth: {len(self.values):,} points, {self.boundary.sum():,} on the boundary, "
            f"dimension={self.dimension}, max_depth={self.max_depth:.6g}>"
        )

    def _coordinates(self, action: str) -> Floats:
        if self.points is None or self.points.shape[1] > 3:
            kind = "no coordinates" if self.points is None else f"{self.points.shape[1]} coordinates"
            raise DataError(
                f"A cloud with {kind} cannot be {action}: that takes 1 to 3. "
                "Use its .values with a projection of your own."
            )
        return self.points
