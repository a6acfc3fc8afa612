import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import meshdepth as md
from meshdepth.plot import output
from meshdepth.plot.field import check_picture
from tests.analysis.fields import field_of


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("disk", {"view": "cutaway"}, "'contours', 'landscape'"),
        ("helix", {"view": "landscape"}, "'auto', 'surface'"),
        ("disk", {"view": "landscape", "ax": Figure().subplots()}, "on ax="),
        ("helix", {"ax": Figure().subplots()}, "plotter="),
        ("disk", {"ax": Figure().subplots(1, 2)}, "one matplotlib Axes"),
        ("disk", {"plotter": "mine"}, "pyvista Plotter"),
        ("disk", {"levels": -1}, "levels is -1"),
        ("disk", {"levels": 0.5}, "list of depths"),
        ("disk", {"path": "depth.vtu"}, r"\.png"),
        ("disk", {"path": "no such folder/depth.png"}, "does not exist"),
        ("disk", {"path": "depth.html", "ax": Figure().subplots()}, "your own axes"),
    ],
)
def test_bad_options_are_refused(name, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(md.MeshDepthError, match=message):
        field_of(name).plot(**options)
    assert not any(tmp_path.iterdir())


def test_a_picture_can_be_checked_before_the_solve(tmp_path):
    mesh = field_of("disk").mesh
    check_picture(mesh, tmp_path / "disk.pdf", "auto")
    with pytest.raises(md.MeshDepthError, match="3D view"):
        check_picture(mesh, tmp_path / "disk.pdf", "landscape")


def test_no_display_is_an_error_only_if_a_window_was_asked_for():
    with pytest.raises(md.MeshDepthError, match="no display"):
        field_of("interval").plot(show=True)
    with pytest.warns(md.MeshDepthWarning, match="no display"):
        assert field_of("interval").plot().get_ylabel() == "depth"
    assert pyplot.get_fignums() == []


def test_a_page_without_plotly_names_the_package(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "find_spec", lambda name: None)
    with pytest.raises(md.MeshDepthError, match="pip install plotly"):
        output.check_picture_destination(tmp_path / "depth.html")
