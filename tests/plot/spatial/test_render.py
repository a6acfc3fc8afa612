import os
import subprocess
import sys

import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.plot import style
from meshdepth.plot.spatial import opengl
from tests.analysis.fields import field_of
from tests.plot.pixels import body_of, share_of, shows_depths


@pytest.mark.parametrize("name", ["hemisphere", "ball", "tiny"])
def test_a_png_is_rendered_off_screen(name, tmp_path, capfd):
    plotter = field_of(name).plot(tmp_path / "scene.png")
    assert shows_depths(body_of(tmp_path / "scene.png"), (0.1, 0.4, 0.6))
    assert plotter.scalar_bar.GetTitle() == "depth"
    assert capfd.readouterr() == ("", "")


def test_marks_are_visible_on_a_landscape(tmp_path):
    field = field_of("disk")
    marks = {"centers": True, "regions": field.region(mass=0.5), "paths": field.path([0.1, -0.2])}
    field.plot(tmp_path / "hill.png", view="landscape", **marks)
    pixels = body_of(tmp_path / "hill.png")
    assert share_of(pixels, style.PATH) > 2e-4
    assert share_of(pixels, "#ff8a1e") > 2e-4


def test_the_callers_plotter_keeps_a_range_for_each_field(tmp_path):
    own = pv.Plotter(off_screen=True, shape=(1, 2), window_size=(400, 200))
    fields = field_of("islands"), field_of("helix")
    for column, field in enumerate(fields):
        own.subplot(0, column)
        assert field.plot(plotter=own) is own
    tops = [bar.GetLookupTable().GetRange()[1] for bar in own.scalar_bars.values()]
    assert tops == pytest.approx([field.max_depth for field in fields])
    own.close()


def test_a_scene_is_no_vector_picture(tmp_path):
    with pytest.raises(md.MeshDepthError, match=r"\.png"):
        field_of("helix").plot(tmp_path / "helix.pdf")


def test_asking_for_a_window_with_no_display_still_writes_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(opengl, "has_display", lambda: False)
    with pytest.raises(md.MeshDepthError, match="no display"):
        field_of("helix").plot(tmp_path / "helix.png", show=True)
    assert (tmp_path / "helix.png").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="takes away Linux's graphics libraries")
def test_without_opengl_the_command_explains_and_keeps_the_result(tmp_path):
    for library in ("libEGL.so.1", "libEGL.so", "libOSMesa.so.8", "libOSMesa.so.6", "libOSMesa.so"):
        (tmp_path / library).touch()  # found first, and cannot be loaded
    environment = {name: value for name, value in os.environ.items() if "DISPLAY" not in name}
    environment["LD_LIBRARY_PATH"] = str(tmp_path)
    field_of("helix").save(tmp_path / "helix.vtu")
    command = [sys.executable, "-m", "meshdepth", "solve", "helix.vtu", "-o", "out.vtu", "--plot", "out.png"]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode > 0
    assert "OpenGL" in run.stderr
    assert "Traceback" not in run.stderr
    assert pv.read(tmp_path / "out.vtu")["depth"].max() > 0
    assert not (tmp_path / "out.png").exists()
