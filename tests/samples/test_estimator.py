import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import meshdepth as md
from benchmarks import outliers
from meshdepth.samples.whitening import fit_frame, rounding_clusters
from tests.samples.shapes import ball, normal, radius_of

on_mesh_and_graph = pytest.mark.parametrize("dimension", [2, 5])


def depth_of(X, **options):
    return md.EikonalDepth(**options).fit(X).score_samples(X)


def agreement(one, other):
    return stats.spearmanr(one, other).statistic


def test_it_passes_the_checks_of_scikit_learn():
    results = check_estimator(md.EikonalDepth(), on_skip=None)
    assert "check_outliers_train" in {result["check_name"] for result in results}


@pytest.mark.parametrize(("dimension", "least"), [(1, 0.99), (2, 0.99), (3, 0.99), (5, 0.95), (8, 0.9)])
def test_normal_samples_are_ranked_by_their_radius_without_ties(dimension, least):
    X, new = normal(10_000, dimension), normal(2000, dimension, seed=1)
    detector = md.EikonalDepth().fit(X)
    assert agreement(detector.depth_, -radius_of(X)) >= least
    assert agreement(detector.score_samples(new), -radius_of(new)) >= least
    assert len(np.unique(detector.depth_)) >= 9990
    is_tail = radius_of(X) > np.quantile(radius_of(X), 0.97)
    assert agreement(detector.depth_[is_tail], -radius_of(X)[is_tail]) > 0.7
    assert (detector.predict(new) == -1).mean() == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_the_score_is_the_normalized_depth_out_to_the_thinnest_twentieth(dimension):
    X = normal(20_000, dimension)
    edge = stats.chi(dimension).ppf(0.95)
    to_infinity = np.sqrt(dimension) / 2 * special.erfc(np.array([0.5, edge]) / np.sqrt(2 * dimension))
    scores = md.EikonalDepth().fit(X).score_samples(0.5 * np.eye(dimension))
    np.testing.assert_allclose(scores, to_infinity[0] - to_infinity[1], rtol=0.06)


@pytest.mark.parametrize("sample", [outliers.two_moons, outliers.two_rings])
@pytest.mark.parametrize("seed", range(3))
def test_outliers_are_found_around_and_between_curved_clusters(sample, seed):
    assert outliers.auc(depth_of, *sample(seed)) >= 0.995


@on_mesh_and_graph
def test_scores_keep_falling_far_from_the_data(dimension):
    ray = np.outer([0, 2, 4, 8, 100, 1e6, 1e12], np.ones(dimension))
    scores = md.EikonalDepth().fit(normal(1000, dimension)).score_samples(ray)
    assert (np.diff(scores) < 0).all()
    assert scores[-1] > 0


@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
def test_no_affine_map_or_order_of_rows_changes_the_scores(dimension):
    X = np.exp(normal(1500, dimension) / 2)
    image = X @ (normal(dimension, dimension, 3) * np.logspace(-6, 6, dimension)) + 10
    np.testing.assert_allclose(depth_of(image[::-1])[::-1], depth_of(X), rtol=1e-4)


@on_mesh_and_graph
def test_without_whitening_only_rigid_motions_and_scalings_keep_the_scores(dimension):
    X = normal(1500, dimension)
    plain = depth_of(X, affine_invariant=False)
    turned = 7 * X @ np.linalg.qr(normal(dimension, dimension, 3))[0]
    np.testing.assert_allclose(depth_of(turned, affine_invariant=False), plain, atol=0.02 * plain.max())
    assert depth_of(X * np.linspace(1, 9, dimension), affine_invariant=False).max() < 0.9 * plain.max()


@on_mesh_and_graph
def test_constant_and_collinear_columns_change_nothing_until_a_sample_breaks_them(dimension):
    X = normal(800, dimension)
    padded = np.column_stack([np.full(800, 0.1), X, 3 * X[:, 0] - X[:, 1] + 5])
    detector = md.EikonalDepth().fit(padded)
    np.testing.assert_allclose(detector.depth_, depth_of(X), rtol=1e-6)
    center = padded.mean(axis=0)
    assert detector.predict([center, *(center + np.eye(dimension + 2)[[0, -1]])]).tolist() == [1, -1, -1]


@on_mesh_and_graph
@pytest.mark.parametrize("count", [1, 90])
def test_far_outliers_cost_no_resolution(dimension, count):
    X = normal(3000, dimension)
    depth = depth_of(np.vstack([X, 1e9 * (1 + np.abs(normal(count, dimension, 1)))]))
    assert agreement(depth[:3000], depth_of(X)) > 0.99
    assert depth[3000:].max() < depth[:3000].min()


def test_heavy_tails_and_distant_clusters_are_resolved():
    heavy = stats.multivariate_t([0, 0], df=1, seed=0).rvs(4000)
    assert agreement(depth_of(heavy), -radius_of(heavy)) > 0.98
    blob = normal(1500, 3)
    depth = depth_of(np.vstack([blob, blob + 300]), affine_invariant=False)
    assert agreement(depth, -np.tile(radius_of(blob), 2)) > 0.95


@pytest.mark.parametrize(
    "X",
    [
        normal(2, 1),
        normal(4, 3),
        normal(10, 40),
        normal(2000, 2).round(),
        np.column_stack([normal(300, 1), np.arange(300) < 9]),
        np.vstack([np.zeros((200, 2)), normal(5, 2)]),
        1e200 * ball(100),
        np.vstack([ball(100), [1e300, 0]]),
    ],
    ids=["two", "simplex", "wide", "rounded", "rare flag", "nearly constant", "huge", "sentinel"],
)
def test_awkward_tables_get_finite_scores(X):
    detector = md.EikonalDepth().fit(X)
    assert (np.isfinite(detector.depth_) & (detector.depth_ > 0)).all()
    np.testing.assert_allclose(detector.score_samples(X), detector.depth_)


def test_an_outlier_stands_out_in_a_table_with_more_columns_than_rows():
    X = normal(20, 50)
    X[3] += 4
    assert depth_of(X).argmin() == 3


@on_mesh_and_graph
def test_contamination_is_the_share_flagged(dimension):
    assert (md.EikonalDepth(contamination=0.01).fit_predict(normal(1000, dimension)) == -1).sum() == 10


@on_mesh_and_graph
def test_phi_replaces_the_default_alpha(dimension):
    X = normal(500, dimension)
    np.testing.assert_allclose(depth_of(X, phi=np.square), depth_of(X, alpha=2), rtol=1e-6)


def test_neighbors_chooses_the_graph_in_any_dimension():
    X = normal(2000, 2)
    few, many = depth_of(X, neighbors=15), depth_of(X, neighbors=60)
    assert 0.95 < agreement(few, -radius_of(X)) < agreement(many, -radius_of(X))


def test_it_works_in_a_pipeline_on_a_data_frame():
    frame = pd.DataFrame(normal(500, 2) * [1, 100], columns=["height", "weight"])
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), md.EikonalDepth()).fit(frame)
    assert pipeline[-1].feature_names_in_.tolist() == ["height", "weight"]
    np.testing.assert_allclose(pipeline.score_samples(frame), depth_of(frame.to_numpy()), rtol=1e-6)
    with pytest.raises(md.MeshDepthError, match="same order"):
        pipeline[-1].predict(frame[["weight", "height"]])


def test_a_pickle_scores_alike_and_holds_no_mesh():
    X = normal(50_000, 3)
    detector = md.EikonalDepth().fit(X)
    pickled = pickle.dumps(detector)
    assert len(pickled) < 3 * X.nbytes
    np.testing.assert_array_equal(pickle.loads(pickled).score_samples(X[:99]), detector.depth_[:99])  # noqa: S301


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (ball(9), {"contamination": 0.7}, "contamination is 0.7"),
        (ball(9), {"contamination": "auto"}, "contamination is 'auto'"),
        (ball(9), {"alpha": "steep"}, "alpha"),
        (ball(9), {"neighbors": -3}, "neighbors is -3"),
        (ball(9), {"affine_invariant": "no"}, "True or False"),
        (np.ones((9, 2)), {}, "are the same"),
        ([[0, 1], [np.nan, 2]], {}, "NaN"),
    ],
)
def test_bad_input_is_refused(X, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.EikonalDepth(**options).fit(X)


@pytest.mark.parametrize(("dimension", "step"), [(1, 0.5), (1, 1.0), (2, 1.0)])
def test_rounded_data_keep_their_order(dimension, step):
    X = (normal(300, dimension) / step).round() * step
    X[0] = 7
    depth = depth_of(X)
    assert agreement(depth, -radius_of(X)) > 0.93
    assert depth.argmin() == 0


@pytest.mark.parametrize("seed", range(3))
def test_wild_values_are_found_among_few_rows_of_many_columns(seed):
    X = np.random.default_rng(seed).normal(size=(15, 12))
    X[0, 0], X[1, -1] = 12, -15
    assert set(depth_of(X * np.logspace(-3, 3, 12)).argsort()[:2]) == {0, 1}


@pytest.mark.parametrize("cells", [pd.date_range("2024", periods=3), ["a", "b", None], [1, None, 2]])
def test_a_bad_column_of_a_data_frame_is_named(cells):
    with pytest.raises(md.MeshDepthError, match="column 'visit'"):
        md.EikonalDepth().fit(pd.DataFrame({"age": [30, 50, 41], "visit": cells}))


@pytest.mark.parametrize("dimension", [1, 2, 3, 6, 12])
@pytest.mark.parametrize(("count", "distance"), [(20, 30), (20, 1e4), (90, 12)])
def test_a_tight_group_far_from_the_rest_is_flagged(dimension, count, distance):
    group = distance / np.sqrt(dimension) + 0.05 * normal(count, dimension, 1)
    detector = md.EikonalDepth().fit(np.vstack([normal(2000 - count, dimension), group]))
    assert (detector.depth_[-count:] < detector.offset_).all()
    assert detector.predict([group.mean(axis=0)]) == -1


def test_many_small_clusters_are_not_taken_for_strays():
    X = np.repeat(20 * np.array(list(np.ndindex(6, 5))), 70, axis=0) + normal(2100, 2)
    flagged = md.EikonalDepth().fit_predict(X).reshape(30, 70) == -1
    assert flagged.mean(axis=1).max() < 0.25


@pytest.mark.parametrize("dimension", [1, 2, 3, 6, 10, 30])
def test_new_rows_are_flagged_as_often_as_the_samples(dimension):
    fits = (md.EikonalDepth().fit(normal(150, dimension, seed)) for seed in range(1, 16))
    assert 0.035 < np.mean([fit.predict(normal(500, dimension)) == -1 for fit in fits]) < 0.07


def test_rounding_does_not_make_a_sample_new():
    X = normal(150, 2)
    detector = md.EikonalDepth().fit(X)
    np.testing.assert_allclose(detector.score_samples(X.astype(np.float32)), detector.depth_, atol=1e-5)


def test_a_wide_table_shows_outliers_along_its_structure_and_across_it():
    signal, noise = normal(2000, 2) @ normal(2, 12, 1), 0.1 * normal(2000, 12, 2)
    X, rows = signal + noise, np.arange(2000)
    _, spreads, axes = np.linalg.svd(X, full_matrices=False)
    along, across, typo = X.copy(), X.copy(), normal(2000, 30)
    along[:60] = X[:60] / 2 + 4 * spreads[0] / np.sqrt(2000) * axes[0]
    across[:60] += 3 * noise[:60]
    typo[rows[:60], rows[:60] % 30] = 10
    for table, least in (along, 0.98), (across, 0.97), (typo, 0.99):
        assert roc_auc_score(rows >= 60, depth_of(table)) > least
    np.testing.assert_allclose(depth_of(along * np.logspace(-5, 5, 12) + 3), depth_of(along), rtol=1e-5)


def test_it_beats_isolation_forest_on_public_data(test_data):
    results = outliers.measure(test_data / "outliers.npz", 40, ["EikonalDepth", "Isolation Forest"])
    own, forest = np.mean([figures for _, figures in results.values()], axis=0)
    assert own > forest + 0.01


@pytest.mark.parametrize(("dimension", "neighbors"), [(1, None), (2, None), (3, None), (2, 30)])
def test_two_clusters_have_two_centers_and_two_bags(dimension, neighbors):
    units, apart = np.array([1000, 0.01, 1])[:dimension], 8 * np.eye(dimension)[0]
    X = (normal(3000, dimension) + np.outer(np.arange(3000) >= 1800, apart)) * units + 7
    detector = md.EikonalDepth(neighbors=neighbors).fit(X)
    places = [(center.point - 7) / units for center in detector.centers()]
    np.testing.assert_allclose(places, [0 * apart, apart], atol=0.5)
    bag = detector.region(mass=0.5)
    assert bag.contains(X).mean() == pytest.approx(0.5, abs=0.025)
    assert [piece.contains(X[:1800]).any() for piece in bag.pieces] == [True, False]
    assert (bag.contains(X) == (detector.depth_ >= bag.level)).mean() > 0.93


def test_a_far_group_has_no_center_and_four_columns_have_none():
    X = np.vstack([normal(1000, 2), 30 + 0.05 * normal(30, 2)])
    assert len(md.EikonalDepth().fit(X).centers()) == 1
    with pytest.raises(md.MeshDepthError, match="at most three"):
        md.EikonalDepth().fit(normal(99, 4)).centers()


def test_rows_beside_a_heap_of_equal_ones_are_the_outliers():
    assert (
        md.EikonalDepth().fit_predict(np.vstack([normal(5, 2), np.zeros((200, 2))])).tolist()
        == [-1] * 5 + [1] * 200
    )


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_gap_between_two_clusters_is_shallow_in_any_coordinates(dimension):
    apart, mixing = 10 * np.eye(dimension)[0], normal(dimension, dimension, 3)
    X = normal(400, dimension) + np.outer(np.arange(400) >= 240, apart)
    assert md.EikonalDepth().fit(X).predict(np.outer([0, 0.5, 1], apart)).tolist() == [1, -1, 1]
    np.testing.assert_allclose(depth_of(X[::-1] @ mixing)[::-1], depth_of(X), rtol=1e-4)


@pytest.mark.parametrize("rounded", [[0], [0, 1]])
def test_the_values_of_a_rounded_column_are_not_stretched_apart(rounded):
    for seed in range(5):
        X = normal(500, 2, seed)
        X[:, rounded] = X[:, rounded].round()
        frame = fit_frame(X, affine_invariant=True)
        assert rounding_clusters(frame, frame(X)) is frame
