import json

import pytest
from typer.testing import CliRunner

from meshdepth.cli import app
from tests.io.samples import write_cube

# A loose pair of triangles, a repeat, a fin on their shared edge, a flat and a collapsed cell, a spare point.
FLAWED = (
    "".join(
        f"v {point}\n"
        for point in ["0 0 0", "1 0 0", "0 1 0", "1 0 0", "1 1 0", "0 1 0", "0 0 1", "2 0 0", "7 7 7"]
    )
    + "g [bold]\x1b[2J\nf 1 2 3\nf 4 5 6\nf 3 1 2\nf 2 3 7\nf 1 2 8\nf 1 1 2\n"
)


def info(*arguments):
    result = CliRunner().invoke(app, ["info", *map(str, arguments)])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in arguments else result.stdout


def test_a_sound_mesh(tmp_path):
    path = write_cube(tmp_path / "cube.msh", "hexahedron")
    found = info(path, "--json")
    assert (found["points"], found["cells"], found["tag_cells"]) == (64, 162, 36)
    assert (found["boundary_points"], found["boundary_facets"], found["components"]) == (56, 108, 1)
    assert found["groups"]["top"] == {"number": 8, "cell_types": {"triangles": 18}, "points": 16}
    assert not any(found["defects"].values())
    text = info(path)
    assert "top (number 8): 18 triangles on 16 points" in text
    assert "Split 27 hexahedra" in text


def test_groups_say_where_they_lie_without_rounding_noise(tmp_path):
    (tmp_path / "a.obj").write_text("v -2e-15 0 0\nv 4 0 0\nv 0 3 0\nv 0 0 2.5\ng a\nf 1 2 3\ng b\nf 1 3 4\n")
    text = info(tmp_path / "a.obj")
    assert "bounds      x 0 to 4, y 0 to 3, z 0 to 2.5\n" in text
    assert "3 points; x = 0, y 0 to 3, z 0 to 2.5\n" in text


def test_defects_and_repairs(tmp_path):
    (tmp_path / "a.obj").write_text(FLAWED)
    found = info(tmp_path / "a.obj", "--json")
    assert found["defects"] == dict.fromkeys(found["defects"], 1) | {"coincident_points": 0, "seam_facets": 0}
    assert found["repairs"] == ["Welded 2 points to others in the same place."]
    apart = info(tmp_path / "a.obj", "--no-weld", "--json")
    assert (apart["defects"]["coincident_points"], apart["components"], apart["repairs"]) == (2, 2, [])
    text = info(tmp_path / "a.obj")
    assert r"[bold]\x1b[2J" in text
    assert "no interior vertex" in text


def test_a_regular_closed_surface(tmp_path):
    vertices = "1 1 1 0 1 0\n1 -1 -1 0 0 0\n-1 1 -1 0 0 0\n-1 -1 1 0 0 0\n".replace("\n", "\nv ")[:-2]
    (tmp_path / "a.obj").write_text(f"v {vertices}f 1 2 3\nf 1 3 4\nf 1 4 2\nf 2 4 3\n")
    found = info(tmp_path / "a.obj", "--json")
    assert (found["quality"]["min"], found["closed_components"]) == (pytest.approx(1), 1)
    assert found["point_fields"]["color"] == {"type": "float64", "components": 3, "min": 0, "max": 1}
    assert "the mesh is closed" in info(tmp_path / "a.obj")
