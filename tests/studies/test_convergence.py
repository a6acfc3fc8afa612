import csv
import json
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from matplotlib.figure import Figure

import meshdepth as md
from meshdepth.errors import BoundaryError, FileError, FormulaError, LimitError, OptionError
from meshdepth.studies.cases import CASES

METHODS = ["marching, order 1", "marching, order 2", "viscous"]
SIZES = [0.2, 0.1, 0.05]


@pytest.fixture(scope="module")
def disk_study():
    return md.convergence("disk", SIZES)


def untimed(study):
    return [{key: value for key, value in row.items() if key != "seconds"} for row in study.rows]


def test_orders_of_the_three_methods(disk_study):
    assert [row["method"] for row in disk_study.rows] == np.repeat(METHODS, 3).tolist()
    assert [disk_study.orders[method]["l1"] for method in METHODS] == pytest.approx([1, 2, 1], abs=0.25)
    assert not disk_study.estimated
    assert not disk_study.failures


def test_norms_are_weighted_by_measure():
    def graded(size):
        x = np.linspace(0, 1, round(1 / size) + 1)[:, None] ** 3
        return md.Mesh(x, np.arange(len(x) - 1)[:, None] + [0, 1])

    # The depth is x, so the error against a false solution 2x is x.
    study = md.convergence(graded, [0.01, 0.005], exact="2*x", density=1, boundary="x <= 0", order=1)
    finest = study.rows[-1]
    assert (finest["h"], finest["vertices"]) == (pytest.approx(0.005), 201)
    errors = [finest[f"{norm}_error"] for norm in ("l1", "l2", "max")]
    assert errors == pytest.approx([1 / 2, 3**-0.5, 1], rel=1e-3)
    assert finest["l1_order"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("name", CASES)
def test_estimates_are_near_the_true_errors(name):
    case = CASES[name]
    # The mesh must resolve the axis's overhang of 0.1 before there is an order to estimate.
    # On the square, only the few vertices beside a ridge have any error.
    finer = dict.fromkeys(["sphere_with_axis", "square"], (1, 0.5, 0.25))
    shares = (finer | {"ball": (1.6, 1, 0.63)}).get(name, (2, 1, 0.5))
    sizes = [share * case.coarsest_size for share in shares]
    meshes = {size: case.shape(size=size) for size in sizes}
    true, estimated = (
        md.convergence(meshes.get, sizes, exact=e, density=case.density) for e in (case.exact, None)
    )
    assert estimated.estimated
    for row, guess in zip(true.rows, estimated.rows, strict=True):
        if row["l1_error"] > 1e-12:
            assert 1 / 3 < guess["l1_error"] / row["l1_error"] < 3, row
        else:  # Marching is exact for plane fronts.
            assert guess["l1_error"] < 1e-6, row
    assert true.rows[5]["l1_error"] < 0.01 * true.rows[5]["max_depth"]  # So the closed form is right.
    assert estimated.orders["viscous"]["l1"] == pytest.approx(true.orders["viscous"]["l1"], abs=0.45)


def test_changes_that_do_not_fall_show_no_order():
    study = md.convergence(md.shapes.disk, SIZES, density="exp(-2 * r^2) + x^2", order=1)
    fit = next(line for line in str(study).splitlines() if "fit" in line).split()
    assert (float(fit[1]), fit[3]) == (pytest.approx(1, abs=0.25), "?")
    assert "Add a finer level" in str(study)
    legend = study.plot(ax=Figure().add_subplot(), norm="max").get_legend()
    assert "order unclear" in legend.get_texts()[0].get_text()


def test_an_exact_solution_of_another_problem_is_pointed_out(disk_study):
    assert "hardly fall" in str(md.convergence(md.shapes.disk, SIZES[:2], exact="1 - r", order=1))
    assert "hardly fall" not in str(disk_study)


def test_levels_that_are_alike_do_not_pass_for_convergence():
    with pytest.raises(OptionError, match="no finer"):
        md.convergence(md.shapes.disk, [10, 20, 40], order=1)
    with pytest.warns(md.MeshDepthWarning, match="so alike"):
        md.convergence(md.shapes.interval, [0.02, 0.019], order=1)


def test_a_case_with_another_problem_loses_its_exact_solution():
    for change in {"density": "1 + x"}, {"alpha": 2}, {"boundary": "left"}:
        assert md.convergence("interval", 2, order=1, **change).estimated
    assert not md.convergence("interval", 2, order=1, alpha=1.0, density=None).estimated


def test_shapes_by_function_and_by_name():
    by_function = md.convergence(md.shapes.polygon, SIZES[:2], order=2)
    assert untimed(by_function) == untimed(md.convergence("polygon", SIZES[:2], order=2))
    assert [row["size"] for row in md.convergence(md.shapes.interval, order=1).rows] == [
        0.033,
        0.0165,
        0.00825,
        0.00413,
    ]


def test_a_cad_file(tmp_path):
    path = tmp_path / "plate.geo"
    path.write_text('SetFactory("OpenCASCADE");\nDisk(1) = {0, 0, 0, 1};\n')
    study = md.convergence(path, SIZES[:2], exact="1 - r", density=1, order=1)
    assert study.orders[METHODS[0]]["l1"] == pytest.approx(1, abs=0.25)


def test_a_mesh_is_subdivided_with_its_arrays():
    mesh = md.shapes.rectangle(size=0.25)
    x = mesh.points[:, 0]
    options = {"density": 1 + x, "boundary": x == 0, "method": "viscous"}
    study = md.convergence(mesh, 3, exact="x + x**2 / 2", **options)
    assert [row["h"] / study.rows[0]["h"] for row in study.rows] == pytest.approx([1, 0.5, 0.25])
    assert study.orders["viscous"]["l1"] > 0.8
    per_cell = np.full(len(mesh._topology.simplices[2]), 2.0)
    study = md.convergence(mesh, [0.25, 0.06], exact="2 * x", density=per_cell, boundary="left", order=2)
    assert study.rows[-1]["h"] < 0.07
    assert study.rows[-1]["max_error"] < 1e-9
    assert not mesh.point_data


def test_table_and_files(disk_study, tmp_path):
    finest = disk_study.rows[-1]
    assert f"{finest['vertices']:,}  {finest['l1_error']:.2e}   {finest['l1_order']:.2f}" in str(disk_study)
    disk_study.save(tmp_path / "a.json")
    assert json.loads((tmp_path / "a.json").read_text())["rows"] == disk_study.rows
    disk_study.save(tmp_path / "a.CSV")
    with (tmp_path / "a.CSV").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["max_error"]) for row in rows] == [row["max_error"] for row in disk_study.rows]
    assert rows[0]["l1_order"] == ""
    with pytest.raises(FileError, match=r"\.csv, \.json"):
        disk_study.save(tmp_path / "a.pvd")


def test_plot_has_the_errors_and_slope_guides(disk_study):
    ax = disk_study.plot(ax=Figure().add_subplot(), norm="l2")
    *curves, first, second = ax.lines
    assert np.concatenate([line.get_ydata() for line in curves]).tolist() == [
        r["l2_error"] for r in disk_study.rows
    ]
    slopes = [np.polyfit(*np.log(line.get_data()), 1)[0] for line in (first, second)]
    assert slopes == pytest.approx([1, 2])
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_plot_of_exact_methods(tmp_path):
    ax = md.convergence("interval", method="marching").plot(tmp_path / "exact.png")
    assert all("(exact)" in text.get_text() for text in ax.get_legend().get_texts())


def with_lambdas(executor, exact=None):
    return md.convergence(
        lambda size: md.shapes.disk(size=size),
        SIZES,
        exact=exact,
        executor=executor,
        density=lambda p: 2 + p[:, 0],
    )


def test_process_pool_equals_serial_and_survives_a_crash():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert untimed(with_lambdas(pool)) == untimed(with_lambdas(None))
        with pytest.warns(md.MeshDepthWarning, match="size 0.05 failed: BrokenProcessPool"):
            study = md.convergence(
                lambda h: md.shapes.disk(h) if h > 0.05 else os._exit(1), SIZES, executor=pool
            )
    assert {row["size"] for row in study.rows} == {0.2, 0.1}


def test_threads_equal_serial(disk_study):
    with ThreadPoolExecutor(2) as pool:
        assert untimed(md.convergence("disk", SIZES, executor=pool)) == untimed(disk_study)


def test_a_failed_level_is_named_and_the_rest_are_kept(disk_study):
    def make_mesh(size):
        if size == 0.15:
            raise RuntimeError("no license")
        return md.shapes.disk(size=size)

    with pytest.warns(md.MeshDepthWarning, match="no license"):
        study = md.convergence(make_mesh, [0.15, *SIZES], exact=CASES["disk"].exact, density=1)
    assert study.failures == ["The level of size 0.15 failed: RuntimeError: no license"]
    assert study.failures[0] in str(study)
    assert untimed(study) == untimed(disk_study)


def test_a_failed_method_leaves_the_others(monkeypatch):
    md.convergence("disk", SIZES[:2], method="viscous")
    monkeypatch.setattr("meshdepth.solvers.viscous.solve._MOST_STEPS", 1)
    with pytest.warns(md.MeshDepthWarning, match="failed with 'viscous': Newton"):
        assert list(md.convergence("disk", SIZES[:2]).orders) == METHODS[:2]


@pytest.mark.parametrize(
    ("source", "sizes", "options", "error", "message"),
    [
        ("dsik", None, {}, FileError, "gaussian_disk"),
        ("interval", [0.1], {}, OptionError, "at least two"),
        ("interval", [0.1, 0.1], {}, OptionError, "all different"),
        ("interval", [0.1, -1], {}, OptionError, "positive"),
        ("interval", 0.1, {}, OptionError, "a list"),
        ("interval", 1, {}, OptionError, "number of levels"),
        (lambda h: None, None, {}, OptionError, "Give the sizes"),
        ("interval", 2, {"densty": 1}, OptionError, "densty"),
        ("interval", 2, {"method": "fast"}, OptionError, "fast"),
        ("interval", 2, {"density": np.ones(21)}, OptionError, "one mesh only"),
        ("interval", 2, {"density": "1 +"}, FormulaError, "formula"),
        ("interval", 2, {"boundary": "x > 9"}, BoundaryError, "empty"),
        ("interval", 2, {"exact": lambda p: p[:3]}, OptionError, "shape"),
        ("interval", 2, {"exact": lambda p: np.nan}, OptionError, "not finite"),
        ("interval", 2, {"executor": 4}, OptionError, "Executor"),
        (md.Mesh([[0], [1]], [[0, 1]]), [0.5, 0.45], {}, OptionError, "only halve"),
        (md.Mesh([[0], [1]], [[0, 1]]), [1, 1e-12], {}, LimitError, "Subdividing"),
    ],
)
def test_bad_input(source, sizes, options, error, message):
    with pytest.raises(error, match=message):
        md.convergence(source, sizes, **options)
