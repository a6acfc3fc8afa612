import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from meshdepth.cells.polygons import split_polygons


def signed_areas(corners):
    x, y = np.moveaxis(corners, -1, 0)
    return (x * np.roll(y, -1, axis=-1) - y * np.roll(x, -1, axis=-1)).sum(axis=-1) / 2


def assert_split_inside(outline, seed=0):
    """Triangles of one winding that add up to the polygon cannot leave it."""
    random = np.random.default_rng(seed)
    polygon, flat = random.permutation(len(outline)), np.empty((len(outline), 2))
    flat[polygon] = outline
    points = Rotation.from_rotvec(random.normal(size=3)).apply(np.pad(flat, [(0, 0), (0, 1)])) + 1e3
    areas = signed_areas(flat[split_polygons(points, polygon[None], np.empty(0, np.int64))[0]])
    assert (areas > 1e-9).all()
    assert areas.sum() == pytest.approx(signed_areas(np.array(outline)))


@given(st.lists(st.floats(0.1, 1), min_size=4, max_size=30), st.integers(0, 99))
def test_stars(radii, seed):
    angles = np.linspace(0, 2 * np.pi, len(radii), endpoint=False)
    assert_split_inside(np.column_stack([radii * np.cos(angles), radii * np.sin(angles)]), seed)


@pytest.mark.parametrize(
    "outline",
    [
        [(0, 0), (10, -1), (9, 0), (10, 1)],
        [(0, 0), (1, 0), (2, 0), (1, 5)],
        [(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)],
        [(0, 0), (5, 0), (5, 3), (4, 3), (4, 1), (3, 1), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)],
        [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)],
    ],
    ids=["dart", "straight corner", "hanging nodes", "comb", "keyhole"],
)
def test_awkward_outlines(outline):
    for seed in range(10):
        assert_split_inside(outline, seed)
