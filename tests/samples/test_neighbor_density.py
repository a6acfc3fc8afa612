import numpy as np
import pytest
from scipy import stats

import meshdepth as md
from tests.samples.shapes import embedded, normal, radius_of, sphere


@pytest.mark.parametrize("dimension", [1, 2, 3, 5])
def test_the_dimension_and_density_of_a_normal_are_found_in_a_larger_space(dimension):
    points = normal(3000, dimension)
    cloud = md.cloud_depth(embedded(points, 20), boundary=[0])
    assert cloud.dimension == dimension
    ratios = cloud.density / stats.multivariate_normal(np.zeros(dimension)).pdf(points)
    assert np.median(ratios[radius_of(points) < 2.5]) == pytest.approx(1, abs=0.15)


def test_the_density_on_a_sphere_is_per_unit_of_area():
    density = md.cloud_depth(sphere(3000), boundary=[0]).density
    assert np.exp(np.log(density).mean()) == pytest.approx(1 / (4 * np.pi), rel=0.02)


def test_near_repeats_do_not_lower_the_dimension():
    points = np.repeat(normal(500, 3), 3, axis=0) + 1e-9 * normal(1500, 3, seed=1)
    assert md.cloud_depth(points).dimension == 3
