"""The two methods on one mesh, and where they differ."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from typing import Any, Literal

import numpy as np

from meshdepth.arrays import Floats, frozen
from meshdepth.field import DepthField
from meshdepth.io.write import check_field_destination, save_mesh
from meshdepth.mesh.core import Mesh
from meshdepth.solve import check_method, depth
from meshdepth.studies.norms import error_norms


@dataclass(frozen=True, eq=False, repr=False)
class Difference:
    """The viscous depth less the marched one. `method_difference` returns one.

    Attributes
    ----------
    viscous, marching : DepthField
    """

    viscous: DepthField
    marching: DepthField

    @property
    def mesh(self) -> Mesh:
        """The mesh of both fields."""
        return self.marching.mesh

    @cached_property
    def values(self) -> Floats:
        """The difference at each point, shape (n,); nan where the depth is not finite."""
        with np.errstate(invalid="ignore"):
            return frozen(self.viscous.values - self.marching.values)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the mesh with the point fields ``difference``, ``viscous`` and ``marching``."""
        check_field_destination(path, self.mesh)
        fields = {"difference": self.values, "viscous": self.viscous.values, "marching": self.marching.values}
        save_mesh(self.mesh, path, point_data=fields)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        show: bool | None = None,
        ax: Any = None,
        plotter: Any = None,
    ) -> Any:
        """Draw it in colors that diverge from zero. The options are those of `DepthField.plot`."""
        from meshdepth.plot.difference import plot_difference

        return plot_difference(self.mesh, self.values, path, show, ax, plotter)

    def __repr__(self) -> str:
        norms = error_norms(self.mesh, self.values)
        return (
            f"<Difference: {len(self.values):,} points, l1={norms['l1']:.3g}, max={norms['max']:.3g}, "
            f"max_depth={self.marching.max_depth:.6g}>"
        )


def method_difference(
    mesh: Any,
    density: Any = None,
    *,
    alpha: float | Literal["normalized"] = 1.0,
    phi: Callable[[Floats], Any] | None = None,
    boundary: Any = None,
    order: int = 2,
    viscosity: float | None = None,
) -> Difference:
    """Solve with both methods, which share no numerics, and subtract the marched depth from the viscous one.

    Parameters
    ----------
    mesh, density, alpha, phi, boundary, order, viscosity
        As for `depth`.

    Returns
    -------
    Difference
        With ``values``, ``plot`` and ``save``.
    """
    check_method("viscous", order, viscosity)
    problem: dict[str, Any] = {"density": density, "alpha": alpha, "phi": phi, "boundary": boundary}
    marching = depth(mesh, order=order, **problem)
    return Difference(depth(marching.mesh, method="viscous", viscosity=viscosity, **problem), marching)
