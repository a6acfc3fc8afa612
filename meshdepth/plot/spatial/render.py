"""Draw a scene with pyvista, and write or show it."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pyvista as pv
from PIL import Image
from vtkmodules.vtkRenderingOpenGL2 import vtkOrderIndependentTranslucentPass, vtkRenderStepsPass, vtkSSAAPass

from meshdepth.io.atomic import replacing
from meshdepth.plot import style
from meshdepth.plot.output import Output, in_notebook
from meshdepth.plot.spatial import opengl
from meshdepth.plot.spatial.scene import Scene

_WINDOW = (1200, 900)
_VIEW_ANGLE = 24.0
_SUPERSAMPLING = 5**0.5  # fixed by VTK
_FONT = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))


def render(scene: Scene, output: Output) -> Any:
    """Deliver the scene as asked, and return the plotter."""
    output.check_holds_scene()
    if output.path or output.show:
        opengl.window_class()
    can_show = output.show and (in_notebook() or opengl.has_display())

    plotter = output.plotter
    if plotter is None:
        hidden = bool(output.path) or (output.show and not can_show)
        plotter = own_plotter(scene, off_screen=hidden)
    else:
        is_first = not plotter.renderer.actors
        _draw(scene, plotter)
        if is_first and not plotter.camera_set:
            _aim(scene, plotter, shift=0.0)

    if output.path:
        if not plotter.off_screen:
            plotter.show(interactive=False, auto_close=False)
        plotter.render()
        with replacing(output.path) as temporary:
            Image.fromarray(plotter.screenshot(transparent_background=False)).save(temporary, quality=92)
    if can_show:
        if output.path and output.plotter is None:
            plotter.close()
            plotter = own_plotter(scene, off_screen=False)
        plotter.show()
    elif output.show:
        output.report_no_display()
    return plotter


def own_plotter(scene: Scene, *, off_screen: bool) -> Any:
    with opengl.working_window():
        plotter = pv.Plotter(off_screen=off_screen or None, window_size=list(_WINDOW), title="meshdepth")
    # pyvista holds on to every plotter until it is closed, which a loop over pictures cannot afford.
    getattr(pv.plotting, "_ALL_PLOTTERS", {}).pop(getattr(plotter, "_id_name", None), None)
    plotter.set_background("white")
    _draw(scene, plotter, magnified=_SUPERSAMPLING)
    _smooth_edges(plotter)
    _aim(scene, plotter, shift=0.12)
    return plotter


def _smooth_edges(plotter: Any) -> None:
    """Supersample. pyvista's own switch for that would blend translucent faces in the wrong order."""
    glass, steps, smoothing = vtkOrderIndependentTranslucentPass(), vtkRenderStepsPass(), vtkSSAAPass()
    glass.SetTranslucentPass(steps.GetTranslucentPass())
    steps.SetTranslucentPass(glass)
    smoothing.SetDelegatePass(steps)
    plotter.disable_anti_aliasing()
    plotter.renderer.SetPass(smoothing)


def _draw(scene: Scene, plotter: Any, magnified: float = 1.0) -> None:
    # The text must stand out from the caller's background too.
    ink = style.INK if sum(plotter.background_color.float_rgb) > 1.5 else "white"
    by_depth = None
    for layer in scene.layers:
        shape = layer.shape
        look = {"color": layer.color} if layer.color else {"scalars": "depth", "cmap": style.COLOR_MAP}
        actor = plotter.add_mesh(
            shape,
            clim=(0, scene.top),
            opacity=layer.opacity,
            line_width=layer.width * magnified,
            point_size=layer.width * magnified,
            render_points_as_spheres=shape.n_verts > 0,
            lighting=shape.n_lines == 0,
            ambient=0.42,
            diffuse=0.68,
            specular=0.12,
            specular_power=30,
            show_scalar_bar=False,
            **look,
        )
        if "Normals" in shape.point_data:
            actor.prop.interpolation = "phong"
        if layer.color is None:
            by_depth = actor.mapper
    if by_depth is not None:
        _add_color_bar(plotter, by_depth, scene.top, ink)
    for row, (label, color) in enumerate(scene.legend.items()):
        for text, x, shade in (("●", 0.02, color), (label, 0.045, ink)):
            position = (x, 0.95 - 0.04 * row)
            plotter.add_text(
                text, position=position, font_size=10, color=shade, viewport=True, font_file=_FONT
            )


def _add_color_bar(plotter: Any, mapper: Any, top: float, ink: str) -> None:
    # pyvista merges bars that have the same title, and gives them one range. Each scene needs its own.
    bar = plotter.add_scalar_bar(
        f"depth {len(plotter.scalar_bars)}" if "depth" in plotter.scalar_bars else "depth",
        mapper=mapper,
        vertical=True,
        position_x=0.88,
        position_y=0.2,
        width=0.06,
        height=0.6,
        title_font_size=22,
        label_font_size=18,
        color=ink,
        fmt="%g",
    )
    bar.SetTitle("depth")
    bar.SetVerticalTitleSeparation(14)
    bar.SetTextPad(4)
    bar.SetUnconstrainedFontSize(True)
    bar.SetCustomLabels(pv.convert_array(np.r_[0, style.round_levels(top, 6)], deep=True))
    bar.SetUseCustomLabels(True)
    for text in (bar.GetTitleTextProperty(), bar.GetLabelTextProperty()):
        text.SetFontFamily(4)  # VTK_FONT_FILE
        text.SetFontFile(_FONT)


def _aim(scene: Scene, plotter: Any, *, shift: float) -> None:
    """Fill the picture with the scene, moved left by a share of the half width to clear the color bar."""
    eye = scene.eye / np.linalg.norm(scene.eye)
    right = np.cross(scene.up, eye)
    right /= np.linalg.norm(right)
    frame = np.array([right, np.cross(eye, right), eye])
    samples = [layer.shape.points[:: 1 + layer.shape.n_points // 20_000] for layer in scene.layers]
    if not samples:
        return
    seen = np.concatenate(samples) @ frame.T
    middle = (seen.min(axis=0) + seen.max(axis=0)) / 2
    x0, y0, x1, y1 = plotter.renderer.GetViewport()
    aspect = plotter.window_size[0] * (x1 - x0) / (plotter.window_size[1] * (y1 - y0))
    slopes = np.tan(np.radians(_VIEW_ANGLE / 2)) * np.array([0.76 * aspect, 0.9])
    offsets = seen - middle
    distance = float((np.abs(offsets[:, :2]) / slopes + offsets[:, 2:]).max()) or 1.0
    focus = middle @ frame
    plotter.camera_position = [focus + distance * eye, focus, scene.up]
    plotter.camera.view_angle = _VIEW_ANGLE
    plotter.camera.SetWindowCenter(shift, 0)
    plotter.renderer.reset_camera_clipping_range()
