"""A 3D picture as plain geometry, which `render` draws with VTK and `page` writes for a browser."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyvista as pv

from meshdepth.arrays import Floats
from meshdepth.plot.style import Scale
from meshdepth.plot.viewpoint import THREE_QUARTERS, unit


@dataclass(frozen=True)
class Layer:
    """Triangles, lines or points in one style."""

    shape: pv.PolyData
    color: str | None = None  # None: by the shape's cell field "color", or else its point field "value"
    opacity: float = 1.0
    width: float = 1.5  # of lines and points, in pixels
    label: str | None = None  # for the legend
    is_lit: bool = True
    is_veil: bool = False  # only a hint: a shadow, or what was cut away
    is_cover: bool = False  # may hide a mark
    shines_through: bool = False  # seen faintly behind whatever covers it

    @property
    def is_on_scale(self) -> bool:
        """Whether the color bar tells its colors."""
        return self.color is None and "color" not in self.shape.cell_data


class Axis(NamedTuple):
    """A direction of the scene: its name, and the length there of one of its units."""

    name: str
    stretch: float = 1.0


class Cut(NamedTuple):
    """A plane that can be moved, with the layers that depend on it. Its normal points to what is cut away."""

    origin: Floats
    normal: Floats
    layers: list[Layer]
    layers_at: Callable[[Floats, Floats], list[Layer]]


@dataclass
class Scene:
    """Layers, their color bar and axes, and where to look from."""

    scale: Scale
    axes: list[Axis] = field(default_factory=lambda: [Axis(name) for name in "xyz"])
    title: str | None = None
    eye: Floats = field(default_factory=lambda: unit(THREE_QUARTERS))  # the direction to the camera
    fixed: list[Layer] = field(default_factory=list)
    cut: Cut | None = None

    def add(self, shape: pv.PolyData, color: str | None = None, **look: Any) -> None:
        """Add a layer."""
        self.fixed.append(Layer(shape, color, **look))

    @property
    def layers(self) -> list[Layer]:
        """All that are not empty."""
        return [layer for layer in (self.cut.layers if self.cut else []) + self.fixed if layer.shape.n_cells]

    @property
    def up(self) -> Floats:
        """The z axis, unless the camera looks along it."""
        return np.eye(3)[2 if abs(self.eye[2]) < 0.999 else 1]

    @property
    def legend(self) -> dict[str, str]:
        """The color of each label."""
        return {layer.label: layer.color for layer in self.layers if layer.label and layer.color}

    @property
    def bounds(self) -> Floats:
        """The lower and the upper corner of everything."""
        corners = np.reshape([layer.shape.bounds for layer in self.layers] or [(0, 1) * 3], (-1, 3, 2))
        return np.array([corners[..., 0].min(axis=0), corners[..., 1].max(axis=0)])
