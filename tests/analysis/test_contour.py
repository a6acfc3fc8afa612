import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.analysis.contour import contours, level_set
from tests.io.samples import grid


def test_a_level_surface_is_closed_faces_outward_and_matches_vtk():
    box = pv.ImageData(dimensions=(9, 9, 9), spacing=(0.25,) * 3, origin=(-1,) * 3).triangulate()
    values = 1 - np.linalg.norm(box.points, axis=1)
    for level in (0.3, 0.25):  # the second passes through points
        points, cells = level_set(box.points.astype(float), md.read_mesh(box).cells, values, level)
        surface = md.Mesh(points, cells)
        assert not surface.boundary.any()
        assert surface.measure == pytest.approx(box.contour([level], values).area, rel=1e-3)
        assert (np.linalg.det(points[cells[0]]) > 0).all()


@pytest.mark.parametrize("level", [0, 0.25, 0.4, 1])
def test_a_level_along_edges_is_drawn_once(level):
    square = grid(5)
    points, [segments] = level_set(square.points, square.cells, square.points[:, 0], level)
    assert np.allclose(points[:, 0], level)
    assert np.abs(np.diff(points[segments, 1])).sum() == pytest.approx(1)


def test_curves_give_points_and_unreachable_cells_nothing():
    line = md.Mesh([0.0, 1, 2, 3], [[0, 1], [1, 2], [2, 3]])
    points, [vertices] = level_set(line.points, line.cells, np.array([0, 1, 0, np.inf]), 0.5)
    assert sorted(points[vertices].ravel()) == [0.5, 1.5]


@pytest.mark.parametrize("levels", [0, True, 10**9, [], [np.nan], [7.0], "many"])
def test_bad_levels(levels):
    with pytest.raises(md.MeshDepthError, match="levels"):
        contours(md.depth(grid(), 1), levels)
