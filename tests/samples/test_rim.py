import numpy as np
import pytest

import meshdepth as md
from tests.samples.shapes import ball, normal, radius_of, sphere


def widest_gap(points):
    angles = np.sort(np.arctan2(points[:, 1], points[:, 0]))
    return np.diff(angles, append=angles[0] + 2 * np.pi).max()


@pytest.mark.parametrize("options", [{}, {"neighbors": 6}, {"radius": 0.1}])
def test_both_rims_of_an_annulus_are_found_all_around(options):
    points = ball(12_000)
    points = points[radius_of(points) > 0.5]
    rim = points[md.cloud_depth(points, **options).boundary]
    inner, outer = radius_of(rim) < 0.53, radius_of(rim) > 0.97
    assert (inner | outer).all()
    assert widest_gap(rim[inner]) < 0.6
    assert widest_gap(rim[outer]) < 0.2


def test_depth_is_measured_to_the_rim_of_a_hole_too():
    points = ball(12_000)
    points = points[radius_of(points) > 0.5]
    exact = 0.25 - np.abs(radius_of(points) - 0.75)
    assert np.abs(md.cloud_depth(points, 1).values - exact).mean() < 0.03 * 0.25


@pytest.mark.parametrize("seed", range(0, 20, 2))
def test_no_inner_point_of_a_small_sample_is_taken_for_the_rim(seed):
    points = ball(300, seed=seed)
    assert radius_of(points[md.cloud_depth(points).boundary]).min() > 0.75


def test_squared_distances_find_the_same_rim():
    points = ball(300)
    squared = md.cloud_depth(points, metric="sqeuclidean", dimension=2).boundary
    assert squared[md.cloud_depth(points).boundary].mean() > 0.9
    assert radius_of(points[squared]).min() > 0.75


def test_curvature_is_not_mistaken_for_a_rim():
    heights = np.random.default_rng(1).random(3000)
    rim = md.cloud_depth(np.column_stack([sphere(3000, 2), heights])).boundary
    assert np.abs(heights[rim] - 0.5).min() > 0.42
    assert min((heights[rim] < 0.5).sum(), (heights[rim] > 0.5).sum()) > 50


def test_the_rim_of_a_lattice_is_its_outer_layer():
    points = np.indices((25, 25)).reshape(2, -1).T
    rim, outer_layer = md.cloud_depth(points).boundary, (points % 24 == 0).any(axis=1)
    assert not rim[~outer_layer].any()
    assert rim[outer_layer & (np.abs(points - 12).min(axis=1) < 9)].all()  # Next to a corner it may miss one.


def test_an_unbounded_sample_ends_in_its_thin_tails():
    points = normal(5000, 2)
    rim = points[md.cloud_depth(points).boundary]
    assert radius_of(rim).min() > 2.5
    assert widest_gap(rim) < 1
