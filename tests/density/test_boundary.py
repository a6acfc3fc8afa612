import re

import numpy as np
import pytest

import meshdepth as md
from meshdepth.mesh.core import Group
from tests.meshes import grid, simplices

SQUARE = grid(4, 2)
X = SQUARE.points[:, 0]
SIDE = np.column_stack([np.arange(4), np.arange(1, 5)])
MESH = md.Mesh(
    SQUARE.points,
    [simplices(SQUARE), SIDE],
    groups={
        "sheet": Group(np.arange(32), number=1),
        "left": Group(np.arange(32, 36), number=1),
        "right": Group(points=np.arange(20, 25), number=7),
    },
)


@pytest.mark.parametrize(
    "boundary",
    [
        "left",
        ["left"],
        1,
        "1",
        range(5),
        set(range(5)),
        X == 0,
        list(X == 0),
        "x < 0.1",
        lambda p: p[:, 0] == 0,
    ],
)
def test_every_form_of_boundary(boundary):
    np.testing.assert_allclose(md.depth(MESH, 1, boundary=boundary).values, X, atol=1e-12)


@pytest.mark.parametrize("boundary", [["left", "right"], ("1", "7"), ["left", "x == 1"]])
def test_several_parts(boundary):
    np.testing.assert_allclose(md.depth(MESH, 1, boundary=boundary).values, np.minimum(X, 1 - X), atol=1e-12)


def test_a_number_taken_twice_means_the_cells_for_a_density():
    np.testing.assert_allclose(md.depth(MESH, {1: 2}, boundary=1).values, 2 * X, atol=1e-12)


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        ("lft", r"'sheet' \(1\), 'left' \(1\), 'right' \(7\)"),
        (["left", "top"], "'top' is not a group"),
        ("Left", r"Did you mean 'left'\?$"),
        ("3", "no group '3'"),
        (3, r"write \[3\]"),
        ([], "empty"),
        ("x < -1", "empty"),
        ("x", "True or False"),
        ([25], "out of range"),
        ([-1], "out of range"),
        ([0.5], "integer"),
        ([True, False], "25 points"),
        ((X == 0).astype(int), "astype"),
    ],
)
def test_bad_boundaries(boundary, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.depth(MESH, boundary=boundary)


def test_a_closed_surface_is_told_a_boundary_that_works():
    tetrahedron = md.Mesh(np.vstack([np.eye(3), [1, 1, 1]]), [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])
    with pytest.raises(md.MeshDepthError, match="closed, so it has no boundary") as error:
        md.depth(tetrahedron)
    suggestion = re.search("boundary='(.*?)'", str(error.value))[1]
    assert md.depth(tetrahedron, 1, boundary=suggestion).max_depth == pytest.approx(np.sqrt(1.5))
