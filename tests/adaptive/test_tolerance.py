import numpy as np
import pytest
import shapely
from scipy import special

import meshdepth as md
from meshdepth.mesh.core import topology_of
from meshdepth.studies.cases import CASES
from tests.meshes import grid, radius, shape, simplices


def probes(mesh, count=4000):
    """Random points in random cells of each dimension."""
    random, found = np.random.default_rng(0), []
    for cells in topology_of(mesh).simplices.values():
        weights = random.dirichlet(np.ones(cells.shape[1]), count)
        found.append(np.einsum("qc,qcd->qd", weights, mesh.points[random.choice(cells, count)]))
    return np.vstack(found)


def check(mesh, exact, tolerance, **options):
    """Solve, and hold the true error against the tolerance and the estimate."""
    field = md.depth(mesh, tolerance=tolerance, **options)
    points, known = probes(field.mesh), np.isfinite(field.values)
    depths, truth = np.r_[field(points), field.values[known]], exact(np.r_[points, field.mesh.points[known]])
    error = np.abs(depths - truth)[np.isfinite(depths)].max()
    assert field.report["error"] <= 1.01 * tolerance * field.max_depth
    assert error <= max(2 * field.report["error"], 1e-7)
    assert error <= 1.5 * tolerance * field.max_depth
    np.testing.assert_array_equal(field.mesh.points[: len(mesh.points)], mesh.points)
    return field


@pytest.mark.parametrize("name", CASES)
def test_the_cases_of_converge(name):
    case = CASES[name]
    mesh = case.shape(size=2 * case.coarsest_size)
    check(mesh, case.exact, 1e-2 if name == "ball" else 1e-3, density=case.density)


def test_a_boundary_formula_is_sampled_anew():
    options = {"density": 1, "boundary": "hypot(x - 0.5, y - 0.5) < 0.2"}
    field = check(shape("rectangle", 0.02), lambda p: (radius(p - 0.5) - 0.2).clip(0), 1e-3, **options)
    assert len(field.values) < 80_000


def test_a_boundary_formula_that_holds_at_no_vertex():
    options = {"density": 1, "boundary": "hypot(x - 0.37, y - 0.61) < 0.01"}
    check(grid(4, 2), lambda p: (radius(p - [0.37, 0.61]) - 0.01).clip(0), 3e-3, **options)


def test_a_step_in_the_density():
    def exact(points):
        return 1 - radius(points) + 4 * (0.5 - radius(points)).clip(0)

    field = check(shape("disk", 0.02), exact, 1e-3, density="where(r < 0.5, 5, 1)")
    assert field.max_depth == pytest.approx(3, rel=1e-3)
    assert len(field.values) < 80_000


def test_a_peak_between_the_vertices():
    def exact(points):
        return np.minimum(*np.abs(below(points[:, 0]) - [[0], [below(1.0)]]))

    def below(x):
        return x + 0.5 * (1 + special.erf((x - 0.4321) / 1e-3))

    check(grid(5, 1), exact, 1e-4, density="1 + exp(-((x - 0.4321) / 1e-3)^2) / (1e-3 * sqrt(pi))")


def test_new_points_lie_on_a_shape_but_not_on_a_copy_of_its_arrays():
    disk = shape("disk", 0.3)
    true, copied = (
        md.depth(m, 1, tolerance=5e-3).mesh for m in (disk, md.Mesh(disk.points, simplices(disk)))
    )
    np.testing.assert_allclose(radius(true.points[true.boundary]), 1, atol=1e-9)
    assert copied.measure == pytest.approx(disk.measure)


def test_groups_and_fields_follow_and_the_input_stays():
    plain = grid(4, 2)
    is_left = plain.points[plain.cells[0]].mean(axis=1)[:, 0] < 0.5
    parts = {"left": np.flatnonzero(is_left), "right": np.flatnonzero(~is_left)}
    mesh = md.Mesh(plain.points, plain.cells, groups=parts, point_data={"height": plain.points[:, 1]})
    density = {"left": np.full(32, 2.0), "right": "1 + 0 * x"}
    field = check(
        mesh,
        lambda p: p[:, 0] + p[:, 0].clip(max=0.5),
        1e-3,
        density=density,
        boundary=mesh.points[:, 0] == 0,
    )
    for own in mesh, field.mesh:
        assert (list(own.groups), list(own.point_data), list(own.cell_data)) == (list(parts), ["height"], [])
    assert len(mesh.points) == 25
    np.testing.assert_allclose(field.mesh.point_data["height"], field.mesh.points[:, 1])
    assert field.options["boundary"] == "<ndarray>"


def test_an_array_per_point_is_interpolated():
    mesh = grid(3, 2)
    density, left = 1 + 3 * mesh.points[:, 0], np.flatnonzero(mesh.points[:, 0] == 0)
    check(mesh, lambda p: p[:, 0] + 1.5 * p[:, 0] ** 2, 1e-4, density=density, boundary=left)


def test_a_mask_does_not_take_in_the_edge_that_cuts_a_corner():
    mesh = grid(2, 2)
    for walls in mesh.points == 0, mesh.points == [0, 1]:
        corner = mesh.points[walls.all(axis=1)]
        check(
            mesh, lambda p, c=corner: np.abs(p - c).min(axis=1), 2e-3, density=1, boundary=walls.any(axis=1)
        )


@pytest.mark.parametrize(("options", "tolerance"), [({"order": 1}, 5e-3), ({"method": "viscous"}, 3e-2)])
def test_methods_of_first_order(options, tolerance):
    check(shape("disk", 0.2), lambda p: 1 - radius(p), tolerance, density=1, **options)


def test_sources_with_start_values_and_a_limit():
    places, starts = np.array([[0.3, 0.45], [0.72, 0.9]]), np.array([0.0, 0.2])

    def exact(points):  # as in the hyperbolic plane
        squares = ((points[:, None] - places) ** 2).sum(axis=2)
        return (starts + np.arccosh(1 + squares / (2 * (points[:, 1:] + 0.5) * (places[:, 1] + 0.5)))).min(
            axis=1
        )

    field = check(grid(8, 2), exact, 1e-3, density="1 / (y + 0.5)", sources=places, start=starts, limit=0.4)
    assert field([[1, 0]]) == np.inf


def test_start_values_as_an_array_follow_the_boundary():
    mesh = grid(4, 2)
    left = np.flatnonzero(mesh.points[:, 0] == 0)[::-1]

    def exact(points):  # a plane front, and a fan from the lowest corner
        x, y = points.T
        return np.where(y > 0.75 * x, 0.8 * x + 0.6 * y, np.hypot(x, y))

    check(mesh, exact, 1e-3, density=1, boundary=left, start=0.6 * mesh.points[left, 1])


def test_a_wall_that_no_vertex_touches():
    wall = "where(abs(x - 0.53) < 0.004 and y < 0.8, inf, 1)"
    field = md.depth(grid(10, 2), wall, sources=[[0.1, 0.1]], tolerance=1e-2)
    around = np.hypot(0.426, 0.7) + 0.008 + np.hypot(0.366, 0.7)
    assert field([[0.9, 0.1]]) == pytest.approx(around, abs=1e-2 * field.max_depth)


@pytest.mark.parametrize("form", ["constant", "callable", "per point"])
def test_a_metric(form):
    def tensors(points):  # the map (x, y) -> (2x + y, y), and the root of 1 + x
        return np.array([[4.0, 2.0], [2.0, 2.0]]) * (1 + points[:, :1, None])

    mesh, options = grid(5, 2), {"density": "sqrt(1 + x)", "boundary": "x < 1e-9"}
    if form == "constant":
        options |= {"density": "1 + x", "metric": tensors(np.zeros((1, 2)))[0]}
    else:
        options["metric"] = tensors if form == "callable" else tensors(mesh.points)
    field = md.depth(mesh, tolerance=1e-3, **options)
    points = np.random.default_rng(0).random((500, 2))
    x = points[points.sum(axis=1) < 0.9, :1]  # Their paths do not meet the upper side.
    depths = field(points[points.sum(axis=1) < 0.9])
    np.testing.assert_allclose(depths, np.sqrt(2) * (x + x**2 / 2)[:, 0], atol=1.5e-3 * field.max_depth)


def test_a_solid_with_one_inner_vertex(test_data):
    igl = pytest.importorskip("igl")
    mesh = md.read_mesh(test_data / "files" / "octopus-low.mesh")
    skin = topology_of(mesh).boundary_facets[3].astype(np.int64)
    field = check(
        mesh, lambda p: igl.point_mesh_squared_distance(p, mesh.points, skin)[0] ** 0.5, 0.1, density=1
    )
    assert len(field.values) < 100_000


@pytest.mark.parametrize("most", [150, 3000])
def test_the_vertex_limit_leaves_the_best_result_and_a_warning(most, monkeypatch):
    monkeypatch.setenv("MESHDEPTH_MAX_VERTICES", str(most))
    with pytest.warns(md.MeshDepthWarning, match="not reached.*error is about.*MESHDEPTH_MAX_VERTICES"):
        field = md.depth(grid(9, 2), "where(x < 0.3, 4, 1)", boundary="x < 1e-9", tolerance=1e-6)
    assert most / 3 < len(field.values) <= most
    assert abs(field([[1, 0.5]])[0] - 1.9) < 2 * field.report["error"] < 0.5


@pytest.mark.parametrize("tolerance", [0, -1e-3, 1, 5, 1e-17, np.nan, np.inf, "1e-3", [1e-3], True])
def test_a_senseless_tolerance_is_refused_before_anything_is_read(tolerance):
    with pytest.raises(md.MeshDepthError, match=r"tolerance is .* share of the largest depth"):
        md.depth("no such file.vtu", tolerance=tolerance)


def test_the_estimate_survives_saving(tmp_path):
    field = md.depth(shape("disk", 0.2), "1 + x^2", tolerance=1e-2)
    field.save(tmp_path / "depth.vtu")
    loaded = md.load(tmp_path / "depth.vtu")
    assert (loaded.report["error"], loaded.options["tolerance"]) == (field.report["error"], 1e-2)


def test_a_warning_of_an_earlier_round_is_dropped():
    mesh, options = md.shapes.disk(0.25), {"method": "viscous", "sources": [[0.0, 0.0]]}
    with pytest.warns(md.MeshDepthWarning, match="around a source"):
        md.depth(mesh, 1, **options)
    assert md.depth(mesh, 1, tolerance=0.05, **options).max_depth == pytest.approx(1, rel=0.075)


def random_polygon(seed):
    """The corners of a star-shaped polygon, and a size."""
    random = np.random.default_rng(seed)
    count = random.integers(5, 12)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.8, count)) / count
    corners = random.uniform(0.4, 1, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    return corners, random.uniform(0.05, 0.3)


@pytest.mark.parametrize(
    ("seed", "tolerance"),
    [(368, 5e-4), (362, 8.6e-4), (475, 3.4e-4)],
    ids=["a narrow front between the vertices", "the border of a corner's shadow", "a dip inside one cell"],
)
def test_a_polygon_whose_error_is_all_in_one_place(seed, tolerance):
    corners, size = random_polygon(seed)
    rim, field = (
        shapely.LinearRing(corners),
        md.depth(md.shapes.polygon(corners, size=size), 1, tolerance=tolerance),
    )
    points = probes(field.mesh, 100_000)
    error = np.abs(field(points) - shapely.distance(shapely.points(points), rim)).max()
    assert error <= 1.5 * tolerance * field.max_depth


def test_the_errors_at_many_steps_on_a_line_do_not_add_up_beyond_the_estimate():
    for seed in range(12):
        random = np.random.default_rng(seed)
        cuts, levels = np.r_[0, np.sort(random.random(7)), 1], random.uniform(0.2, 5, 8)
        sums = np.r_[0, np.cumsum(levels * np.diff(cuts))]
        field = md.depth(
            grid(20, 1),
            lambda points, cuts=cuts, levels=levels: levels[np.searchsorted(cuts[1:-1], points[:, 0])],
            boundary=[0],
            tolerance=1e-5,
        )
        error = np.abs(field.values - np.interp(field.mesh.points[:, 0], cuts, sums)).max()
        assert error <= field.report["error"] <= 1e-5 * field.max_depth
