"""Draw a scene with pyvista, and write or show it."""

from typing import Any

import numpy as np
import pyvista as pv
from PIL import Image
from vtkmodules.vtkRenderingOpenGL2 import vtkOrderIndependentTranslucentPass, vtkRenderStepsPass, vtkSSAAPass

from meshdepth.arrays import Floats
from meshdepth.io.atomic import replacing
from meshdepth.plot.output import Output, in_notebook
from meshdepth.plot.spatial import opengl
from meshdepth.plot.spatial.actors import Painter
from meshdepth.plot.spatial.rulers import rulers_of, screen_of
from meshdepth.plot.spatial.scene import Cut, Scene

_WINDOW = (1200, 900)
_VIEW_ANGLE = 20.0
_SUPERSAMPLING = 5**0.5  # fixed by VTK
# Each by where it stands, seen from the camera, and its strength. Light from one side shows the shape.
_LIGHTS = {(-0.7, 0.75, 0.7): 0.56, (0.8, -0.45, 0.6): 0.24, (0.0, 0.0, 1.0): 0.36}


class _Plotter(pv.Plotter):
    """A plotter that a notebook shows once per cell, whether or not it is the cell's value."""

    _shown_in: int | None = None

    def _ipython_display_(self) -> None:
        from IPython import get_ipython
        from IPython.display import display

        if self._shown_in != (cell := get_ipython().execution_count):
            self._shown_in = cell
            display(_photograph(self) if in_notebook() and self.render_window else repr(self))


def render(scene: Scene, output: Output) -> Any:
    """Deliver the scene as asked, and return the plotter."""
    output.check_holds_scene()
    if output.path or output.show:
        opengl.window_class()
    opens_window = output.show and not in_notebook() and opengl.has_display()

    if (plotter := output.plotter) is None:
        is_hidden = bool(output.path) or in_notebook() or (output.show and not opens_window)
        plotter = _own_plotter(scene, off_screen=is_hidden)
    else:
        is_first = not plotter.renderer.actors
        Painter(plotter, scene).draw()
        if is_first and not plotter.camera_set:
            _aim(scene, plotter)

    if output.path:
        if not plotter.off_screen:
            plotter.show(interactive=False, auto_close=False)
        with replacing(output.path) as temporary:
            _photograph(plotter).save(temporary, quality=92)
    if opens_window and output.path and output.plotter is None:
        plotter.close()
        plotter = _own_plotter(scene, off_screen=False)
    if output.show and in_notebook() and output.plotter is None:
        plotter._ipython_display_()
    elif output.show and (opens_window or in_notebook()):
        plotter.show()
    elif output.show:
        output.report_no_display()
    return plotter


def _photograph(plotter: Any) -> Image.Image:
    plotter.render()
    return Image.fromarray(plotter.screenshot(transparent_background=False))


def _own_plotter(scene: Scene, *, off_screen: bool) -> Any:
    with opengl.working_window():
        plotter = _Plotter(
            off_screen=off_screen or None, window_size=list(_WINDOW), title="meshdepth", lighting="none"
        )
    # pyvista holds on to every plotter until it is closed, which a loop over pictures cannot afford.
    getattr(pv.plotting, "_ALL_PLOTTERS", {}).pop(getattr(plotter, "_id_name", None), None)
    plotter.set_background("white")
    for (right, up, front), intensity in _LIGHTS.items():
        position = right, up if scene.eye[2] >= 0 else -up, front  # The underside too must be lit.
        plotter.add_light(pv.Light(position=position, light_type="camera light", intensity=intensity))
    painter = Painter(plotter, scene, magnified=_SUPERSAMPLING)
    movable = painter.draw()
    _smooth_edges(plotter)
    _aim(scene, plotter)
    if scene.cut is not None and not plotter.off_screen:
        _let_drag(painter, scene.cut, movable)
    return plotter


def _let_drag(painter: Painter, cut: Cut, actors: list[Any]) -> None:
    """Give the cut a handle, which moves and turns it."""
    plotter = painter.plotter

    def cut_again(normal: Floats, origin: Floats) -> None:
        plotter.remove_actor(actors, render=False)
        actors[:] = painter.add_layers(cut.layers_at(np.array(origin), np.array(normal)))

    place = {
        "normal": cut.normal,
        "origin": cut.origin,
        "bounds": painter.scene.bounds.T.ravel(),
        "factor": 1.03,
    }
    handle = plotter.add_plane_widget(
        cut_again, color="#7b828e", outline_translation=False, test_callback=False, **place
    )
    handle.GetOutlineProperty().SetOpacity(0.0)
    # An unseen plane could not be picked.
    handle.DrawPlaneOn()
    handle.GetPlaneProperty().SetOpacity(0.01)


def _smooth_edges(plotter: Any) -> None:
    """Supersample. pyvista's own switch for that would blend translucent faces in the wrong order."""
    glass, steps, smoothing = vtkOrderIndependentTranslucentPass(), vtkRenderStepsPass(), vtkSSAAPass()
    glass.SetTranslucentPass(steps.GetTranslucentPass())
    steps.SetTranslucentPass(glass)
    smoothing.SetDelegatePass(steps)
    plotter.disable_anti_aliasing()
    plotter.renderer.SetPass(smoothing)


def _aim(scene: Scene, plotter: Any) -> None:
    """Fill the picture with the scene and its rulers, clear of the color bar, the title and the legend."""
    frame, rulers = screen_of(scene), rulers_of(scene)
    samples = [layer.shape.points[:: 1 + layer.shape.n_points // 20_000] for layer in scene.layers]
    samples += [rulers.lines.reshape(-1, 3), *(label.point[None] for label in rulers.labels)]
    seen = np.concatenate(samples) @ frame.T
    x0, y0, x1, y1 = plotter.renderer.GetViewport()
    aspect = plotter.window_size[0] * (x1 - x0) / (plotter.window_size[1] * (y1 - y0))
    has_bar = any(layer.is_on_scale for layer in scene.layers)
    heading = 0.06 * (scene.title is not None) + 0.04 * bool(scene.legend)
    room = np.array([(0.9 - 0.13 * has_bar) * aspect, 0.93 - heading])
    slopes = np.tan(np.radians(_VIEW_ANGLE / 2)) * room
    # The nearest camera whose four planes each touch the scene.
    upper, lower = ((sign * seen[:, :2] + slopes * seen[:, 2:]).max(axis=0) for sign in (1, -1))
    position = np.append((upper - lower) / 2, ((upper + lower) / (2 * slopes)).max())
    focus = np.append(position[:2], (seen[:, 2].min() + seen[:, 2].max()) / 2)
    position[2] += position[2] == focus[2]  # a single point
    plotter.camera_position = [position @ frame, focus @ frame, scene.up]
    plotter.camera.view_angle = _VIEW_ANGLE
    plotter.camera.SetWindowCenter(0.11 * has_bar, heading)
    plotter.renderer.reset_camera_clipping_range()
