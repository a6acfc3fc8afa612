"""A real window, on a virtual display."""

import json
import shutil
import subprocess
import sys

import pytest

DRAG = """
import json
import pyvista as pv
import meshdepth as md
from meshdepth.plot.spatial import render

def section(plotter):
    opaque = [actor for actor in plotter.renderer.GetActors() if actor.GetProperty().GetOpacity() == 1]
    shapes = [pv.wrap(actor.GetMapper().GetInput()) for actor in opaque]
    (shape,) = [shape for shape in shapes if "value" in shape.point_data and shape.n_faces]
    return [shape.center[2], float(shape["value"].max())]

def drag(plotter):
    pv.Plotter.show(plotter, interactive=False, auto_close=False)
    before, mouse = section(plotter), plotter.iren.interactor
    path = [(1, 1, 2), (1, 1, 2.5), (1, 1, 3), (1, 1, 3)]
    for point, event in zip(path, ["LeftButtonPress", "MouseMove", "MouseMove", "LeftButtonRelease"]):
        plotter.renderer.SetWorldPoint(*point, 1)
        plotter.renderer.WorldToDisplay()
        mouse.SetEventInformation(*map(round, plotter.renderer.GetDisplayPoint()[:2]))
        mouse.InvokeEvent(event + "Event")
    print(json.dumps([before, section(plotter)]))

render._WINDOW, render._Plotter.show = (400, 300), drag
cube = pv.ImageData(dimensions=(5, 5, 5)).triangulate()
md.depth(cube, 1).plot(show=True, cut="z")
"""


@pytest.mark.skipif(shutil.which("xvfb-run") is None, reason="needs Xvfb")
def test_the_cut_can_be_dragged():
    run = subprocess.run(["xvfb-run", "-a", sys.executable, "-c", DRAG], capture_output=True, timeout=300)
    assert run.returncode == 0, run.stderr.decode()
    before, (height, deepest) = json.loads(run.stdout)
    assert before == pytest.approx([2, 2], abs=0.01)
    assert 2.3 < height < 3.5
    assert deepest == pytest.approx(4 - height, abs=0.02)
