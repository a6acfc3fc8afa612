"""The result of a solve: a depth at every point of a mesh, and what can be made of it.

The methods import the higher layers only when called. This is the one place where imports run upward.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction

if TYPE_CHECKING:
    from meshdepth.analysis.centers import Center
    from meshdepth.analysis.regions import Region


@dataclass(frozen=True, eq=False, repr=False)
class DepthField:
    """The eikonal depth on a mesh. `depth`, `distribution_depth` and `load` return one.

    Attributes
    ----------
    mesh : Mesh
    values : ndarray, shape (n,)
        The depth at each point of the mesh: inf where no path leads to the boundary, and nan at a
        point that is in no cell.
    gradient : ndarray, shape (n, d)
        The gradient of the depth.
    boundary : ndarray of bool, shape (n,)
        The points where the depth was set to zero.
    options : dict
        The options of the solve, as plain values.
    report : dict
        What the solver measured, as plain values.
    """

    mesh: Mesh
    values: NDArray[np.float64]
    gradient: NDArray[np.float64]
    boundary: NDArray[np.bool_]
    _density: MeshFunction
    _cost: MeshFunction
    options: dict[str, Any] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    # The length of a step dx is |_whitening @ dx|. None stands for the identity.
    _whitening: NDArray[np.float64] | None = None

    @property
    def density(self) -> NDArray[np.float64]:
        """The density at each point; where it jumps, the mean over the cells that meet there."""
        return self._density.at_points

    @cached_property
    def max_depth(self) -> float:
        """The largest finite depth."""
        return float(self.values.max(where=np.isfinite(self.values), initial=0.0))

    def __call__(self, points: ArrayLike) -> NDArray[np.float64]:
        """Evaluate the depth anywhere, by linear interpolation.

        Parameters
        ----------
        points : array_like, shape (q, d)

        Returns
        -------
        ndarray, shape (q,)
            Zero outside a flat or solid domain. On a surface or a curve, the depth at its nearest point.
        """
        from meshdepth.mesh.locate import locate

        return locate(self.mesh, points).interpolate(self.values, outside=0.0)

    def __repr__(self) -> str:
        details = "".join(f", {name}={value!r}" for name, value in (self.options | self.report).items())
        return f"<DepthField: {len(self.values):,} points, max_depth={self.max_depth:.6g}{details}>"
