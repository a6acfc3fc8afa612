import numpy as np
import pytest
from scipy import stats
from sklearn.mixture import GaussianMixture

import meshdepth as md
from tests.meshes import grid, shape, simplices


def strip():
    """The unit square with a tagged left side, two groups and two fields. A front from the left is plane."""
    square = grid(8, 2)
    cells, x = simplices(square), square.points[:, 0]
    left = np.column_stack([np.arange(8), np.arange(1, 9)])
    near = x[cells].mean(axis=1) < 0.5
    return md.Mesh(
        square.points,
        [left, cells],
        groups={"left": np.arange(8), "near": 8 + np.flatnonzero(near), "far": 8 + np.flatnonzero(~near)},
        point_data={"ramp": 1 + x, "vector": square.points},
        cell_data={"step": np.append(np.full(8, np.nan), np.where(near, 1.0, 3.0))},
    )


MESH = strip()
X = MESH.points[:, 0]
RAMP, STEP = X + X**2 / 2, np.maximum(X, 3 * X - 1)


@pytest.mark.parametrize(
    ("density", "expected"),
    [
        (2, 2 * X),
        (np.float32(2), 2 * X),
        ("2", 2 * X),
        (lambda points: 2, 2 * X),
        (1 + X, RAMP),
        (list(1 + X), RAMP),
        ((1 + X)[:, None], RAMP),
        (lambda points: 1 + points[:, 0], RAMP),
        ("ramp", RAMP),
        ("1 + x", RAMP),
        ("step", STEP),
        (MESH.cell_data["step"], STEP),
        (MESH.cell_data["step"][8:], STEP),
        ({"near": 1, "far": 3}, STEP),
        ({"near": None, "far": "step"}, STEP),
        ({"near": "1 + x", "far": 1 + X}, RAMP),
        ({"near": lambda points: np.where(points[:, 0] <= 0.5, 1, -1), "far": "3"}, STEP),
    ],
)
def test_every_form_of_density(density, expected):
    np.testing.assert_allclose(md.depth(MESH, density, boundary="left").values, expected, atol=2e-5)


def test_the_default_is_the_uniform_probability_density():
    mesh = md.Mesh(3 * MESH.points, MESH.cells)
    np.testing.assert_allclose(md.depth(mesh, boundary="x == 0").values, 3 * X / 9)


def test_with_equal_counts_an_array_is_per_point():
    ring = md.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], [[0, 1], [1, 2], [2, 3], [3, 0]])
    np.testing.assert_allclose(md.depth(ring, [1, 3, 5, 7], boundary=[0]).values, [0, 2, 6, 4])


def test_distributions_on_a_planar_mesh_with_three_columns():
    disk = shape("disk", 0.1)
    mesh = md.Mesh(np.pad(disk.points, ((0, 0), (0, 1))), disk.cells)
    fitted = GaussianMixture(random_state=0).fit(np.random.default_rng(0).normal(size=(50, 2)))
    normal = stats.multivariate_normal(fitted.means_[0], fitted.covariances_[0])
    for distribution in normal, fitted:
        np.testing.assert_allclose(md.depth(mesh, distribution).density, normal.pdf(disk.points))


def test_the_inputs_are_not_changed():
    def careless(points):
        points += 1
        return points[:, 0]

    given = 1 + X
    md.depth(MESH, given, phi=lambda density: np.sqrt(density, out=density))
    np.testing.assert_array_equal(given, md.depth(MESH, careless).density)
    np.testing.assert_array_equal(given, 1 + MESH.points[:, 0])
    assert given.flags.writeable


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (-1, "negative"),
        ("x - 0.5", r"negative \(-0.5\) at the point \(0, 0\)"),
        (np.where(X == 1, np.nan, 1), "NaN"),
        (np.where(X == 1, -np.inf, 1), "negative"),
        (-MESH.cell_data["step"], "negative .* in cell 8"),
        (np.ones(7), "81 points and 136 cells"),
        (lambda points: points, r"shape \(81, 2\)"),
        ("vector", "scalar field"),
        ("rmap", "'ramp', 'vector', 'step'"),
        ({"near": 1}, "64 cells are in none"),
        ({"near": 1, "fra": 1}, "no group 'fra'.*'left', 'near', 'far'"),
        ({"left": 1}, "only tags"),
        (stats.norm(), "dimension 1"),
        (object(), "real numbers"),
    ],
)
def test_bad_densities(density, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.depth(MESH, density)
