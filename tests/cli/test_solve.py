import json
import math
from pathlib import Path

import meshio
import numpy as np
import pytest

import meshdepth as md
from meshdepth.errors import DependencyError
from meshdepth.studies.cases import CASES

MESHES = Path(__file__).parents[2] / "meshes"
PLATE = MESHES / "two_materials.msh"


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_json_is_all_of_standard_output_and_agrees_with_the_file(run):
    summary = strict_json(run("solve", "disk", "--size", 0.1, "-o", "out.vtu", "--json").stdout)
    saved = meshio.read("out.vtu")
    assert summary["points"] == len(saved.points)
    assert summary["cells"] == len(saved.cells_dict["triangle"])
    assert saved.point_data["depth"].max() <= summary["max_depth"] == pytest.approx(1 / math.pi, rel=0.01)
    assert [math.hypot(*center["point"]) < 0.1 for center in summary["centers"]] == [True]


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--density 3", 1.5),
        ("--density 4 --alpha 1/2", 1),
        ("--density 2*x --boundary left", 1),
        ("--density 1 --boundary left,x>0.49", 0.25),
        ("--density 1 --order 1", 0.5),
        ("--density 1 --method viscous --viscosity 0.1", 0.5 - 0.1 * (1 - math.exp(-5))),
    ],
)
def test_flags_reach_the_solver(run, flags, expected):
    result = run("solve", "interval", "--size", 0.0125, "--json", *flags.split())
    assert strict_json(result.stdout)["max_depth"] == pytest.approx(expected, rel=0.01)


def test_the_default_density_is_not_mistaken_for_a_distance(run):
    assert "uniform, 0.5; for the distance, add --density 1" in run("solve", PLATE).stdout


def test_a_skin_is_not_mistaken_for_a_solid(run):
    Path("skin.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n")
    assert "not through its inside" in run("solve", "skin.obj", "--boundary", "z > 0.5").stdout


def test_a_wall_of_one_cell_is_reported(run):
    # A block with an area of 4, and an arm of the same area that is one cell wide.
    squares = [(x, y) for x in range(6) for y in range(2) if x < 2 or y == 0]
    vertices = [f"v {x + i} {y + j} 0\n" for x, y in squares for i, j in [(0, 0), (1, 0), (1, 1), (0, 1)]]
    faces = [f"f {n} {n + 1} {n + 2} {n + 3}\n" for n in range(1, len(vertices), 4)]
    Path("arm.obj").write_text("".join(vertices + faces))
    assert "only one cell thick" in run("solve", "arm.obj").stderr
    assert "one cell thick" not in run("solve", PLATE, "--boundary", "x < 1").stderr
    assert "warning" not in run("solve", "arm.obj", "--boundary", "y == 0").stderr


def test_density_per_group(run):
    run("solve", PLATE, "--density", "matrix=1", "--density", "2=0", "--boundary", "11", "-o", "out.vtu")
    # Free passage through the inclusion saves its diameter.
    assert md.load("out.vtu")([[2, 0.5]]) == pytest.approx(1.4, rel=0.02)


def test_named_face_of_a_step_part(run):
    result = run(
        "solve", MESHES / "bracket.step", "--size", 3, "--density", 1, "--boundary", "mount", "--json"
    )
    assert strict_json(result.stdout)["max_depth"] == pytest.approx(40.7, rel=0.02)


def test_summary_level_sets_and_picture(run):
    flags = "--size 0.1 --density 1 --level-sets rings.vtu --levels 0.25,0.5 --plot disk.png"
    lines = run("solve", "disk", *flags.split()).stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["mesh", "boundary", "method", "max", "center"] + [
        "wrote"
    ] * 2
    rings = meshio.read("rings.vtu")
    assert set(rings.point_data["depth"]) == {0.25, 0.5}
    np.testing.assert_allclose(np.linalg.norm(rings.points, axis=1), 1 - rings.point_data["depth"], atol=0.01)
    assert Path("disk.png").read_bytes().startswith(b"\x89PNG")


def test_weld_flag_and_warnings_as_lines(run):
    disk = md.shapes.disk(0.3)
    meshio.Mesh(np.pad(disk.points, [(0, 0), (0, 1)]), [("triangle", disk.cells[0])]).write("disk.off")
    soup = meshio.read("disk.off").points[disk.cells[0]].reshape(-1, 3)
    meshio.Mesh(soup, [("triangle", np.arange(len(soup)).reshape(-1, 3))]).write("soup.off")
    assert strict_json(run("solve", "soup.off", "--density", 1, "--json").stdout)["max_depth"] > 0.8
    loose = run("solve", "soup.off", "--no-weld", "--json")
    assert strict_json(loose.stdout)["max_depth"] < 0.15  # the inradius of a loose triangle
    assert loose.stderr.startswith("warning: The mesh has no interior vertex")
    assert loose.stderr.count("\n") == 1


def test_a_failed_picture_leaves_the_result(run, monkeypatch):
    def fail(*arguments, **options):
        print("stray output of a library")
        raise DependencyError("No OpenGL.")

    monkeypatch.setattr(md.DepthField, "plot", fail)
    result = run("solve", PLATE, "-o", "out.vtu", "--plot", "out.png", "--json", status=1)
    assert strict_json(result.stdout)["files"] == ["out.vtu"]
    assert md.load("out.vtu").max_depth > 0
    assert "error: No OpenGL." in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("disk -o out.stl", "cannot hold the depth"),
        ("disk -o missing/out.vtu", "does not exist"),
        ("disk --plot out.bmp", "suffix"),
        ("disk --level-sets missing/out.vtu", "does not exist"),
        ("disk -o a.vtu --level-sets a.vtu", "its own file"),
        ("ball --size 0.5 -o out.ply", "tetrahedra"),
        ("disk --levels 3", "no effect"),
        ("disk --cmap magma", "--cmap has no effect"),
        ("disk -o out.png", "--plot"),
        ("disk --marks a.vtp", "nothing to save"),
        ("disk --region 50", "such as 0.5"),
        ("disk --path 0", "shape (q, 2)"),
        ("disk --source 0,0 --source 1", "--source is '1'"),
        ("disk --thickness", "--solid"),
        ("disk --plot a.png --cmap virdis", "'viridis'"),
        ("disk --plot a.png --cut x", "has no cut"),
        ("ball --size 0.5 --plot a.png --camera up", "camera is 'up'"),
        ("disk --levels a --plot a.png", "--levels is 'a'"),
        ("disk --view sideways --plot a.png", "sideways"),
        ("hemisphere --size 0.5 --plot a.pdf", ".png"),
        ("disk --size 1e-7", "MESHDEPTH_MAX_VERTICES"),
        ("disc", "The shapes are annulus"),
        ("missing.msh", "missing.msh"),
    ],
)
def test_refused_before_solving(run, monkeypatch, arguments, message):
    monkeypatch.setattr("meshdepth.solve.depth", lambda *_, **__: pytest.fail("solved"))
    result = run("solve", *arguments.split(), "--json", status=1)
    assert result.stdout == ""
    assert result.stderr.startswith("error: ")
    assert message in result.stderr
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--density", "9**9**9**9", "too large"),
        ("--boundary", "[red]x[/red]", "'[red]x[/red]'"),
        ("--boundary", "top", "'left' (11)"),
        ("--method", "fast", "'marching' or 'viscous'"),
        ("--alpha", "big", "'big'"),
    ],
)
def test_mistakes_get_a_message(run, flag, value, message):
    assert message in run("solve", PLATE, flag, value, status=1).stderr


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--source 0.3", 0.7),
        ("--source 0.21 --source 0.9", 0.345),
        ("--source 0 --source 1 --start 0,0.5", 0.75),
        ("--start 0.25", 0.75),
        ("--start 0.5*x", 0.75),
        ("--metric 9", 1.5),
        ("--boundary [0]", 1),
    ],
)
def test_sources_starts_and_metrics_reach_the_solver(run, flags, expected):
    result = run("solve", "interval", "--size", 0.0125, "--density", 1, "--json", *flags.split())
    assert strict_json(result.stdout)["max_depth"] == pytest.approx(expected, rel=0.01)


def test_a_limit_leaves_the_rest_unsolved_without_a_warning(run):
    result = run("solve", "interval", "--size", 0.1, "--density", 1, "--limit", 0.25, "--json")
    assert strict_json(result.stdout)["unreachable_points"] == 5
    assert "warning" not in result.stderr


def test_a_point_index_is_not_a_groups_number(run):
    def boundary(*texts):
        run("solve", PLATE, "-o", "out.vtu", *(f"--boundary={text}" for text in texts))
        return set(np.flatnonzero(md.load("out.vtu").boundary))

    left = set(np.flatnonzero(md.read_mesh(PLATE).points[:, 0] == 0))
    assert boundary("11") == left
    assert boundary("[11]") == {11}
    assert boundary("[11, 40],11", "[50]") == left | {11, 40, 50}
    assert "write [7]" in run("solve", PLATE, "--boundary", 7, status=1).stderr


@pytest.mark.parametrize("name", CASES)
def test_each_case_of_converge_is_an_input(run, name):
    case = CASES[name]
    run("solve", name, "--size", case.coarsest_size, "-o", "out.vtu")
    field = md.load("out.vtu")
    if name not in md.shapes.__all__:  # A shape has the default density.
        assert field.values == pytest.approx(case.exact(field.mesh.points), abs=0.03 * field.max_depth)
    assert field.mesh.dimension == case.dimension


def test_marks_are_listed_drawn_and_saved(run):
    flags = "--size 0.05 --density 1 --centers --region 0.25 --region 0.64 --path -0.3,0.4 --marks marks.vtu"
    look = "--plot disk.svg --cmap magma --edges --title $5_a_disk$"
    summary = strict_json(run("solve", "disk", "--json", *flags.split(), *look.split()).stdout)
    assert [region["level"] for region in summary["regions"]] == pytest.approx([0.5, 0.2], abs=0.01)
    assert summary["paths"][0][-1] == pytest.approx([-0.6, 0.8], abs=0.03)
    saved = meshio.read("marks.vtu").point_data
    assert [saved[kind].max() for kind in ("center", "region", "path")] == [1, 2, 1]
    chart = Path("disk.svg").read_text(encoding="utf-8")
    assert all(f"<!-- {text} -->" in chart for text in ("center", "25% region", "path", "$5_a_disk$"))


def test_the_thickness_of_a_part_is_a_length_in_its_unit(run):
    lines = run("solve", MESHES / "bracket.step", "--size", 3, "--thickness", "-o", "out.vtu").stdout
    assert "size 3 mm" in lines
    assert "thickness  " in lines
    assert np.nanmax(meshio.read("out.vtu").point_data["thickness"]) == pytest.approx(8, rel=0.02)


def test_observations_give_the_density_and_a_map(run):
    box = [[[10, 40], [20, 40], [20, 50], [10, 50], [10, 40]]]
    Path("land.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": box}))
    places = np.random.default_rng(0).normal([46, 13], 0.7, (500, 2))
    np.savetxt("seen.csv", places, delimiter=",", header="lat,lon", comments="")
    flags = (
        "--size 40 --data seen.csv --centers --region 0.5 --path 14,45 -o marks.geojson --plot map.svg --json"
    )
    summary = strict_json(run("solve", "land.geojson", *flags.split()).stdout)
    assert [center["point"] for center in summary["centers"]] == [pytest.approx([13, 46], abs=0.3)]
    assert summary["paths"][0][0] == pytest.approx([14, 45], abs=1e-3)
    assert len(json.loads(Path("marks.geojson").read_text())["features"]) == 3
    assert "<!-- observation -->" in Path("map.svg").read_text(encoding="utf-8")


def test_a_tolerance_is_met_and_its_estimate_is_printed(run):
    lines = run("solve", "curved_rays", "--size", 0.3, "--tolerance", 3e-3, "-o", "out.vtu").stdout
    field = md.load("out.vtu")
    assert f"error      estimated at {field.report['error']:.2g}" in lines
    assert field.values == pytest.approx(
        CASES["curved_rays"].exact(field.mesh.points), abs=3e-3 * field.max_depth
    )


def test_a_closed_surface_is_filled(run):
    Path("skin.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 2 3 4\nf 1 4 3\n")
    summary = strict_json(run("solve", "skin.obj", "--solid", "--size", 0.2, "--density", 1, "--json").stdout)
    assert summary["max_depth"] == pytest.approx(1 / (3 + math.sqrt(3)), rel=0.02)
