from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.errors import FileError
from meshdepth.io import manifest
from meshdepth.io.write import save_mesh
from meshdepth.mesh.metric import Metric
from tests.io.samples import grid, points_of, read_text

STORED = Path(__file__).with_name("format_1.vtu")

# Two quads that meet only once welded, a triangle apart from them, and a point in no cell.
AWKWARD = (
    "".join(
        f"v {point} 0\n"
        for point in ["0 0", "1 0", "1 1", "0 1", "1 0", "2 0", "2 1", "1 1", "5 5", "6 5", "5 6", "9 9"]
    )
    + "g left\nf 1 2 3 4\ng right\nf 5 6 7 8\nf 9 10 11\ng inlet\nl 1 4\n"
)


def awkward_field(folder):
    mesh = read_text(folder, "awkward.obj", AWKWARD)
    mesh.point_data |= {"depth": np.arange(12), "input:depth": -np.arange(12.0), "density": np.ones((12, 2))}
    mesh.groups["inlet"] = replace(mesh.groups["inlet"], number=4)
    with pytest.warns(md.MeshDepthWarning):
        return md.depth(mesh, {"left": 2, "right": 3}, alpha=2, boundary="inlet")


def test_the_whole_field_comes_back(tmp_path):
    field = awkward_field(tmp_path)
    field = replace(
        field,
        _problem=replace(
            field._problem, metric=Metric.from_whitening(np.triu(np.arange(1.0, 10).reshape(3, 3)))
        ),
        report={"tail": np.inf},
    )
    field.save(tmp_path / "a.vtu")
    md.load(tmp_path / "a.vtu").save(tmp_path / "b.vtu")
    again = md.load(tmp_path / "b.vtu")

    def parts(field):
        mesh = field.mesh
        return [
            *(
                field.values,
                field.gradient,
                field.boundary,
                field._problem.metric.at_points,
                field.options,
                field.report,
            ),
            *(
                (function.at_points, function.at_corners)
                for function in (field._problem.density, field._problem.cost)
            ),
            *(mesh.points, mesh.cells, mesh.point_data, mesh.cell_data, vars(mesh._provenance)),
            {name: vars(group) for name, group in mesh.groups.items()},
        ]

    np.testing.assert_equal(parts(again), parts(field))
    assert again.boundary.dtype == bool


def test_a_flat_field_keeps_its_two_columns(tmp_path):
    field = md.depth(grid(9), "1 + x")
    field.save(tmp_path / "a.vtu")
    again = md.load(tmp_path / "a.vtu")
    assert np.array_equal(again.gradient, field.gradient)
    assert np.array_equal(again.path([0.4, 0.3]), field.path([0.4, 0.3]))
    assert again.region(mass=0.5).level == field.region(mass=0.5).level


def test_the_stored_file_of_version_1_still_opens():
    """It holds `awkward_field`. Never write it again: a change of the format gets a file of its own."""
    field = md.load(STORED)
    np.testing.assert_allclose(field.values, [0, 4, 4, 0, 4, 13, 13, 4, np.inf, np.inf, np.inf, np.nan])
    assert field.options["density"] == {"left": 2, "right": 3}
    assert field._problem.cost.on_cells(2)[:, 0].tolist() == [4, 4, 9, 9, 9]
    assert (field.mesh.groups["inlet"].number, points_of(field.mesh, "inlet")) == (4, [0, 3])
    assert field.mesh.point_data["depth"].tolist() == list(range(12))
    assert field.mesh._provenance.representatives[[4, 7]].tolist() == [1, 2]


def steered_field():
    """Every keyword of the problem at once, with an obstacle."""
    mesh = grid(5, point_data={"nearest": np.arange(25)})
    density = np.where(np.arange(32) == 12, np.inf, 2)
    metric = np.array([[2, 0.5], [0.5, 1]]) * np.linspace(1, 2, 32)[:, None, None]
    return md.depth(
        mesh, density, sources=[[0.1, 0.2], [0.9, 0.8]], start=[0, 0.25], limit=1.5, metric=metric
    )


def problem_parts(field):
    problem = field._problem
    functions = [(function.at_points, function.at_corners) for function in (problem.density, problem.cost)]
    return [
        functions,
        vars(problem.metric),
        problem.start,
        problem.sources,
        problem.source_starts,
        problem.limit,
    ]


def test_sources_and_the_rest_come_back(tmp_path):
    field = steered_field()
    field.save(tmp_path / "a.vtu")
    again = md.load(tmp_path / "a.vtu")
    np.testing.assert_equal(problem_parts(again), problem_parts(field))
    np.testing.assert_equal([again.values, again.nearest], [field.values, field.nearest])
    np.testing.assert_equal(again.mesh.point_data, field.mesh.point_data)
    assert np.array_equal(pv.read(tmp_path / "a.vtu")["nearest"], field.nearest)


def test_starts_on_the_boundary_and_a_metric_per_point_come_back(tmp_path):
    field = md.depth(grid(), 1, start="x / 4", metric=np.eye(2) * np.linspace(1, 2, 16)[:, None, None])
    field.save(tmp_path / "a.vtu")
    np.testing.assert_equal(problem_parts(md.load(tmp_path / "a.vtu")), problem_parts(field))


def test_the_stored_file_of_version_2_still_opens():
    """It holds `steered_field`."""
    field = md.load(STORED.with_name("format_2.vtu"))
    problem = field._problem
    np.testing.assert_allclose(problem.sources, [[0.1, 0.2], [0.9, 0.8]])
    assert (problem.source_starts.tolist(), problem.limit) == ([0, 0.25], 1.5)
    assert np.flatnonzero(np.isinf(problem.cost.on_cells(2)[:, 0])).tolist() == [12]
    assert problem.metric.at_cells[2][-1].tolist() == [[4, 1], [1, 2]]
    assert field.nearest[[0, 24]].tolist() == [0, 1]
    assert np.array_equal(field.values, pv.read(STORED.with_name("format_2.vtu"))["depth"])


def test_the_whitening_of_version_1_becomes_a_metric():
    """The file has the whitening [[2, 1], [0, 3]]."""
    field = md.load(STORED.with_name("format_1_whitened.vtu"))
    assert field._problem.metric.at_points.tolist() == [[4, 2], [2, 10]]


def test_new_files_have_the_arrays_of_the_stored_one(tmp_path):
    awkward_field(tmp_path).save(tmp_path / "a.vtu")
    assert sorted(pv.read(tmp_path / "a.vtu").array_names) == sorted(pv.read(STORED).array_names)


def test_a_newer_version_is_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(manifest, "FORMAT_VERSION", 3)
        md.depth(grid()).save(tmp_path / "a.vtu")
    with pytest.raises(FileError, match=r"version 3.*Upgrade"):
        md.load(tmp_path / "a.vtu")


def test_what_is_not_a_saved_field(tmp_path):
    md.depth(grid()).save(tmp_path / "a.vtu")
    saved = pv.read(tmp_path / "a.vtu")
    saved.extract_cells([0, 1]).save(tmp_path / "cut.vtu")
    saved.point_data.remove("density")
    saved.save(tmp_path / "less.vtu")
    save_mesh(grid(), tmp_path / "mesh.vtu")
    cases = {
        "cut.vtu": "changed",
        "less.vtu": "'density'",
        "mesh.vtu": "not a depth field",
        "a.msh": "read_mesh",
    }
    for name, message in cases.items():
        with pytest.raises(FileError, match=message):
            md.load(tmp_path / name)
