import json

import numpy as np
import pytest
from matplotlib.figure import Figure

import meshdepth as md
from meshdepth.mesh.earth import to_space
from meshdepth.plot.flat.maps import Regional, World
from tests.plot.pixels import body_of, shows_depths


@pytest.fixture
def across_the_date_line(tmp_path):
    boxes = [[[[a, -10], [b, -10], [b, 10], [a, 10], [a, -10]]] for a, b in ((174, 180), (-180, -166))]
    (tmp_path / "sea.geojson").write_text(json.dumps({"type": "MultiPolygon", "coordinates": boxes}))
    return md.depth(md.read_mesh(tmp_path / "sea.geojson", size=200), 1)


def test_a_region_is_whole_across_the_date_line(across_the_date_line, tmp_path):
    ax = across_the_date_line.plot(tmp_path / "sea.png", points=[[-176, 0], [175, 0]])
    assert shows_depths(body_of(tmp_path / "sea.png"))
    assert {"174°E", "180°", "174°W"} <= {tick.get_text() for tick in ax.get_xticklabels()}
    (middle, west), (low, high) = ax.collections[-1].get_offsets()[:, 0], ax.get_xlim()
    assert [(middle - low) / (high - low), (west - low) / (high - low)] == pytest.approx(
        [0.5, 0.08], abs=0.02
    )


def test_the_callers_axes_are_in_degrees(across_the_date_line):
    ax = across_the_date_line.plot(ax=Figure().subplots(), centers=True)
    (center,) = (line.get_xydata()[0] for line in ax.lines if line.get_label() == "center")
    assert (center[0] % 360, center[1]) == pytest.approx((184, 0), abs=0.5)
    assert np.ptp(ax.get_xlim()) < 25


@pytest.mark.parametrize("frame", [World(150.0), Regional(to_space(np.eye(2)), np.eye(3)[2])])
def test_the_projections_keep_areas(frame):
    corners = np.array([[0, 0], [1, 0], [0, 1]]) * 0.5
    latitudes = np.array([-20, 10, 40, 70])
    places = [
        frame.place(to_space(np.add(corners, (3 * latitude % 120, latitude)))) for latitude in latitudes
    ]
    areas = np.linalg.det(np.diff(places, axis=1)) / np.cos(np.radians(latitudes + 0.17))
    assert areas == pytest.approx(areas[0], rel=0.02)


def test_a_path_over_the_edge_of_a_world_map_does_not_cross_it():
    field = md.depth(md.shapes.globe(size=1000), 1, sources=[[-170, 20], [-10, 0], [10, 0]])
    ax = field.plot(show=False, paths=field.path([150, 30]))
    (path,) = (line.get_xdata() for line in ax.lines if line.get_label() == "path")
    assert np.nanmin(path) < -1.5 < 1.5 < np.nanmax(path)
    assert np.nanmax(np.abs(np.diff(path))) < 0.3
