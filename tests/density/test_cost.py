import math

import numpy as np
import pytest

import meshdepth as md
from tests.meshes import grid, shape


@pytest.mark.parametrize(
    ("options", "cost"),
    [
        ({"alpha": 2}, 64),
        ({"alpha": 0}, 1),
        ({"phi": np.log1p}, math.log(9)),
        ({"phi": lambda density: 5}, 5),
    ],
)
def test_the_cost_of_a_density(options, cost):
    assert md.depth(grid(2, 1), 8, **options).max_depth == pytest.approx(cost / 2)


def test_normalized_uses_the_intrinsic_dimension():
    cap = shape("hemisphere", 0.2)
    np.testing.assert_allclose(md.depth(cap, 9, alpha="normalized").values, 3 * md.depth(cap, 1).values)
    assert md.depth(grid(2, 3), 8, alpha="normalized").max_depth == pytest.approx(1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha is -1"),
        ({"alpha": np.nan}, "alpha is nan"),
        ({"alpha": "normal"}, "'normalized'"),
        ({"alpha": 1000}, "cost is inf"),
        ({"alpha": 2, "phi": np.sqrt}, "only one"),
        ({"phi": 2}, "Give a function"),
        ({"phi": np.negative}, "cost is -8 where the density is 8"),
        ({"phi": math.sqrt}, "take an array"),
        ({"phi": np.diff}, "turned shape"),
    ],
)
def test_bad_costs(options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.depth(grid(2, 1), 8, **options)
