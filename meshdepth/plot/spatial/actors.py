"""Put a scene into a pyvista plotter: its layers, axes, color bar, legend and title."""

from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from vtkmodules.vtkRenderingCore import vtkTextActor

from meshdepth.plot import style
from meshdepth.plot.spatial.rulers import rulers_of
from meshdepth.plot.spatial.scene import Layer, Scene
from meshdepth.plot.spatial.shapes import shape_of

_FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))
_FULL_HEIGHT = 900  # pixels, for which the widths and the fonts are chosen
# Squeezes an actor against the near plane, so that nothing is in front of it.
_IN_FRONT = "//VTK::Picking::Impl\ngl_Position.z = mix(-gl_Position.w, gl_Position.z, 0.001);\n"


class Painter:
    """Draws into the active viewport of a plotter, which renders at ``magnified`` times its size."""

    def __init__(self, plotter: Any, scene: Scene, magnified: float = 1.0) -> None:
        self.plotter, self.scene = plotter, scene
        _, bottom, _, top = plotter.renderer.GetViewport()
        self.zoom = plotter.window_size[1] * (top - bottom) / _FULL_HEIGHT
        self.magnified = magnified
        # The text must stand out from the caller's background too.
        self.ink = style.INK if sum(plotter.background_color.float_rgb) > 1.5 else "white"

    def draw(self) -> list[Any]:
        """Draw everything, and return the actors that depend on the cut."""
        scene = self.scene
        movable = self.add_layers(scene.cut.layers if scene.cut else [])
        self.add_layers(scene.fixed)
        self._add_rulers()
        if any(layer.is_on_scale for layer in scene.layers):
            self._add_color_bar()
        self._add_legend()
        if scene.title is not None:
            self._add_text(scene.title, (0.5, 0.96), 26)
        return movable

    def add_layers(self, layers: list[Layer]) -> list[Any]:
        actors = []
        for layer in layers:
            if layer.shape.n_cells:
                actors.append(self._add(layer, layer.opacity))
            if layer.shape.n_cells and layer.shines_through:
                actors.append(self._add(layer, 0.45 * layer.opacity))
                shader = actors[-1].GetShaderProperty()
                shader.AddVertexShaderReplacement("//VTK::Picking::Impl", True, _IN_FRONT, False)
        return actors

    def _add(self, layer: Layer, opacity: float) -> Any:
        shape, scale = layer.shape, self.scene.scale
        if layer.is_on_scale:
            colors = {"scalars": "value", "cmap": scale.cmap, "clim": (scale.bottom, scale.top)}
        else:
            colors = {"color": layer.color} if layer.color else {"scalars": "color", "rgb": True}
        is_pale, is_dots = layer.color == style.SKIN, shape.n_verts > 0
        width = layer.width * self.magnified * (self.zoom if is_dots else 1)
        actor = self.plotter.add_mesh(
            shape,
            opacity=opacity,
            line_width=width,
            point_size=width,
            render_points_as_spheres=is_dots,
            lighting=layer.is_lit and shape.n_lines == 0,
            ambient=0.8 if is_dots else 0.56 if is_pale else 0.46,
            diffuse=0.25 if is_dots else 0.54 if is_pale else 0.66,
            specular=0.0 if is_dots or is_pale else 0.2,
            specular_power=24,
            show_scalar_bar=False,
            reset_camera=False,
            render=False,
            **colors,
        )
        if "Normals" in shape.point_data:
            actor.prop.interpolation = "phong"
        return actor

    def _add_legend(self) -> None:
        """In rows along the top, below the title."""
        left, _, right, _ = self.plotter.renderer.GetViewport()
        em = 20 * self.zoom**0.6 / (self.plotter.window_size[0] * (right - left))
        x, y = 0.03, 0.965 if self.scene.title is None else 0.91
        for label, color in self.scene.legend.items():
            if x + (width := em * (2.4 + 0.58 * len(label))) > 1:
                x, y = 0.03, y - 0.04 / self.zoom**0.4
            self._add_text("●", (x, y), 20, "#aab0bb" if color == style.OBSERVATION else color)
            self._add_text(label, (x + 0.9 * em, y), 20).SetJustificationToLeft()
            x += width

    def _add_rulers(self) -> None:
        rulers = rulers_of(self.scene)
        for ends, color in ((rulers.lines, "#7b828e"), (rulers.grid, "#c3c8d1")):
            lines = shape_of(ends.reshape(-1, 3), np.arange(2 * len(ends)).reshape(-1, 2))
            self.add_layers([Layer(lines, color, width=1.0)])
        for label in rulers.labels:
            self._add_text(label.text, label.point, 21 if label.is_name else 17)

    def _add_text(self, text: str, place: Any, size: int, color: str | None = None) -> Any:
        """Center the text on a point of the scene or of the viewport, and return its style."""
        actor = vtkTextActor()
        actor.SetInput(text.replace("$", r"\$").replace("|", "∣"))  # VTK would read either as a formula
        if len(place) == 3:
            actor.GetPositionCoordinate().SetCoordinateSystemToWorld()
        else:
            actor.GetPositionCoordinate().SetCoordinateSystemToNormalizedViewport()
        actor.GetPositionCoordinate().SetValue(*place)
        look = self._styled(actor.GetTextProperty(), size, color)
        look.SetJustificationToCentered()
        look.SetVerticalJustificationToCentered()
        self.plotter.add_actor(actor, reset_camera=False, render=False)
        return look

    def _add_color_bar(self) -> None:
        plotter, scale = self.plotter, self.scene.scale
        mapper = pv.DataSetMapper()
        mapper.lookup_table = pv.LookupTable(scale.cmap, scalar_range=(scale.bottom, scale.top))
        mapper.scalar_range = (scale.bottom, scale.top)
        # pyvista merges bars that have the same title, and gives them one range. Each scene needs its own.
        key = scale.label + f" {len(plotter.scalar_bars)}" * (scale.label in plotter.scalar_bars)
        place = {"position_x": 0.89, "position_y": 0.22, "width": 0.05, "height": 0.56}
        count = 3 + int(np.log10(max(1, abs(scale.top) / (scale.top - scale.bottom))) + 0.5)
        digits = "%.0f" if 10**count <= scale.top < 1e7 else f"%.{count}g"
        bar = plotter.add_scalar_bar(key, mapper=mapper, vertical=True, fmt=digits, render=False, **place)
        bar.SetTitle(fill(scale.label, 14))
        bar.SetVerticalTitleSeparation(14)
        bar.SetTextPad(4)
        bar.SetUnconstrainedFontSize(True)
        ticks = np.r_[scale.bottom, style.round_levels(scale.bottom, scale.top, 6), scale.top]
        bar.SetCustomLabels(pv.convert_array(ticks, deep=True))
        bar.SetUseCustomLabels(True)
        self._styled(bar.GetTitleTextProperty(), 21)
        self._styled(bar.GetLabelTextProperty(), 17)

    def _styled(self, look: Any, size: int, color: str | None = None) -> Any:
        look.SetFontFamily(4)  # VTK_FONT_FILE
        look.SetFontFile(_FONT)
        look.SetFontSize(round(size * self.zoom**0.6))
        look.SetColor(pv.Color(color or self.ink).float_rgb)
        return look
