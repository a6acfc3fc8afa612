import json

import numpy as np
import pytest
import shapely

import meshdepth as md
from meshdepth.mesh.earth import RADIUS, on_earth

KM_PER_DEGREE = np.radians(RADIUS)


def box_area(west, south, east, north):
    return RADIUS**2 * np.radians(east - west) * (np.sin(np.radians(north)) - np.sin(np.radians(south)))


def polygon(*rings):
    return {"type": "Polygon", "coordinates": [[*ring, ring[0]] for ring in rings]}


def collection(**areas):
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, "people": number},
            "geometry": area.__geo_interface__,
        }
        for number, (name, area) in enumerate(areas.items(), 1)
    ]
    return {"type": "FeatureCollection", "features": features}


def distances(source, size, points):
    return md.depth(md.read_mesh(source, size=size), 1)(points)


def test_degrees_give_kilometers_on_the_earth(tmp_path):
    area = shapely.box(10, 40, 20, 50) - shapely.box(11, 41, 12, 42)
    (tmp_path / "map.geojson").write_text(json.dumps(area.__geo_interface__))
    mesh = md.read_mesh(tmp_path / "map.geojson", size=20)
    assert mesh.measure == pytest.approx(box_area(10, 40, 20, 50) - box_area(11, 41, 12, 42), rel=1e-4)
    to_meridian = RADIUS * np.arcsin(np.sin(np.radians(2)) * np.cos(np.radians(45)))
    depths = md.depth(mesh, 1)([[15, 49], [18, 45], [11.5, 41.5], [-100, 0]])
    np.testing.assert_allclose(depths, [KM_PER_DEGREE, to_meridian, 0, 0], atol=0.3)


@pytest.mark.parametrize(
    "source",
    [
        shapely.MultiPolygon([shapely.box(170, -10, 180, 10), shapely.box(-180, -10, -170, 10)]),
        collection(west=shapely.box(170, -10, 180, 10), east=shapely.box(-180, -10, -170, 10)),
        shapely.box(170, -10, 190, 10),
        shapely.box(-190, -10, -170, 10),
        polygon([(170, -10), (-170, -10), (-170, 10), (170, 10)]),
    ],
    ids=["cut", "two features", "past 180", "before -180", "jumping"],
)
def test_a_map_is_whole_across_the_date_line(source):
    np.testing.assert_allclose(distances(source, 60, [[180, 3], [-179, 3]]), 7 * KM_PER_DEGREE, rtol=0.005)


@pytest.mark.parametrize(
    "source", [shapely.box(-180, -90, 180, -70), polygon([(x, -70) for x in range(-175, 180, 10)])]
)
def test_a_cap_has_no_seam_and_no_hole_at_the_pole(source):
    depths = distances(source, 100, [[0, -90], [180, -80], [33, -80]])
    np.testing.assert_allclose(depths / KM_PER_DEGREE, [20, 10, 10], rtol=0.01)


def test_the_whole_world_is_closed():
    mesh = md.read_mesh(shapely.box(-180, -90, 180, 90), size=600)
    assert not mesh.boundary.any()
    assert mesh.measure == pytest.approx(4 * np.pi * RADIUS**2, rel=0.005)


@pytest.mark.parametrize("gap", [0, 1e-7, -1e-7, -0.05])
def test_neighbors_are_joined_and_named_though_their_corners_differ(gap):
    areas = collection(
        a=shapely.box(0, 0, 1, 2), b=shapely.box(1 + gap, 0, 2, 0.7), c=shapely.box(1, 0.7, 2, 2)
    )
    mesh = md.read_mesh(areas, size=8)
    assert list(mesh.groups) == ["a", "b", "c"]
    assert set(mesh.cell_data["people"][mesh.groups["b"].cells]) == {2}
    assert md.depth(mesh, 1)([[1, 0.6]]) == pytest.approx(0.6 * KM_PER_DEGREE, rel=0.01)


def test_a_feature_may_fill_the_hole_of_another():
    town = shapely.box(0.5, 0.5, 1.5, 1.5)
    assert distances(
        collection(land=shapely.box(0, 0, 2, 2) - town, town=town), 8, [[1, 0.8]]
    ) == pytest.approx(0.8 * KM_PER_DEGREE, rel=0.01)


def test_projected_coordinates_stay_flat():
    far = md.read_mesh(shapely.box(500_000, 4_000_000, 502_000, 4_001_000), size=50)
    assert (on_earth(far), far.measure) == (False, pytest.approx(2e6))
    assert md.depth(far, 1)([[501_000, 4_000_300]]) == pytest.approx(300)
    system = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    assert md.read_mesh(
        collection(a=shapely.box(0, 0, 4, 2)) | {"crs": system}, size=1
    ).measure == pytest.approx(8)


@pytest.mark.parametrize(
    ("rings", "area"),
    [
        ([[(0, 0), (2, 2), (2, 0), (0, 2)]], 2),
        ([[(0, 0), (0, 0), (2, 0), (3, 0), (2, 0), (2, 2), (0, 2)]], 4),
        ([[(0, 0), (2, 0), (2, 2), (0, 2)], [(0, 1), (1, 1), (1, 0.5)]], 3.75),
        ([[(0, 0, 9), (2, 0, 9), (2, 2, 5)]], 2),
    ],
    ids=["bow tie", "spike and repeat", "hole touches outline", "heights"],
)
def test_untidy_outlines_keep_their_area(rings, area):
    rings = [[(1000 * x, 1000 * y, *z) for x, y, *z in ring] for ring in rings]
    assert md.read_mesh(polygon(*rings), size=200).measure == pytest.approx(1e6 * area)


@pytest.mark.parametrize("suffix", [".shp", ".gpkg"])
def test_gis_files(tmp_path, suffix):
    raw = pytest.importorskip("pyogrio.raw")
    shapes = shapely.to_wkb([shapely.box(0, 0, 1, 1), shapely.box(1, 0, 2, 1)])
    path, names = tmp_path / f"map{suffix}", np.array(["Süd", "Nord"], object)
    raw.write(path, shapes, [names], ["NAME"], geometry_type="Polygon", crs="EPSG:4326")
    mesh = md.read_mesh(path, size=10)
    assert list(mesh.groups) == ["Süd", "Nord"]
    assert mesh.measure == pytest.approx(box_area(0, 0, 2, 1), rel=1e-4)


def test_the_districts_of_montreal_have_no_boundary_between_them(test_data):
    path = test_data / "geography" / "election.geojson"
    features = json.loads(path.read_bytes())["features"]
    city = shapely.union_all([shapely.geometry.shape(f["geometry"]).buffer(1e-4) for f in features])
    flat = shapely.affinity.scale(city, np.cos(np.radians(45.53)), 1, origin=(0, 0))
    mesh = md.read_mesh(path, size=0.3)
    assert len(mesh.groups) == len(features)
    widest = shapely.maximum_inscribed_circle(flat).length * KM_PER_DEGREE
    assert md.depth(mesh, 1).max_depth == pytest.approx(widest, rel=0.02)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ('{"type": "Polygon", "coordinates": [[[0, 0], [1', "Cannot read"),
        ("[1, 2]", "not valid GeoJSON"),
        ('{"type": "Topology", "objects": {}}', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [0, 0]}', "no polygon"),
        (json.dumps(polygon([(0, 0), (1, 1), (2, 2)])), "no area"),
        (json.dumps(polygon([(0, 0), (1, np.inf), (2, 0)])), "not finite"),
    ],
)
def test_bad_maps_are_refused(tmp_path, content, message):
    (tmp_path / "map.geojson").write_text(content)
    with pytest.raises(md.MeshDepthError, match=message):
        md.read_mesh(tmp_path / "map.geojson")


def test_doubtful_maps_get_a_warning():
    with pytest.warns(md.MeshDepthWarning, match="spans 340"):
        md.read_mesh(shapely.box(-170, -10, 170, 10), size=500)
    with pytest.warns(md.MeshDepthWarning, match="without meeting"):
        md.read_mesh(collection(a=shapely.box(0, 0, 1, 2), b=shapely.box(1.0002, 0, 2, 2)), size=30)
    with pytest.warns(md.MeshDepthWarning, match="swapped"):
        md.read_mesh(shapely.box(30, -120, 40, -100), size=2)
    with pytest.warns(md.MeshDepthWarning, match="1 of the 2 features"):
        md.read_mesh(collection(land=shapely.box(0, 0, 1, 1), well=shapely.Point(0, 0)), size=30)
