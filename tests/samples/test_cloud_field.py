import pickle

import meshio
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import meshdepth as md
from tests.samples.shapes import ball, radius_of


@pytest.mark.parametrize("scheme", ["path", "upwind"])
@pytest.mark.parametrize(
    "options", [{}, {"density": 1 / np.pi, "boundary": "r > 0.98"}, {"density": 1 / np.pi, "radius": 0.12}]
)
def test_new_points_are_scored_as_well_as_the_cloud_itself(scheme, options):
    points, new = ball(3000), ball(500, seed=3)
    cloud = md.cloud_depth(points, scheme=scheme, **options)
    own, fresh = (np.abs(cloud(rows) - (1 - radius_of(rows)) / np.pi).mean() for rows in (points, new))
    assert fresh < 1.3 * own < 0.02
    np.testing.assert_array_equal(cloud(points), cloud.values)
    assert cloud([[1.3, 0], [0, -40], [1e9, 1e9]]).max() < 0.01
    assert cloud(new[7]) == cloud(new)[7]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(cloud))(new), cloud(new))  # noqa: S301


def test_queries_of_odd_shapes():
    line, disk = md.cloud_depth(np.linspace(0, 1, 201), 1, boundary=[0, 200]), md.cloud_depth(ball(50))
    np.testing.assert_allclose(line([0.2513, 0.8]), [0.2513, 0.2])
    assert disk([]).shape == disk(np.empty((0, 2))).shape == (0,)
    with pytest.raises(md.MeshDepthError, match="3 columns, but the cloud has 2"):
        disk([[0, 0, 0]])
    with pytest.raises(md.MeshDepthError, match="not finite"):
        disk([[0, np.nan]])


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_cloud_saves_to_vtk(dimension, tmp_path):
    cloud = md.cloud_depth(ball(200, dimension))
    cloud.save(tmp_path / "cloud.vtu")
    saved = meshio.read(tmp_path / "cloud.vtu")
    np.testing.assert_array_equal(saved.points[:, :dimension], cloud.points)
    np.testing.assert_array_equal(saved.point_data["depth"], cloud.values)
    np.testing.assert_array_equal(saved.point_data["boundary"], cloud.boundary)


def test_a_flat_cloud_is_drawn_with_its_depths():
    cloud = md.cloud_depth(ball(200))
    axes = cloud.plot(ax=Figure().subplots())
    np.testing.assert_array_equal(np.sort(axes.collections[0].get_array()), np.sort(cloud.values))


def test_a_cloud_in_many_dimensions_is_neither_saved_nor_drawn(tmp_path):
    cloud = md.cloud_depth(ball(100, 4))
    assert "100 points" in repr(cloud)
    for action, name in (cloud.save, "cloud.vtu"), (cloud.plot, "cloud.png"):
        with pytest.raises(md.MeshDepthError, match="4 coordinates"):
            action(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_columns_of_a_data_frame_name_the_axes_and_must_keep_their_order():
    frame = pd.DataFrame(ball(200), columns=["height", "weight"])
    cloud = md.cloud_depth(frame)
    assert cloud.plot(ax=Figure().subplots()).get_ylabel() == "weight"
    np.testing.assert_array_equal(cloud(frame), cloud.values)
    with pytest.raises(md.MeshDepthError, match="same order"):
        cloud(frame[["weight", "height"]])
