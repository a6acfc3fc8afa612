import json

import pytest
from typer.testing import CliRunner

import meshdepth as md
from meshdepth.cli import app
from meshdepth.io.write import save_mesh
from tests.studies.test_convergence import untimed, with_lambdas


def converge(*arguments):
    return CliRunner().invoke(app, ["converge", *map(str, arguments)])


def errors_of(result):
    assert result.exit_code == 0, result.output
    return [row["l1_error"] for row in json.loads(result.stdout)["rows"]]


def test_a_case_compares_all_methods(tmp_path):
    files = [tmp_path / name for name in ("a.csv", "a.json", "a.png")]
    result = converge("disk", "--sizes", 2, "-o", files[0], "-o", files[1], "--plot", files[2])
    assert result.exit_code == 0, result.output
    assert {"marching, order 1", "marching, order 2", "viscous"} <= set(result.stdout.splitlines())
    assert len(files[0].read_text().splitlines()) == 7
    assert json.loads(files[1].read_text())["orders"]["viscous"]["l1"] == pytest.approx(1, abs=0.1)
    assert files[2].read_bytes().startswith(b"\x89PNG")


def test_a_mesh_file_with_a_density_and_a_boundary(tmp_path):
    save_mesh(md.shapes.rectangle(size=0.25), tmp_path / "plate.vtu")
    problem = ["--density", "exp(x)", "--boundary", "x < 1e-9", "--order", 1, "--sizes", 3, "--json"]
    true = errors_of(converge(tmp_path / "plate.vtu", *problem, "--exact", "exp(x) - 1"))
    assert true[-1] < 0.3 * true[0]
    assert errors_of(converge(tmp_path / "plate.vtu", *problem)) == pytest.approx(true, rel=0.5)


def test_a_failed_level_keeps_the_table_and_fails_the_command(tmp_path):
    result = converge("disk", "--sizes", "0.2,0.1,1e-7", "-o", tmp_path / "a.csv")
    assert result.exit_code == 1
    assert "size 1e-07 failed" in result.stderr
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 7


def test_jobs_equal_serial():
    assert errors_of(converge("interval", "--json", "--jobs", 2)) == errors_of(converge("interval", "--json"))


def test_dask_cluster_equals_serial():
    distributed = pytest.importorskip("distributed")
    # Even with no dashboard, the scheduler would take port 8787 for its status routes.
    private = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", **private) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert untimed(with_lambdas(client.get_executor())) == untimed(with_lambdas(None))
        arguments = "disk", "--sizes", "0.2,0.1", "--json"
        remote = converge(*arguments, "--scheduler", cluster.scheduler_address)
        assert errors_of(remote) == errors_of(converge(*arguments))
        with pytest.warns(md.MeshDepthWarning, match="size 1e-07 failed"):
            assert len(md.convergence("disk", [0.2, 1e-7], executor=client).rows) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["dsik"], "The cases are"),
        (["disk", "--sizes", "fine"], "--sizes is"),
        (["disk", "-o", "a.txt"], ".csv"),
        (["disk", "--plot", "a.html"], ".png"),
        (["disk", "--weld"], "mesh file"),
        (["disk", "--exact", "1 -"], "formula"),
    ],
)
def test_mistakes(arguments, message):
    result = converge(*arguments)
    assert result.exit_code == 1
    assert message in result.stderr


def test_an_example_works_by_name():
    assert len(errors_of(converge("two_materials", "--sizes", "0.4,0.2,0.1", "--order", 2, "--json"))) == 3
