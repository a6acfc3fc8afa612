import pickle

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats
from scipy.spatial import KDTree
from sklearn.base import clone

import meshdepth as md
from meshdepth.mesh.earth import to_degrees, to_space
from tests.meshes import shape


def test_uniform_points_score_their_distance_to_the_edge():
    X = np.random.default_rng(0).random((4000, 2))
    detector = md.EikonalDepth(domain=shape("rectangle", 0.025)).fit(X)
    np.testing.assert_allclose(detector.depth_, np.minimum(X, 1 - X).min(axis=1), atol=0.01)
    assert (detector.predict(X) == -1).sum() == 200
    assert detector.predict([[0.5, 0.5], [0.5, 0.001], [2, 2]]).tolist() == [1, -1, -1]
    np.testing.assert_allclose([center.point for center in detector.centers()], [[0.5, 0.5]], atol=0.02)
    assert detector.region(mass=0.5).contains(X).mean() == pytest.approx(0.5, abs=0.03)


def test_rows_off_a_map_are_outliers_besides_the_share_on_it():
    places = np.vstack([(175, -5) + 10 * np.random.default_rng(0).random((400, 2)), [[0, 0]] * 50])
    frame = pd.DataFrame({"name": "x", "lat": places[:, 1], "lon": places[:, 0]})
    with pytest.warns(md.MeshDepthWarning, match="50 of the 450 points are off"):
        detector = clone(md.EikonalDepth(domain=md.read_mesh(shapely.box(175, -5, 185, 5), size=40))).fit(
            frame
        )
    detector = pickle.loads(pickle.dumps(detector))  # noqa: S301
    assert detector.on_domain_.tolist() == [True] * 400 + [False] * 50
    assert not detector.depth_[400:].any()
    assert (detector.predict(frame[["lon", "lat"]]) == -1).sum() == 20 + 50
    assert abs(detector.centers()[0].point[0]) == pytest.approx(180, abs=0.5)


@pytest.mark.parametrize("count", [150, 2000])
def test_on_a_closed_surface_the_thinnest_part_is_the_boundary(count):
    globe, law = md.shapes.globe(size=400), stats.vonmises_fisher([-1, 0, 0], 6)
    new = law.rvs(2000, random_state=99)
    fits = [md.EikonalDepth(domain=globe).fit(to_degrees(law.rvs(count, random_state=s))) for s in range(8)]
    assert 0.03 < np.mean([fit.predict(to_degrees(new)) == -1 for fit in fits]) < 0.075
    assert stats.spearmanr(fits[0].score_samples(to_degrees(new)), -new[:, 0]).statistic > 0.93
    assert len(np.unique(fits[0].depth_)) == count


def test_a_domain_has_no_neighbors():
    with pytest.raises(md.MeshDepthError, match="only one"):
        md.EikonalDepth(domain=shape("disk", 0.3), neighbors=5).fit([[0, 0]])


def test_lone_earthquakes_are_outliers(test_data):
    places = pd.read_csv(test_data / "geography" / "earthquakes-23k.csv")[
        ["Longitude", "Latitude"]
    ].to_numpy()
    is_lone = KDTree(to_space(places)).query(to_space(places), 2)[0][:, 1] > 500
    detector = md.EikonalDepth(domain=md.shapes.globe()).fit(places)
    assert is_lone.sum() > 20
    assert (detector.depth_[is_lone] < detector.offset_).all()
