import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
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


def drawn_at(ax, points):
    """The colors of the finished chart at these coordinates."""
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    x, y = ax.transData.transform(points).astype(int).T
    return pixels[y, x]


@pytest.mark.parametrize("bounds", [None, [(-2, 2), (-25, 25)]])
def test_a_distribution_with_unlike_scales_fills_its_axes(bounds):
    normal = stats.multivariate_normal([0, 0], np.diag([0.25, 40]))
    ax = md.distribution_depth(normal, bounds=bounds).plot(show=False)
    ax.figure.draw_without_rendering()
    assert 0.6 < ax.bbox.width / ax.bbox.height < 1.7


def test_the_ridge_between_the_vertices_has_its_color():
    strip = md.depth(md.Mesh(*grid(4, 3, width=4.0)), 1, boundary="y == 0 or y == 1")
    ax = strip.plot(show=False, levels=0, cmap="gray")
    assert drawn_at(ax, [[2.3, 0.1], [2.3, 0.25], [2.3, 0.5]])[:, 0] == pytest.approx([0.2, 0.5, 1], abs=0.04)


def test_the_colors_span_the_depths_when_all_fronts_start_high():
    ax = md.depth(md.Mesh(*grid(10, 10)), 1, start=50).plot(show=False, levels=4)
    assert ax.figure.axes[1].get_ylim() == pytest.approx((50, 50.5))
    assert {text.get_text() for text in ax.texts} >= {"50.2"}


def test_obstacles_and_the_limit_have_their_own_colors():
    points, cells = grid(20, 20)
    density = np.where(
        (np.abs(points[cells].mean(axis=1) - [0.5, 0.25]) < [0.1, 0.25]).all(axis=1), np.inf, 1
    )
    ax = md.depth(md.Mesh(points, cells), density, sources=[[0.2, 0.2]], limit=0.6).plot(show=False)
    assert legend_of(ax) == ["obstacle", "beyond the limit", "source"]
    expected = [to_rgb(style.WITHOUT_DEPTH[reason]) for reason in ("obstacle", "beyond the limit")]
    np.testing.assert_allclose(drawn_at(ax, [[0.5, 0.2], [0.7, 0.2]]), expected, atol=0.01)


def test_the_nearest_view_of_a_front_that_reaches_no_vertex():
    field = md.depth(md.Mesh(*grid(2, 2)), 1, sources=[[0.3, 0.15]], limit=0.05)
    legend = field.plot(show=False, view="nearest").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["beyond the limit", "source"]


def test_the_nearest_view_shows_the_voronoi_cells():
    sources = np.array([[0.1, 0.2], [0.8, 0.3], [0.45, 0.9]])
    ax = md.depth(md.Mesh(*grid(14, 14)), 1, sources=sources).plot(show=False, view="nearest", levels=0)
    probes = np.random.default_rng(0).uniform(0.03, 0.97, (300, 2))
    distances = np.linalg.norm(probes[:, None] - sources, axis=2)
    first, second, _ = np.sort(distances).T
    clear = (second - first > 0.03) & (first > 0.09)
    colors, own = drawn_at(ax, probes[clear]), drawn_at(ax, sources - 0.05)
    told = np.linalg.norm(colors[:, None] - own, axis=2).argmin(axis=1)
    assert (told == distances[clear].argmin(axis=1)).all()


def test_markers_shrink_with_prominence():
    field = md.depth(
        md.shapes.interval(size=0.005), "(1 + 3 * x) * sin(3 * pi * x)^2", boundary="sin(3 * pi * x)^2 < 1e-3"
    )
    ax = field.plot(show=False, centers=True)
    sizes = {line.get_xdata()[0]: line.get_markersize() for line in ax.lines if line.get_label() == "center"}
    left, middle, right = (sizes[x] for x in sorted(sizes))
    assert left < middle < right
