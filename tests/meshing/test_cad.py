import math
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from meshdepth.errors import FileError, LimitError, MeshDepthWarning, MeshError
from meshdepth.mesh.groups import find_group, group_points
from meshdepth.meshing.cad.read import mesh_cad
from meshdepth.meshing.session import gmsh_model

MESHES = Path(__file__).parents[2] / "meshes"
CAD = Path(os.environ.get("MESHDEPTH_TEST_DATA", "missing"), "cad")
SQUARE = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1};\n'
CUBE = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1};\n'


@pytest.fixture
def script(tmp_path):
    def write(text, name="model.geo"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def export(path, draw):
    with gmsh_model() as gmsh:
        draw(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    return path


def points_of(mesh, key):
    return mesh.points[group_points(mesh, find_group(mesh, key))]


def test_saddle_lies_on_its_graph_and_names_its_boundary(capfd):
    mesh = mesh_cad(MESHES / "saddle.geo", 0.1)
    x, y, z = mesh.points.T
    np.testing.assert_allclose(z, (x**2 - y**2) / 2, atol=1e-6)
    np.testing.assert_allclose(np.hypot(*points_of(mesh, "rim")[:, :2].T), 1, atol=1e-6)
    assert len(points_of(mesh, "rim")) + len(points_of(mesh, "window")) == mesh.boundary.sum()
    assert capfd.readouterr() == ("", "")


def test_physical_groups_keep_their_names_and_numbers():
    mesh = mesh_cad(MESHES / "two_materials.geo")
    numbers = {name: group.number for name, group in mesh.groups.items()}
    assert numbers == {"matrix": 1, "inclusion": 2, "left": 11, "right": 12}
    assert np.linalg.norm(points_of(mesh, "inclusion") - (0.6, 0.5, 0), axis=1).max() == pytest.approx(0.3)
    assert points_of(mesh, 12)[:, 0] == pytest.approx(2)


def test_a_named_edge_alone_does_not_drop_the_surface(script):
    # The last line has no line break, which gmsh by itself would cut short.
    mesh = mesh_cad(script(SQUARE + "Point(9) = {5, 5, 0}; Physical Curve(7) = {1};"))
    assert mesh.measure == pytest.approx(1)
    assert mesh.points.max() == pytest.approx(1)
    assert points_of(mesh, 7)[:, 1] == pytest.approx(0)


@pytest.mark.parametrize("setting", ["MeshSize{:} = 0.02;", "Mesh.MeshSizeMin = 0.5; Mesh 2;"])
def test_size_replaces_the_scripts_own(script, setting):
    assert mesh_cad(script(f"{SQUARE}{setting}\n"), 0.1).boundary.sum() == 40


@pytest.mark.parametrize(
    ("text", "boundary_points"),
    [
        (SQUARE + "Transfinite Curve{:} = 5; Recombine Surface{1}; Mesh.ElementOrder = 2;\n", 16),
        (
            CUBE + "Transfinite Curve{:} = 4; Transfinite Surface{:}; Transfinite Volume{1};"
            "Recombine Surface{:};\n",
            56,
        ),
    ],
)
def test_quads_and_hexahedra_become_simplices(script, text, boundary_points):
    mesh = mesh_cad(script(text + "Physical Surface(3) = {1};\n"))
    assert mesh.measure == pytest.approx(1)
    assert mesh.boundary.sum() == boundary_points
    assert len(points_of(mesh, 3)) >= 16


def test_step_faces_by_name_and_by_number(tmp_path):
    mesh = mesh_cad(shutil.copy(MESHES / "bracket.step", tmp_path / "pièce.STP"), 2.5)
    assert mesh.measure == pytest.approx(8 * (800 - 16 * math.pi), rel=0.01)
    assert points_of(mesh, "mount")[:, 0] == pytest.approx(0)
    assert np.hypot(*(points_of(mesh, "bore")[:, :2] - (28, 10)).T) == pytest.approx(4)
    assert points_of(mesh, "face_6")[:, 0] == pytest.approx(40)
    assert find_group(mesh, 1) is mesh.groups["mount"]


def test_touching_solids_are_joined_and_keep_their_face_names(tmp_path):
    path = export(tmp_path / "two.step", lambda occ: [occ.addBox(x, 0, 0, 1, 1, 1) for x in (0, 1)])
    before, last = path.read_text().rsplit("ADVANCED_FACE(''", 1)
    before = before.replace("ADVANCED_FACE(''", "ADVANCED_FACE('NONE'")
    path.write_text(before + "ADVANCED_FACE('l''\\X2\\00E9\\X0\\ta\nge'" + last)
    mesh = mesh_cad(path, 0.3)
    on_hull = (abs(mesh.points - (1, 0.5, 0.5)) > np.array([1, 0.5, 0.5]) - 1e-9).any(axis=1)
    assert np.array_equal(mesh.boundary, on_hull)
    assert points_of(mesh, "l'étage").min(axis=0) == pytest.approx([1, 0, 1])
    assert "NONE" not in mesh.groups


@pytest.mark.parametrize("step", [1, -1])
def test_every_face_name_survives_a_partial_contact(tmp_path, step):
    boxes = [(0, 0, 0, 4, 4, 4), (4, 1, 1, 6, 2, 2)][::step]
    path = export(tmp_path / "two.step", lambda occ: [occ.addBox(*box) for box in boxes])
    numbers = iter(range(12))
    path.write_text(re.sub(r"(?<=ADVANCED_FACE\()''", lambda _: f"'side{next(numbers)}'", path.read_text()))
    mesh = mesh_cad(path, 2)
    for number in range(12):
        box, axis, is_upper = np.array(boxes[number // 6]), number % 6 // 2, number % 2
        corners = np.array([box[:3], box[:3] + box[3:]])
        corners[:, axis] = corners[is_upper, axis]
        points = points_of(mesh, f"side{number}")
        np.testing.assert_allclose([points.min(axis=0), points.max(axis=0)], corners, atol=1e-9)


def test_a_moved_part_keeps_its_face_name(tmp_path):
    path = export(tmp_path / "two.step", lambda occ: [occ.addBox(x, 0, 0, 1, 1, 1) for x in (0, 3)])
    text = "ADVANCED_FACE('lid'".join(path.read_text().rsplit("ADVANCED_FACE(''", 1))
    placement = re.findall(r"ITEM_DEFINED_TRANSFORMATION\('','',#\d+,#(\d+)", text)[-1]
    origin = re.search(rf"#{placement} = AXIS2_PLACEMENT_3D\('',(#\d+)", text)[1] + " = CARTESIAN_POINT('',"
    path.write_text(text.replace(origin + "(0.,0.,0.)", origin + "(0.,0.,7.)"))
    assert points_of(mesh_cad(path, 1), "lid")[:, 2] == pytest.approx(8)


@pytest.mark.parametrize("suffix", [".iges", ".brep"])
def test_solids_with_a_cavity(tmp_path, suffix):
    def draw(occ):
        occ.cut([(3, occ.addBox(0, 0, 0, 3, 3, 3))], [(3, occ.addBox(1, 1, 1, 1, 1, 1))])
        occ.addCylinder(9, 0, 0, 0, 0, 1, 1)

    mesh = mesh_cad(export(tmp_path / f"part{suffix}", draw), 0.4)
    assert mesh.dimension == 3
    assert mesh.measure == pytest.approx(26 + math.pi, rel=0.005)


def test_open_iges_faces_are_sewn(tmp_path):
    path = export(tmp_path / "sheet.igs", lambda occ: [occ.addRectangle(x, 0, 0, 1, 1) for x in (0, 1)])
    assert mesh_cad(path, 0.25).boundary.sum() == 24


@pytest.mark.parametrize(
    ("text", "size"),
    [
        (CUBE, 1e-7),
        (SQUARE + "MeshSize{:} = 1e-7;\n", None),
        (SQUARE + "Mesh.MeshSizeFactor = 1e-6;\n", None),
        (SQUARE + 'Field[1] = MathEval; Field[1].F = "1e-6"; Background Field = 1;\n', 0.1),
    ],
)
def test_too_fine_a_script_is_refused(script, text, size):
    with pytest.raises(LimitError, match="vertices"):
        mesh_cad(script(text), size)


def test_a_tiny_size_at_one_point_is_not_refused(script):
    field = 'Field[1] = MathEval; Field[1].F = "1e-6 + 0.3 * Sqrt(x*x + y*y)"; Background Field = 1;\n'
    mesh = mesh_cad(script(SQUARE + field))
    assert np.sort(np.linalg.norm(mesh.points, axis=1))[1] < 1e-5


def test_too_fine_a_part_is_refused():
    with pytest.raises(LimitError, match="vertices"):
        mesh_cad(MESHES / "bracket.step", 1e-7)


@pytest.mark.parametrize(
    ("name", "opening"),
    [("a.step", ""), ("a.step", "/* */ ISO-10303-21;\n"), ("a.igs", ""), ("a.brep", ""), ("a.stl", "")],
)
def test_a_script_under_another_suffix_is_not_run(script, tmp_path, name, opening):
    marker = tmp_path / "ran.txt"
    with pytest.raises(FileError):
        mesh_cad(script(f'{opening}Printf("ran") > "{marker}";\n{SQUARE}// END-ISO-10303-21;\n', name))
    assert not marker.exists()


def test_option_files_beside_the_input_are_not_run(script, tmp_path):
    marker = tmp_path / "ran.txt"
    writes_marker = f'Printf("ran") > "{marker}";\n'
    for path in (script(SQUARE), Path(shutil.copy(MESHES / "bracket.step", tmp_path))):
        script(writes_marker, path.name + ".opt")
        mesh_cad(path, 10)
    assert not marker.exists()
    mesh_cad(script(writes_marker + SQUARE))
    assert marker.exists()


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("", FileError, "is empty"),
        (SQUARE + "Rectangle(2) = {oops};\n", FileError, "line 2"),
        ("Point(1) = {0, 0, 0};\n", MeshError, "no curve, surface or volume"),
        (SQUARE + "Exit;\n", MeshError, "Exit"),
    ],
)
def test_bad_script(script, text, error, message):
    with pytest.raises(error, match=message):
        mesh_cad(script(text))


@pytest.mark.parametrize("suffix", [".step", ".iges", ".brep"])
def test_truncated_part(tmp_path, suffix):
    path = export(tmp_path / f"part{suffix}", lambda occ: occ.addBox(0, 0, 0, 1, 1, 1))
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(FileError, match="not complete"):
        mesh_cad(path)


def test_a_question_in_a_script_gets_its_default(script):
    text = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, GetValue("Width?", 3), 1};\n'
    assert mesh_cad(script(text)).measure == pytest.approx(3)


@pytest.mark.skipif(not CAD.is_dir(), reason="needs MESHDEPTH_TEST_DATA")
def test_faces_that_cannot_be_joined_are_meshed_apart():
    with pytest.warns(MeshDepthWarning, match="without joining"):
        assert mesh_cad(CAD / "surf114.igs", 3).measure == pytest.approx(23771.4, rel=0.005)


def test_utf16_is_read_in_a_part_and_named_in_a_script(tmp_path):
    for name in ("bracket.step", "bracket.geo"):
        (tmp_path / name).write_text((MESHES / name).read_text(), encoding="utf-16")
    assert "mount" in mesh_cad(tmp_path / "bracket.step", 8).groups
    with pytest.raises(FileError, match="UTF-8"):
        mesh_cad(tmp_path / "bracket.geo")
