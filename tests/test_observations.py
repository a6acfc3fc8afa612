import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import stats

import meshdepth as md
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.measure import simplex_measures
from meshdepth.observations import coordinate_positions
from tests.meshes import grid, random_cube, shape


def mesh_blocks(mesh):
    return topology_of(mesh).simplices.values()


def integral(mesh, values):
    return sum(
        simplex_measures(mesh.points, cells) @ values[cells].mean(axis=1) for cells in mesh_blocks(mesh)
    )


def uniform(count, dimension=2, seed=0):
    return np.random.default_rng(seed).random((count, dimension))


@pytest.fixture(scope="module")
def square():
    return shape("rectangle", 0.025)


@pytest.fixture(scope="module")
def land():
    return md.read_mesh(shapely.box(100, 20, 110, 30), size=40)


@pytest.mark.parametrize("seed", range(4))
def test_uniform_points_give_the_distance_to_the_edge(square, seed):
    depth = md.depth(square, md.estimate_density(square, uniform(4000, seed=seed))).values
    truth = np.minimum(square.points, 1 - square.points).min(axis=1)
    is_near = (truth > 1e-9) & (truth < 0.06)
    assert np.mean(depth[is_near] / truth[is_near]) == pytest.approx(1, abs=0.02)
    assert np.abs(depth - truth).mean() < 0.03 * truth.mean()


def test_a_given_bandwidth_is_a_gaussian_mirrored_at_the_edge(square):
    density = md.estimate_density(square, [[0.05, 0.5]], bandwidth=0.1)
    truth = sum(stats.multivariate_normal([x, 0.5], 0.01).pdf(square.points) for x in (0.05, -0.05))
    assert integral(square, np.abs(density - truth)) < 0.08


@pytest.mark.parametrize(("dimension", "steps"), [(1, 200), (2, 40), (3, 12), (3, 18)])
def test_the_chosen_bandwidth_is_nearly_the_best(dimension, steps):
    mesh, law = grid(steps, dimension), stats.beta(5, 3)
    points, truth = law.rvs((3000, dimension), random_state=0), law.pdf(mesh.points).prod(axis=1)
    chosen, *others = (
        integral(mesh, (md.estimate_density(mesh, points, bandwidth=width) - truth) ** 2)
        for width in (None, 0.015, 0.03, 0.045, 0.07, 0.1)
    )
    assert chosen < 1.4 * min(others)


def test_repeated_points_are_not_taken_for_detail(square):
    points = stats.beta(5, 3).rvs((300, 2), random_state=0)
    once, often = (md.estimate_density(square, np.tile(points, (count, 1))) for count in (1, 10))
    np.testing.assert_allclose(often, once, rtol=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        lambda: random_cube(300, 2, stretch=30),
        lambda: random_cube(300, 3),
        lambda: shape("sphere", 0.2),
        lambda: shape("sphere_with_axis", 0.2),
        lambda: shape("interval", 0.02),
    ],
    ids=["obtuse", "slivers", "surface", "union", "interval"],
)
@pytest.mark.parametrize("bandwidth", [None, 1e-3, 1e9])
def test_it_is_a_probability_density_on_any_mesh(make, bandwidth):
    mesh = make()
    points = np.vstack([mesh.points[cells[::7]].mean(axis=1) for cells in mesh_blocks(mesh)])
    density = md.estimate_density(mesh, points, bandwidth=bandwidth)
    assert density.min() >= 0
    assert integral(mesh, density) == pytest.approx(1, rel=1e-6)


def test_on_a_sphere_it_finds_the_law_of_the_points():
    mesh, law = shape("sphere", 0.08), stats.vonmises_fisher([0, 0.6, 0.8], 4)
    density = md.estimate_density(mesh, law.rvs(5000, random_state=0))
    truth = law.pdf(mesh.points / np.linalg.norm(mesh.points, axis=1, keepdims=True))
    assert integral(mesh, np.abs(density - truth)) < 0.1


def test_nothing_crosses_a_slit():
    whole = grid(40, 2)
    (cells,), count = whole.cells, len(whole.points)
    on_slit = np.isclose(whole.points[:, 0], 0.5) & (whole.points[:, 1] < 0.9)
    is_right = whole.points[cells, 0].mean(axis=1, keepdims=True) > 0.5
    copies = count + np.cumsum(on_slit) - 1
    mesh = md.Mesh(
        np.vstack([whole.points, whole.points[on_slit]]),
        np.where(on_slit[cells] & is_right, copies[cells], cells),
    )
    density = md.estimate_density(mesh, 0.1 * uniform(200) + (0.39, 0.1), bandwidth=0.08)
    assert density[mesh.points[:, 0] > 0.51].max() < 1e-4 * density.max()


def test_weights_count_as_repeats(square):
    points, counts = uniform(50), np.arange(50) % 4
    np.testing.assert_allclose(
        md.estimate_density(square, points, weights=counts),
        md.estimate_density(square, np.repeat(points, counts, axis=0)),
    )


def test_points_off_the_domain_are_counted_and_left_out(square, land):
    for mesh, on, off in (
        (square, uniform(50), [[1.1, 0.5], [-9, 0]]),
        (land, (100, 20) + 10 * uniform(50), [[110.02, 25], [-75, -25]]),
        (shape("hemisphere", 0.2), [[0, 0, 1]] * 50, [[0, 0, 0.5], [0.8, 0, -0.6]]),
    ):
        with pytest.warns(md.MeshDepthWarning, match="2 of the 52 points are off the domain"):
            density = md.estimate_density(mesh, np.vstack([on, off]), bandwidth=0.3)
        np.testing.assert_allclose(density, md.estimate_density(mesh, on, bandwidth=0.3))


def test_a_data_frame_gives_its_columns_by_name(land):
    points = (100, 20) + 3 * uniform(50)
    frame = pd.DataFrame({"town": "x", "Lat": points[:, 1], "Lng": points[:, 0]})
    np.testing.assert_array_equal(md.estimate_density(land, frame), md.estimate_density(land, points))
    with pytest.raises(md.MeshDepthError, match="look swapped"):
        md.estimate_density(land, points[:, ::-1])


@pytest.mark.parametrize(
    ("names", "positions"),
    [
        ("id decimalLatitude decimalLongitude", [2, 1]),
        ("lat_error lat lon", [2, 1]),
        ("LONGITUD LATITUD población", [0, 1]),
        ("mass reclat reclong", [2, 1]),
        ("X Y", [0, 1]),
        ("pickup_latitude pickup_longitude", [1, 0]),
        ("start_lat start_lon end_lat end_lon", None),
        ("flat along", None),
        ("salon plat", None),
    ],
)
def test_the_usual_names_of_coordinates(land, names, positions):
    assert coordinate_positions(land, names.split()) == positions


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        (np.empty((0, 2)), {}, "at least one"),
        ([[0.5, np.nan]], {}, "NaN"),
        (np.ones((3, 4)), {}, "shape"),
        ([[5, 5]], {}, "None of the"),
        ([[0.5, 0.5]], {"bandwidth": 0}, "bandwidth"),
        ([[0.5, 0.5]], {"weights": [1, 2]}, "one per point"),
        ([[0.5, 0.5]], {"weights": [-1]}, "negative"),
    ],
)
def test_bad_input_is_refused(square, points, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.estimate_density(square, points, **options)
