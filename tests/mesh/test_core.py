import pickle

import numpy as np
import pytest

import meshdepth as md
from meshdepth.mesh.core import Group
from tests.meshes import grid, shape

SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]])
FAN = np.array([[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]])


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_measure_and_dimension(dimension):
    cube = grid(3, dimension)
    mesh = md.Mesh(2 * cube.points, cube.cells)
    assert mesh.dimension == dimension
    assert mesh.measure == pytest.approx(2**dimension)


@pytest.mark.parametrize("dtype", [np.int8, np.uint16, np.int32, np.uint64, float])
def test_any_type_of_index_and_float32_points(dtype):
    mesh = md.Mesh(np.asfortranarray(SQUARE, np.float32), np.asfortranarray(FAN, dtype))
    np.testing.assert_allclose(md.depth(mesh, 1).values, [0, 0, 0, 0, 0.5])


def test_the_mesh_owns_its_arrays():
    points, cells = SQUARE.copy(), FAN.astype(np.int32)
    mesh = md.Mesh(points, cells)
    points[4], cells[:] = 0.1, 0
    assert md.depth(mesh, 1).max_depth == 0.5
    with pytest.raises(ValueError, match="read-only"):
        mesh.points[0] = 1


def test_a_solved_mesh_can_be_sent_to_another_process():
    mesh = shape("disk", 0.1)
    before = md.depth(mesh).values
    np.testing.assert_array_equal(md.depth(pickle.loads(pickle.dumps(mesh))).values, before)  # noqa: S301


def test_repr_counts_the_geometry():
    mesh = md.Mesh(SQUARE, [FAN, [[0, 1]]], groups={"bottom": [4]})
    assert repr(mesh) == "<Mesh: 5 points in 2D, 4 triangles, groups ['bottom']>"


@pytest.mark.parametrize(
    ("points", "cells", "options", "message"),
    [
        (SQUARE, FAN + 1, {}, "point 5, which is out of range"),
        (SQUARE, FAN - 1, {}, "point -1, which is out of range"),
        (SQUARE, FAN + 2**32, {}, "out of range"),
        (SQUARE, FAN + 0.5, {}, "integer"),
        (SQUARE, [[0, 1, 2], [0, 1]], {}, "one array per kind"),
        (SQUARE, [[0, 1, 2, 3, 4]], {}, "one row per simplex"),
        (SQUARE, [[0, 1, 2, 3]], {}, "quadrilaterals"),
        (SQUARE, [], {}, "no segments"),
        (np.where(SQUARE == 0.5, np.nan, SQUARE), FAN, {}, "Point 4 .* not finite"),
        (SQUARE.T, FAN, {}, r"shape \(2, 5\)"),
        (SQUARE * 1j, FAN, {}, "complex"),
        ([["a", "b"]], FAN, {}, "real numbers"),
        (SQUARE, FAN, {"groups": {"top": [4]}}, "group 'top' refers to cell 4"),
        (SQUARE, FAN, {"cell_data": {"rho": [1, 2]}}, "has 4 cells"),
    ],
)
def test_bad_arrays(points, cells, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.Mesh(points, cells, **options)


def test_the_groups_print_as_a_short_table():
    groups = {"sheet": [0], "rim": Group([1, 2], [0], 7)} | {f"empty {n}": [] for n in range(30)}
    mesh = md.Mesh([[0, 0], [1, 0], [0, 1]], [[[0, 1, 2]], [[0, 1], [1, 2]]], groups=groups)
    lines = [" ".join(line.split()) for line in repr(mesh.groups).splitlines()]
    assert lines[:3] == ["name number holds", "'sheet' 1 triangles", "'rim' 7 1 points, 2 segments"]
    assert lines[21:] == ["and 12 more"]
