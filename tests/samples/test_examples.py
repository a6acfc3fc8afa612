import numpy as np
import pytest
from matplotlib.image import imread
from scipy.spatial.distance import cdist
from sklearn import datasets

import meshdepth as md
from examples import cylinder_cloud, mnist_fours, sphere_with_axis_cloud
from meshdepth.plot.spatial import opengl


@pytest.fixture(scope="module")
def digits():
    images, labels = datasets.load_digits(return_X_y=True)
    return 15 * images, labels


def test_the_cylinder_cloud_is_near_the_mesh_solution_and_the_reference():
    cloud, field = cylinder_cloud.solve()
    assert len(cloud.values) == 4225
    assert cloud.max_depth == pytest.approx(0.2784, rel=0.03)
    assert np.abs(cloud.values - field(cloud.points)).mean() < 0.025 * field.max_depth


def test_the_sphere_with_axis_cloud_is_near_the_closed_form():
    cloud, field = sphere_with_axis_cloud.solve()
    overhang, height = sphere_with_axis_cloud.OVERHANG, np.abs(cloud.points[:, 2])
    on_axis = (1 + overhang - height) / (4 + 4 * overhang)
    on_sphere = overhang / (4 + 4 * overhang) + np.arccos(height.clip(max=1)) / (8 * np.pi)
    exact = np.where(cloud.points[:, 0] == 0, on_axis, on_sphere)
    for values in cloud.values, field(cloud.points):
        assert np.abs(values - exact).mean() < 0.01 * exact.max()


@pytest.mark.parametrize("example", [cylinder_cloud, sphere_with_axis_cloud], ids=["cylinder", "sphere"])
def test_the_cloud_is_drawn_beside_the_mesh(example, tmp_path):
    try:
        opengl.window_class()
    except md.MeshDepthError as error:
        pytest.skip(str(error))
    example.main(tmp_path)
    (picture,) = tmp_path.glob("*_cloud.png")
    for half in np.array_split(imread(picture)[..., :3], 2, axis=1):
        assert (np.ptp(half, axis=2) > 0.1).mean() > 0.1


@pytest.mark.parametrize("digit", [4, 8])
def test_the_pruned_search_gives_the_depth_of_the_all_pairs_graph(digits, digit):
    images, labels = digits
    squares = cdist(images, images, "sqeuclidean")
    tenth = np.sort(squares, axis=1)[:, 10, None]
    weights = np.exp(-4 * squares / tenth) * (squares <= tenth)
    expected = md.graph_depth((weights + weights.T) / 2, labels != digit, scheme="upwind")[labels == digit]
    np.testing.assert_allclose(mnist_fours.digit_depth(images, labels, digit), expected, rtol=1e-12)
    searched = mnist_fours.graph_around(images, labels, digit).diagonal() > 0
    assert searched.mean() < 0.3


def test_the_histogram_is_the_same_from_a_file_and_from_openml(digits, tmp_path, monkeypatch):
    images, labels = digits

    def fetch_openml(name, *, version, return_X_y, as_frame):
        assert (name, version, return_X_y, as_frame) == ("mnist_784", 1, True, False)
        return images.astype(np.int64), labels.astype(str).astype(object)

    monkeypatch.setattr(datasets, "fetch_openml", fetch_openml)
    np.savez(tmp_path / "digits.npz", images=images.astype(np.uint8).reshape(-1, 8, 8), labels=labels)
    fetched = mnist_fours.main(tmp_path / "fetched")
    np.testing.assert_array_equal(mnist_fours.main(tmp_path, tmp_path / "digits.npz"), fetched)
    assert len(fetched) == 181
    assert (imread(tmp_path / "mnist_fours.png")[..., 0] < 0.5).mean() > 0.03


def test_mnist_matches_the_reference(test_data):
    depth = mnist_fours.digit_depth(*mnist_fours.load_mnist(test_data / "mnist.npz"))
    assert len(depth) == 6824
    np.testing.assert_allclose(np.quantile(depth, [0, 0.5, 1]), [1.464, 9.726, 18.31], rtol=4e-4)
