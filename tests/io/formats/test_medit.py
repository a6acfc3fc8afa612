import struct

import meshio
import pytest

import meshdepth as md
from tests.io.samples import SQUARES, assert_fills_unit_box, at_height, points_of, read_text, write_cube


@pytest.mark.parametrize(("cells", "order"), [("tetra", 1), ("tetra", 2), ("hexahedron", 1)])
def test_files_of_gmsh(tmp_path, cells, order):
    mesh = md.read_mesh(write_cube(tmp_path / "cube.mesh", cells, order, SaveElementTagType=2))
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "8") == at_height(mesh, 1)


def test_binary(tmp_path):
    meshio.read(write_cube(tmp_path / "cube.mesh", "hexahedron", SaveElementTagType=2)).write(
        tmp_path / "cube.meshb"
    )
    mesh = md.read_mesh(tmp_path / "cube.meshb")
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "7") == at_height(mesh, 0)


def test_a_missing_end_matters_only_after_a_bare_keyword(tmp_path):
    assert_fills_unit_box(read_text(tmp_path, "open.mesh", SQUARES["square.mesh"].replace("End", "")), 2)
    with pytest.warns(md.MeshDepthWarning, match="cut short"):
        read_text(tmp_path, "open.mesh", SQUARES["square.mesh"].replace("End", "Tetrah"))


def test_second_order_bricks_in_a_binary_file(tmp_path):
    brick = meshio.read(write_cube(tmp_path / "cube.msh", "hexahedron", 2))
    points, cells = brick.points, brick.cells_dict["hexahedron27"]
    words = [struct.pack("<5i", 1, 2, 3, 0, 3), struct.pack("<3i", 4, 0, len(points))]
    words += [struct.pack("<3di", *point, 0) for point in points]
    words += [struct.pack("<3i", 33, 0, len(cells)), *(struct.pack("<28i", *cell + 1, 0) for cell in cells)]
    (tmp_path / "a.meshb").write_bytes(b"".join([*words, struct.pack("<2i", 54, 0)]))
    assert_fills_unit_box(md.read_mesh(tmp_path / "a.meshb"))
