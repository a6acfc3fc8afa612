import json

import numpy as np
import pytest
import shapely
from shapely.geometry import shape

import meshdepth as md
from meshdepth.mesh.earth import RADIUS, to_space


def features(path):
    return [(shape(f["geometry"]), f["properties"]) for f in json.loads(path.read_text())["features"]]


def test_marks_across_the_date_line_are_cut_there(tmp_path):
    field = md.depth(md.read_mesh(shapely.box(172, -10, 192, 10), size=60), 1)
    region = field.region(level=5 * np.radians(RADIUS))
    field.save(tmp_path / "marks.geojson", centers=True, regions=region, paths=field.path([-179, 0]))
    (area, about), (line, _), (center, _) = features(tmp_path / "marks.geojson")
    assert (area.is_valid, len(area.geoms), about["mass"]) == (True, 2, region.mass)
    assert all(part.exterior.is_ccw for part in area.geoms)
    assert area.area == pytest.approx(100, rel=0.01)
    assert line.length == pytest.approx(9, rel=0.01)
    np.testing.assert_allclose(center.coords[0], (-178, 0), atol=0.3)


def test_a_region_around_a_pole_reaches_it(tmp_path):
    field = md.depth(md.shapes.globe(size=400), 1, boundary="z < 0")
    field.region(level=field([[0, 60]])[0]).save(tmp_path / "cap.geojson")
    ((cap, _),) = features(tmp_path / "cap.geojson")
    np.testing.assert_allclose(cap.bounds, (-180, 60, 180, 90), atol=2)
    assert cap.area == pytest.approx(360 * 30, rel=0.03)


def test_a_saved_region_keeps_its_hole_and_reads_as_a_map(tmp_path):
    ring = shapely.Point(5e5, 4e6).buffer(1000, 64) - shapely.Point(5e5, 4e6).buffer(400, 64)
    md.depth(md.read_mesh(ring, size=40), 1).region(level=100).save(tmp_path / "ring.geojson")
    again = md.read_mesh(tmp_path / "ring.geojson", size=100)
    assert again.measure == pytest.approx(np.pi * (900**2 - 500**2), rel=0.005)


def test_level_sets_lie_at_their_depth(tmp_path):
    field = md.depth(md.read_mesh(shapely.box(10, 40, 20, 50), size=30), 1)
    field.save(tmp_path / "levels.geojson", levels=[100, 200])
    lines = features(tmp_path / "levels.geojson")
    assert [(about["depth"], line.is_ring) for line, about in lines] == [(100, True), (200, True)]
    np.testing.assert_allclose(field(to_space(shapely.get_coordinates(lines[1][0]))), 200, rtol=0.01)


def test_a_solid_is_refused(tmp_path):
    with pytest.raises(md.MeshDepthError, match="flat domain"):
        md.depth(md.shapes.box(size=0.4)).save(tmp_path / "box.geojson")


def test_a_stored_map_is_still_on_the_earth(tmp_path):
    field = md.depth(md.read_mesh(shapely.box(10, 40, 20, 50), size=80), 1)
    field.save(tmp_path / "map.vtu")
    np.testing.assert_allclose(md.load(tmp_path / "map.vtu")([[15, 48]]), field([[15, 48]]))
