import csv

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation
from scipy.special import erf

import meshdepth as md
from meshdepth.errors import ConvergenceError
from meshdepth.refine.subdivide import subdivide
from meshdepth.solvers.viscous import linear as viscous_linear
from meshdepth.solvers.viscous import solve as viscous
from meshdepth.studies.cases import CASES
from meshdepth.studies.norms import error_norms
from tests.meshes import grid, radius, random_ball, shape


def solve(mesh, density=1, **options):
    return md.depth(mesh, density, method="viscous", **options)


def fitted_order(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def mean_error(field, exact):
    return np.abs(field.values - exact).mean() / np.max(exact)


def viscous_interval(points, viscosity):
    x = np.minimum(points[:, 0], 1 - points[:, 0])
    return x - viscosity * (np.exp((x - 0.5) / viscosity) - np.exp(-0.5 / viscosity))


def viscous_disk(points, viscosity):
    return np.array(
        [quad(lambda s: 1 + viscosity / s * np.expm1(-s / viscosity), r, 1)[0] for r in radius(points)]
    )


@pytest.mark.parametrize(
    ("name", "exact", "sizes"),
    [
        ("interval", viscous_interval, [0.05, 0.025, 0.0125]),
        ("disk", viscous_disk, [0.16, 0.08, 0.04]),
    ],
)
def test_second_order_at_a_fixed_viscosity(name, exact, sizes):
    fields = [solve(shape(name, size), viscosity=0.1) for size in sizes]
    errors = [mean_error(field, exact(field.mesh.points, 0.1)) for field in fields]
    assert fitted_order(sizes, errors) >= 1.8
    assert errors[-1] < 1e-3
    assert fields[-1].report["viscosity"] == 0.1
    assert fields[-1].report["stabilized"] == 0


@pytest.mark.parametrize(
    ("name", "sizes", "least_order", "most_error"),
    [
        ("disk", [0.16, 0.08, 0.04], 0.85, 0.01),
        ("hemisphere", [0.24, 0.12, 0.06], 0.85, 0.01),
        ("ball", [0.126, 0.063], 0.85, 0.025),
        ("annulus", [0.08, 0.04], 0.8, 0.015),
        ("l_shape", [0.05, 0.025], 0.8, 0.01),
        ("sphere_with_axis", [0.16, 0.08], 0.5, 0.15),  # The poles are point sources, which cost a logarithm.
    ],
)
def test_default_viscosity_converges_to_the_depth(name, sizes, least_order, most_error):
    case = CASES[name]
    study = md.convergence(name, sizes, method="viscous")
    assert study.orders["viscous"]["l1"] >= least_order
    assert (
        study.rows[-1]["l1_error"]
        < most_error * case.exact(shape(case.shape.__name__, sizes[0]).points).max()
    )


def test_gaussian_disk():
    case, mesh = CASES["gaussian_disk"], shape("disk", 0.02)
    field = solve(mesh, case.density)
    assert mean_error(field, case.exact(mesh.points)) <= 3e-3
    assert field.report["viscosity"] == pytest.approx(0.008, rel=0.05)
    assert 2 <= field.report["iterations"] <= 8
    assert field.report["residual"] <= 1e-9


def test_gradient_on_a_surface():
    mesh = shape("hemisphere", 0.06)
    z = mesh.points[:, 2:]
    band = z[:, 0] < 0.8
    uphill = ([0, 0, 1] - z * mesh.points)[band] / np.sqrt(1 - z[band] ** 2)
    assert radius(solve(mesh).gradient[band] - uphill).max() < 0.06


def test_graded_mesh():
    errors = []
    for size in 0.08, 0.04:
        disk = shape("disk", size)
        mesh = md.Mesh(disk.points * (0.02 + 0.98 * radius(disk.points)[:, None] ** 2), disk.cells)
        field = solve(mesh)
        errors.append(mean_error(field, 1 - radius(mesh.points)))
    least, most = field.report["viscosity_range"]
    assert most > 30 * least
    assert errors[1] < 0.6 * errors[0] < 0.03


def test_a_thin_plate_of_stretched_cells():
    square = grid(40, 2)
    plate = md.Mesh(square.points * [1, 1e-3], square.cells)
    assert mean_error(solve(plate), np.minimum(plate.points, [1, 1e-3] - plate.points).min(axis=1)) < 0.05


def test_a_narrow_peak_on_uneven_segments():
    x = np.sort(np.random.default_rng(0).random(50_000))
    field = solve(md.Mesh(x[:, None], np.arange(len(x) - 1)[:, None] + [0, 1]), "exp(-2000 * (x - 0.3)**2)")
    exact = np.sqrt(np.pi / 2000) / 2 * (1 - erf(np.sqrt(2000) * np.abs(x - 0.3)))
    assert np.abs(field.values - exact).max() < 2e-3 * exact.max()


def test_a_plateau_between_equal_peaks():
    field = solve(grid(2000, 1), "exp(-2000 * (x - 0.3)**2) + exp(-2000 * (x - 0.8)**2)")
    assert field([0.45, 0.55, 0.65]) == pytest.approx(np.sqrt(np.pi / 2000), rel=1e-3)


def test_a_valley_between_equal_peaks_on_uneven_segments():
    x = np.sort(np.r_[0, np.random.default_rng(0).random(20_000), 1])
    mesh = md.Mesh(x[:, None], np.arange(len(x) - 1)[:, None] + [0, 1])
    field = solve(mesh, "exp(-200 * (x - 0.3)**2) + exp(-200 * (x - 0.7)**2)")
    assert field.max_depth == pytest.approx(np.sqrt(np.pi / 200), rel=1e-4)
    assert field.report["iterations"] < 40


def test_a_cost_that_jumps_from_cell_to_cell_is_warned_of():
    mesh = shape("disk", 0.16)
    costs = 10 ** np.random.default_rng(0).uniform(0, 3, len(mesh._topology.simplices[2]))
    with pytest.warns(md.MeshDepthWarning, match="where marching gives"):
        solve(mesh, costs)


def test_cylinder_of_the_paper():
    def density(points):
        x, y, z = points.T
        return 1 - 0.9 * np.sin(np.pi / 2 + np.pi * z / 2 + 3 * np.arctan2(y, x)) ** 2

    queries = [[np.cos(0.1), np.sin(0.1), 0.25], [np.cos(0.6), np.sin(0.6), 0.5]]
    fields = [solve(shape("cylinder", size), density) for size in (0.06, 0.03)]
    coarse, fine = (np.abs([*f(queries), f.max_depth] - np.array([0.0576, 0.0710, 0.2784])) for f in fields)
    assert (fine < 0.7 * coarse).all()
    assert fine.max() < 0.08 * 0.2784


@pytest.mark.parametrize("sigma", [0.1, 0.026])  # At the rim, the second density is below 1e-300.
def test_gaussian_tails(sigma):
    errors = []
    for size in 0.04, 0.02:
        mesh = shape("disk", size)
        scaled = radius(mesh.points) / (np.sqrt(2) * sigma)
        field = solve(mesh, np.exp(-(scaled**2)))
        errors.append(mean_error(field, sigma * np.sqrt(np.pi / 2) * (1 - erf(scaled))))
    assert errors[1] < 0.7 * errors[0] < 0.004


# Where the cells are too large or too stretched for the cost, the methods disagree enough for a warning.
UNRESOLVED = pytest.mark.filterwarnings("ignore:The viscous depth is")

# Each is a cost and its depth. Next to a cost of 1e6, the depth that a cost of 1 adds is left out.
ROUGH = {
    "jump": (
        lambda p: np.where(p[:, 0] > 0.2, 1e6, 1.0),
        lambda p: 1e6 * np.clip(p[:, 0] - 0.2, 0, np.abs(1 - radius(p))),
    ),
    "free patch": (
        lambda p: 1.0 * (radius(p - 0.2) > 0.4),
        lambda p: np.minimum(1 - radius(p), np.maximum(radius(p - 0.2), 0.4) + 0.2 - 0.2 * np.sqrt(2)),
    ),
    "barrier": (
        lambda p: np.where(np.abs(radius(p) - 0.6) < 0.1, 1e6, 1.0),
        lambda p: 1e6 * np.clip(0.7 - radius(p), 0, 0.2),
    ),
}


@pytest.mark.parametrize("kind", ROUGH)
@pytest.mark.parametrize("is_stretched", [False, pytest.param(True, marks=UNRESOLVED)])
def test_rough_costs(kind, is_stretched):
    mesh, (cost, exact) = random_ball(3900, 2, 5) if is_stretched else shape("disk", 0.04), ROUGH[kind]
    field = solve(mesh, cost)
    assert field.values[~field.boundary].min() > 0
    assert mean_error(field, exact(mesh.points)) < (0.1 if is_stretched else 0.05)


@UNRESOLVED
def test_noise_agrees_with_marching_once_the_mesh_resolves_it():
    disk = shape("disk", 0.3)
    noise = np.random.default_rng(0).lognormal(0, 2, len(disk.points))
    mesh, errors = md.Mesh(disk.points, disk.cells, point_data={"noise": noise}), []
    for _ in range(3):
        mesh = subdivide(mesh)
        errors.append(mean_error(solve(mesh, "noise"), md.depth(mesh, "noise").values))
    assert errors[2] < 0.7 * errors[1] < 0.5 * errors[0]


def test_a_wide_plateau_is_level():
    mesh = shape("disk", 0.02)
    field = solve(mesh, lambda p: 1.0 * (radius(p - 0.05) > 0.7))
    plateau = field.values[radius(mesh.points - 0.05) < 0.4]
    assert np.ptp(plateau) < 1e-6
    assert plateau.mean() == pytest.approx(0.3 - 0.05 * np.sqrt(2), abs=0.02)


def test_slivers_in_a_solid():
    meshes = [random_ball(count, 3, 3) for count in (500, 4000)]
    coarse, fine = (mean_error(solve(mesh), 1 - radius(mesh.points)) for mesh in meshes)
    assert fine < 0.7 * coarse < 0.07


def test_cells_with_no_area():
    disk = shape("disk", 0.08)
    points, cells = disk.points.copy(), disk._topology.simplices[2]
    inner = cells[~disk.boundary[cells].any(axis=1)]
    flattened, pinched, crushed = inner[[10, 300, 600]]
    points[flattened[0]] = points[flattened[1:]].mean(axis=0)
    points[pinched[0]] = points[pinched[1]]
    points[crushed] = points[crushed].mean(axis=0)
    assert mean_error(solve(md.Mesh(points, cells)), 1 - radius(points)) < 1.2 * mean_error(
        solve(disk), 1 - radius(disk.points)
    )


def test_a_segment_with_no_length():
    x = np.sort(np.r_[np.linspace(0, 1, 101), 0.2])[:, None]
    field = solve(md.Mesh(x, np.column_stack([np.arange(101), np.arange(1, 102)])), viscosity=0.05)
    np.testing.assert_allclose(field.values, viscous_interval(x, 0.05), atol=3e-4)


@pytest.mark.parametrize(("unit", "offset", "cost"), [(1e-6, 0, 1e-300), (1e6, 0, 1e200), (1, 1e6, 1)])
@pytest.mark.parametrize("name", ["gaussian_disk", "sphere_with_axis"])
def test_units_motions_and_numbering(name, unit, offset, cost):
    mesh = shape(CASES[name].shape.__name__, 0.16)
    density = 1 + mesh.points[:, 0] ** 2
    order = np.random.default_rng(0).permutation(len(mesh.points))
    points = Rotation.from_rotvec([0.3, 1, 2]).apply(np.pad(mesh.points, [(0, 0), (0, 1)])[:, :3])
    moved = md.Mesh(
        unit * points[order] + offset, [np.argsort(order)[block][:, ::-1] for block in mesh.cells]
    )
    values = solve(moved, cost * density[order]).values / cost / unit
    np.testing.assert_allclose(values, solve(mesh, density).values[order], atol=1e-6)


def test_a_tail_on_a_surface():
    """The way out of the curve leads through a single point of the surface."""
    square = shape("rectangle", 0.025)
    count, root = len(square.points), int(radius(square.points - [0.3, 0.5]).argmin())
    heights = np.linspace(0, 1, 41)[1:]
    points = np.r_[np.pad(square.points, [(0, 0), (0, 1)]), [[*square.points[root], z] for z in heights]]
    chain = [root, *range(count, count + 40)]
    mesh = md.Mesh(points, [square._topology.simplices[2], np.column_stack([chain[:-1], chain[1:]])])
    field = solve(mesh, boundary="x < 1e-9")
    np.testing.assert_allclose(field.values, points[:, 0] + points[:, 2], atol=0.03)


def test_unused_points_and_parts_without_a_boundary():
    disk = shape("disk", 0.16)
    count, cells = len(disk.points), disk._topology.simplices[2]
    mesh = md.Mesh(np.r_[disk.points, disk.points + 3, [[9, 9]]], np.r_[cells, cells + count])
    with pytest.warns(md.MeshDepthWarning) as caught:
        field = solve(mesh, boundary=np.flatnonzero(disk.boundary))
    assert len(caught) == 2
    np.testing.assert_allclose(field.values[:count], solve(disk).values, atol=1e-9)
    assert np.isinf(field.values[count:-1]).all()
    assert np.isnan(field.values[-1])


def test_no_cost_and_no_interior():
    assert not solve(shape("disk", 0.16), 0).values.any()
    with pytest.warns(md.MeshDepthWarning, match="no interior"):
        assert not solve(md.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]])).values.any()


def test_a_huge_viscosity_gives_the_poisson_solution():
    mesh = shape("disk", 0.08)
    field = solve(mesh, viscosity=1e8)
    np.testing.assert_allclose(1e8 * field.values, (1 - radius(mesh.points) ** 2) / 4, atol=1e-3)


def test_a_viscosity_that_the_mesh_cannot_resolve_is_raised_aloud():
    mesh = shape("disk", 0.08)
    with pytest.warns(md.MeshDepthWarning, match="too coarse for viscosity=1e-09"):
        field = solve(mesh, viscosity=1e-9)
    assert field.report["viscosity"] == pytest.approx(0.008, rel=0.05)
    assert mean_error(field, 1 - radius(mesh.points)) < 0.005


def test_failure_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(viscous, "_MOST_STEPS", 2)
    with pytest.raises(ConvergenceError, match=r"did not converge.*residual"):
        solve(shape("disk", 0.08), ROUGH["jump"][0])


@pytest.mark.parametrize(
    "changes", [{"_multigrid": None}, {"_factor": lambda entries, *pattern: entries.fill(np.nan)}]
)
def test_incomplete_factors_and_multigrid_agree_with_factoring(monkeypatch, changes):
    mesh = shape("disk", 0.04)
    factored = solve(mesh, "exp(x)").values
    for name, value in (changes | {"_LEAST_TO_ITERATE": 0, "_by_factoring": None}).items():
        monkeypatch.setattr(viscous_linear, name, value)
    np.testing.assert_allclose(solve(mesh, "exp(x)").values, factored, atol=1e-8)


@pytest.mark.filterwarnings("ignore::meshdepth.MeshDepthWarning")
def test_every_open_mesh_of_the_collection(test_data):
    with (test_data / "meshes" / "index.tsv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["max_distance"] != "closed"]
    assert rows
    for row in rows:
        mesh = md.read_mesh(test_data / "meshes" / row["file"])
        difference = md.method_difference(mesh, 1)
        assert difference.viscous.report["residual"] <= 1e-9, row["file"]
        assert (np.isfinite(difference.values) == np.isfinite(difference.marching.values)).all(), row["file"]
        # The methods agree to within a cell. Where it is cheap, see them close in under subdivision too.
        gap = error_norms(mesh, difference.values)["l1"]
        assert gap < float(row["mean_edge"]), row["file"]
        if mesh.dimension == 2:
            fine = subdivide(mesh)
            assert error_norms(fine, md.method_difference(fine, 1).values)["l1"] < 0.8 * gap, row["file"]
