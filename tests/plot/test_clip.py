import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.interpolate import BSpline

import meshdepth as md
from meshdepth.plot.flat.clip import clipped


@given(st.lists(st.integers(0, 4), min_size=2, max_size=4), st.sampled_from([0.5, 1.25, 2.5, 3.75]))
def test_the_clipped_share_is_the_integral_of_a_b_spline(corners, level):
    # Curry and Schoenberg: a linear function on a simplex has the B-spline on its corner values as density.
    values = np.array(corners, float)
    low, high = values.min(), values.max()
    expected = float(low >= level)
    if low < level < high:
        spline = BSpline.basis_element(np.sort(values), extrapolate=False)
        expected = quad(spline, level, high, points=values)[0] * (len(values) - 1) / (high - low)
    weights, cells = clipped(np.eye(len(values)), np.arange(len(values))[None], values - level)
    assert np.abs(np.linalg.det(weights[cells])).sum() == pytest.approx(expected)


@pytest.mark.parametrize("level", [0.0, 0.37])
def test_clipped_tetrahedra_leave_no_inner_faces(level):
    box = md.shapes.box(0.25)
    rows, cells = clipped(box.points, box._topology.simplices[3], box.points[:, 0] - level)
    part = md.Mesh(rows, cells)
    assert part.measure == pytest.approx(1 - level)
    skin = md.Mesh(rows, part._topology.boundary_facets[3])
    assert skin.measure == pytest.approx(2 + 4 * (1 - level))
