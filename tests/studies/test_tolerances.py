import json

import pytest
from matplotlib.figure import Figure

import meshdepth as md
from tests.cli.test_converge import converge


def test_each_tolerance_is_met_beside_uniform_refinement():
    study = md.convergence("gaussian_disk", [0.3, 0.15], tolerances=[1e-3, 1e-2])
    adapted = [row for row in study.rows if row["method"] == "adapted"]
    assert [row["tolerance"] for row in adapted] == [1e-2, 1e-3]
    assert all(row["anywhere_error"] < 1.5 * row["tolerance"] * row["max_depth"] for row in adapted)
    assert 0.9 < study.orders["uniform"]["anywhere"] < 2.5
    axes = study.plot(ax=Figure().add_subplot())
    assert axes.get_xlabel() == "vertices"
    assert [line.get_label().split()[0] for line in axes.lines] == ["adapted", "uniform"]


def test_the_command_estimates_the_errors_of_another_problem(tmp_path):
    options = ["--density", "where(x < 0.3, 3, 1)", "--tolerances", "3e-2,1e-2", "-o", tmp_path / "a.json"]
    result = converge("square", *options)
    assert result.exit_code == 0, result.output
    assert {"adapted", "uniform"} <= set(result.stdout.splitlines())
    study = json.loads((tmp_path / "a.json").read_text())
    assert study["estimated"]
    assert all(row["anywhere_error"] == row["estimate"] > 0 for row in study["rows"])


@pytest.mark.parametrize("tolerances", [[], 1e-3, "1e-3", [1e-2, 2]])
def test_bad_tolerances(tolerances):
    with pytest.raises(md.MeshDepthError, match="tolerance"):
        md.convergence("disk", tolerances=tolerances)
