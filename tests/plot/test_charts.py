import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.contour import ContourSet
from matplotlib.figure import Figure
from scipy import stats

import meshdepth as md
from meshdepth.plot import style
from tests.analysis.fields import field_of, grid
from tests.plot.pixels import body_of, share_of, shows_depths


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_flat_domain_is_drawn_as_labelled_contours(tmp_path):
    ax = field_of("disk").plot(tmp_path / "disk.PNG", levels=[0.25, 0.5, 7])
    assert shows_depths(body_of(tmp_path / "disk.PNG"))
    assert ax.figure.axes[1].get_ylabel() == "depth"
    radii = {text.get_text(): np.hypot(*text.get_position()) for text in ax.texts}
    assert radii == pytest.approx({"0.25": 0.75, "0.5": 0.5}, abs=0.01)
    assert pyplot.get_fignums() == []


def test_an_interval_is_drawn_as_a_line_whatever_the_order_of_its_points():
    mesh = md.Mesh([[2.0], [0], [5], [1], [4], [4.5]], [[0, 3], [1, 3], [2, 5], [4, 5]])
    (line,) = md.depth(mesh, 1).plot(show=False).lines
    np.testing.assert_allclose(
        line.get_xydata().T, [[0, 1, 2, np.nan, 4, 4.5, 5], [0, 1, 0, np.nan, 0, 0.5, 0]]
    )


def test_unreachable_parts_have_their_own_color(tmp_path):
    ax = field_of("islands").plot(tmp_path / "islands.png")
    assert legend_of(ax) == ["unreachable"]
    assert share_of(body_of(tmp_path / "islands.png"), style.UNREACHABLE, 0.005) > 0.1
    assert ax.get_xlim()[1] < 4  # The unused point at (9, 9) does not count.


@pytest.mark.parametrize("name", ["interval", "disk", "lollipop"])
def test_marks_are_drawn_on_the_callers_axes(name):
    field, own = field_of(name), Figure().subplots()
    (center,) = field.centers()
    line = field.path(center.point)
    assert field.plot(ax=own, centers=True, regions=field.region(mass=0.5), paths=line) is own
    assert legend_of(own) in (["50% region", "path", "center"], ["path", "center", "50% region"])
    drawn = {artist.get_label(): artist.get_xdata() for artist in own.lines}
    assert drawn["path"] == pytest.approx(line[:, 0])
    assert drawn["center"] == pytest.approx([center.point[0]])


@pytest.mark.parametrize("name", ["welded", "whitened", "one cell thick", "free"])
def test_awkward_domains_are_filled(name, tmp_path):
    field_of(name).plot(tmp_path / "flat.png", centers=True)
    assert shows_depths(body_of(tmp_path / "flat.png"), [0.0])


def test_a_folded_mesh_is_colored_without_contours():
    points, cells = grid(6, 6)
    points[:, 0] = np.abs(points[:, 0] - 0.5)
    ax = md.depth(md.Mesh(points, cells), 1).plot(show=False)
    assert not any(isinstance(artist, ContourSet) for artist in ax.collections)
    assert ax.collections[0].get_array().max() > 0.4


def test_long_tails_are_cropped():
    field = md.distribution_depth(stats.cauchy())
    assert field.mesh.points.max() > 100
    assert 10 < field.plot(show=False).get_xlim()[1] < 60
    wide = field.region(mass=0.995)
    assert field.plot(show=False, regions=wide).get_xlim()[1] >= wide.outline.points.max() > 60


@pytest.mark.parametrize(("suffix", "start"), [(".pdf", b"%PDF"), (".svg", b"<?xml"), (".jpg", b"\xff\xd8")])
def test_other_formats(suffix, start, tmp_path):
    field_of("interval").plot(tmp_path / f"line{suffix}")
    assert (tmp_path / f"line{suffix}").read_bytes().startswith(start)
