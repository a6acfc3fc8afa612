import re

import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from tests.analysis.fields import inside


def open_box(level):
    """Four walls of height 2 and a lid of 2 by 2. The rim is the boundary."""
    box = pv.Box(level=level).triangulate().clean()
    points, triangles = np.array(box.points, float), box.regular_faces
    used, triangles = np.unique(triangles[points[triangles, 2].max(axis=1) > -1], return_inverse=True)
    return md.Mesh(points[used], triangles)


def error_of(field):
    points = inside(field.mesh, 2000)
    return np.abs(field(points) - (2 + points[:, 2] - np.abs(points[:, :2]).max(axis=1))).max()


@pytest.mark.parametrize("level", [0, 2])
def test_large_triangles_at_a_crease_get_one_warning_that_covers_the_error(level):
    field = md.depth(open_box(level), 1)
    with pytest.warns(md.MeshDepthWarning, match="too coarse for its creases") as caught:
        error, _ = error_of(field), field.max_depth
    (warning,) = caught
    assert error <= float(re.search(r"up to (\S+),", str(warning.message))[1]) <= 4 * error


@pytest.mark.parametrize(("level", "tolerance"), [(15, None), (0, 1e-2)])
def test_small_triangles_or_a_tolerance_need_none(level, tolerance):
    assert error_of(md.depth(open_box(level), 1, tolerance=tolerance)) < (tolerance or 0.03) * 3
