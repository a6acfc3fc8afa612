import numpy as np
import pytest

import meshdepth as md
from meshdepth.solvers.marching.stencils import prepare_stencils
from tests.meshes import grid, simplices


@pytest.mark.parametrize("method", ["marching", "viscous"])
def test_unreachable_points_are_inf_with_one_warning(method):
    square = grid(2, 2)
    mesh = md.Mesh(np.vstack([square.points, square.points + 2]), [simplices(square), simplices(square) + 9])
    with pytest.warns(md.MeshDepthWarning, match="from 9 points") as caught:
        field = md.depth(mesh, 1, boundary="x == 0", method=method)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_array_equal(np.isinf(field.values), np.arange(18) >= 9)
    assert field([[2.5, 2.5], [2, 2]]).tolist() == [np.inf, np.inf]
    assert field.max_depth == field.values[:9].max()


def test_unused_points_are_nan_and_their_density_is_ignored():
    square = grid(2, 2)
    mesh = md.Mesh(np.vstack([[[-5, -5]], square.points]), simplices(square) + 1)
    for density in "1 + 0 * sqrt(x)", [np.nan, *[1] * 9]:
        with pytest.warns(md.MeshDepthWarning, match="No cell uses 1 point ") as caught:
            values = md.depth(mesh, density).values
        assert len(caught) == 1
        np.testing.assert_allclose(values, [np.nan, 0, 0, 0, 0, 0.5, 0, 0, 0, 0])


def test_a_mesh_without_an_interior_vertex_says_why_its_depth_is_zero():
    with pytest.warns(md.MeshDepthWarning, match="no interior vertex"):
        assert not md.depth(grid(1, 2)).values.any()


def test_a_second_solve_reuses_the_stencils_and_is_not_affected_by_the_first():
    mesh = grid(6, 2)
    md.depth(mesh, np.random.default_rng(0).random(72), boundary=[3])
    stencils = mesh._derived[prepare_stencils]
    np.testing.assert_array_equal(md.depth(mesh, "1 + x").values, md.depth(grid(6, 2), "1 + x").values)
    assert mesh._derived[prepare_stencils] is stencils


def test_the_field_records_how_it_was_made():
    field = md.depth(grid(2, 2), "1 + x", alpha="normalized", order=1)
    assert field.options == {
        "density": "1 + x",
        "boundary": None,
        "alpha": 0.5,
        "method": "marching",
        "order": 1,
    }
    assert "9 points" in repr(field)
    assert "pops=9" in repr(field)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fast"}, "'marching' or 'viscous'"),
        ({"order": 3}, "1 or 2"),
        ({"viscosity": 0.1}, "method='viscous'"),
        ({"method": "viscous", "viscosity": 0}, "positive length"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.depth(grid(2, 2), **options)


def test_a_limit_that_ends_before_the_first_vertex_is_the_largest_depth():
    field = md.depth(grid(4, 2), 1, sources=[[0.4, 0.35]], limit=0.01)
    assert np.isinf(field.values).all()
    assert field([[0.405, 0.35]]) == pytest.approx([0.005])
    assert field.max_depth == 0.01


@pytest.mark.parametrize("sources", [None, [[0.4, 0.35]]])
def test_a_limit_below_every_start_is_refused(sources):
    with pytest.raises(md.MeshDepthError, match="no depth starts below 1"):
        md.depth(grid(4, 2), 1, sources=sources, start=1, limit=0.5)


def test_start_values_follow_the_order_of_a_column_of_indices():
    pandas = pytest.importorskip("pandas")
    field = md.depth(grid(4, 1), 1, boundary=pandas.Series([4, 0]), start=[0.1, 0.3])
    np.testing.assert_allclose(field.values[[4, 0]], [0.1, 0.3])


def test_a_limit_below_an_array_of_starts_is_refused_with_a_tolerance_too():
    with pytest.raises(md.MeshDepthError, match="nothing would be reached"):
        md.depth(grid(4, 2), 1, sources=[[0.5, 0.5]], start=[1.0], limit=0.5, tolerance=1e-2)
