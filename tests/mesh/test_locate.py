import numpy as np
import pytest
import pyvista
from hypothesis import given
from hypothesis import strategies as st

import meshdepth as md
from meshdepth.mesh.locate import locate
from tests.meshes import fan, grid, radius, random_cube, shape, simplices


@given(st.integers(0, 1000), st.sampled_from([2, 3]), st.sampled_from([1, 20]), st.sampled_from([0, 1e6]))
def test_points_inside_are_rebuilt_and_points_outside_are_not_found(seed, dimension, stretch, offset):
    cube = random_cube(60, dimension, stretch, seed)
    mesh = md.Mesh(cube.points + offset, cube.cells)
    queries = np.vstack([np.random.default_rng(seed).uniform(-0.2, 1.2, (200, dimension)), cube.points])
    location = locate(mesh, queries + offset)
    np.testing.assert_array_equal(location.found, ((queries >= 0) & (queries <= 1)).all(axis=1))
    np.testing.assert_allclose(
        location.interpolate(cube.points)[location.found], queries[location.found], atol=1e-8
    )
    assert location.weights.min() >= 0


def test_a_surface_gives_the_nearest_point_as_vtk_does():
    mesh = shape("hemisphere", 0.2)
    queries = np.random.default_rng(0).uniform(-2, 2, (300, 3))
    surface = pyvista.PolyData.from_regular_faces(np.array(mesh.points), simplices(mesh))
    _, expected = surface.find_closest_cell(queries, return_closest_point=True)
    np.testing.assert_allclose(locate(mesh, queries).interpolate(mesh.points), expected, atol=1e-9)


def test_a_union_gives_the_nearest_part():
    mesh = shape("sphere_with_axis", 0.1)
    nearest = locate(mesh, [[0.1, 0, 0.3], [0, 0.8, 0], [0, 0, 5]]).interpolate(mesh.points)
    np.testing.assert_allclose(nearest, [[0, 0, 0.3], [0, 1, 0], [0, 0, 1.1]], atol=0.01)


def test_a_fan_of_slivers():
    queries = np.random.default_rng(0).uniform(-1, 1, (20_000, 2))
    np.testing.assert_allclose(
        md.depth(fan(100_000), 1)(queries), np.maximum(1 - radius(queries), 0), atol=1e-8
    )


def test_cells_from_one_to_a_trillionth():
    ends = np.append(0, np.geomspace(1e-12, 1, 400))
    field = md.depth(md.Mesh(ends, np.column_stack([np.arange(400), np.arange(1, 401)])), 1, boundary=[0])
    queries = np.geomspace(1e-11, 1, 77)
    np.testing.assert_allclose(field(queries), queries, rtol=1e-4)


def test_a_planar_mesh_takes_two_or_three_columns():
    square = grid(4, 2)
    raised = md.depth(
        md.Mesh(np.column_stack([square.points, np.full(25, 7.0)]), square.cells), 1, boundary="x == 0"
    )
    flat = md.depth(square, 1, boundary="x == 0")
    for values in (
        raised([[0.3, 0.4], [2, 0]]),
        raised([[0.3, 0.4, 7], [2, 0, 7]]),
        flat([[0.3, 0.4, 0], [2, 0, 0]]),
    ):
        np.testing.assert_allclose(values, [0.3, 0])
    np.testing.assert_allclose(flat([0.3, 0.4]), [0.3])
    assert flat(np.empty((0, 2))).shape == (0,)


@pytest.mark.parametrize(
    ("queries", "message"),
    [
        ([[0.5]], r"shape \(q, 2\)"),
        ([[0, 0, 1]], r"shape \(q, 2\)"),
        ([[0, 0], [np.nan, 0]], "point 1 .* not finite"),
    ],
)
def test_bad_queries(queries, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.depth(grid(2, 2))(queries)
