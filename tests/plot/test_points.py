import numpy as np
import pytest
from matplotlib.figure import Figure

import meshdepth as md
from meshdepth.plot import style
from meshdepth.plot.points import plot_points
from tests.plot.pixels import body_of, share_of, shows_depths


def cloud(dimension):
    points = np.random.default_rng(0).uniform(-1, 1, (400, dimension))
    return points, 1 - np.abs(points).max(axis=1)


@pytest.mark.parametrize(("dimension", "labels"), [(1, None), (2, None), (3, None), (3, ["a", "b", "c"])])
def test_a_cloud_is_colored_by_depth_with_its_outliers(dimension, labels, tmp_path):
    points, depths = cloud(dimension)
    plot_points(points, depths, tmp_path / "cloud.png", outliers=depths < 0.03, labels=labels)
    pixels = body_of(tmp_path / "cloud.png")
    assert shows_depths(pixels, (0.1, 0.4))
    assert share_of(pixels, style.OUTLIER) > 1e-4


def test_each_point_keeps_its_depth():
    own = Figure().subplots()
    assert plot_points([[0, 0], [1, 1], [2, 2], [3, 3]], [5, np.inf, np.nan, 1], ax=own) is own
    reached, unreachable = own.collections
    assert dict(zip(reached.get_offsets()[:, 0], reached.get_array(), strict=True)) == {0: 5, 3: 1}
    assert unreachable.get_offsets().tolist() == [[1, 1]]


def test_column_names_stay_text(tmp_path):
    names = [r"cost in $\notacommand{$", "</script><b>x</b>"]
    assert plot_points(*cloud(2), tmp_path / "cloud.png", labels=names).get_xlabel() == names[0]
    page = plot_points(*cloud(2), tmp_path / "cloud.html", labels=names)
    assert page.layout.yaxis.title.text == "&lt;/script&gt;&lt;b&gt;x&lt;/b&gt;"
    assert "$" not in page.layout.xaxis.title.text


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (cloud(4), {}, "at most 3 columns"),
        ((cloud(2)[0], [1.0]), {}, "one depth"),
        (cloud(2), {"labels": ["x"]}, "each of the 2 columns"),
        (cloud(3), {"ax": Figure().subplots()}, "projection='3d'"),
    ],
)
def test_bad_clouds_are_refused(arguments, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        plot_points(*arguments, **options)


def test_a_far_point_adds_a_closer_view_of_the_others(tmp_path):
    points, depths = cloud(2)
    points[0] = 0, 500
    whole, closer, _ = plot_points(points, depths, tmp_path / "cloud.png", labels=["a", "b"]).figure.axes
    assert closer.get_ylim()[1] < 2 < 500 < whole.get_ylim()[1]
    assert len(closer.collections[0].get_offsets()) == 399
