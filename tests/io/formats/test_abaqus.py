import numpy as np
import pytest

import meshdepth as md
from tests.io.samples import SQUARES, assert_fills_unit_box, at_height, points_of, read_text, write_cube

ASSEMBLY = """*Heading
** Two instances of one brick
*Part, name=Brick
*Node
10, 0., 0., 0.
20, 1., , 0.
30, 1., 1.
40, 0., 1., 0.
50, 0., 0., 1.
60, 1., 0., 1.
70, 1., 1., 1.
80, 0., 1., 1.D0
*Element, type=C3D8R
5, 10, 20, 30, 40,
** a comment inside
50, 60, 70, 80
*Nset, nset=Base, generate
10, 40, 10
*Elset, elset=All
5,
*End Part
*Assembly, name=Assembly
*Instance, name=A, part=Brick
*End Instance
*Instance, name=B, part=brick
2., 0., 0.
0., 0., 0., 0., 0., 1., 90.
*End Instance
*Nset, nset="Fixed, both"
a.base, B.Base
*Nset, nset=Tip, instance=B
70
*Surface, type=ELEMENT, name=Lid
B.All, S2
*End Assembly
*Step
*Node Output
U
"""


@pytest.mark.parametrize("cells", ["tetra", "hexahedron", "wedge"])
@pytest.mark.parametrize("order", [1, 2])
def test_decks_of_gmsh(tmp_path, cells, order):
    mesh = md.read_mesh(write_cube(tmp_path / "cube.inp", cells, order, SecondOrderIncomplete=1))
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "top") == at_height(mesh, 1)


def test_instances_are_placed_and_keep_their_sets(tmp_path):
    mesh = read_text(tmp_path, "assembly.inp", ASSEMBLY)
    assert mesh.measure == pytest.approx(2)
    assert set(mesh.groups) == {"A.Base", "A.All", "B.Base", "B.All", "Fixed, both", "Tip", "Lid"}
    assert np.allclose(mesh.points[points_of(mesh, "Tip")], [[-1, 3, 1]])
    assert points_of(mesh, "Fixed, both") == at_height(mesh, 0)
    assert points_of(mesh, "Lid") == [12, 13, 14, 15]
    assert points_of(mesh, "B.All") == list(range(8, 16))


def test_the_set_of_a_face_is_not_a_layer_thick(tmp_path):
    """Abaqus/CAE writes both kinds of set for a face, and reuses names between part and assembly."""
    text = ASSEMBLY[: ASSEMBLY.index("*Instance, name=B")]
    text += "*Nset, nset=All, instance=A\n50, 60, 70, 80\n*Elset, elset=All, instance=A\n5\n*End Assembly\n"
    mesh = read_text(tmp_path, "one.inp", text)
    assert set(mesh.groups) == {"Base", "A.All", "All", "All (cells)"}
    assert np.allclose(md.depth(mesh, 1, boundary="All").values, 1 - mesh.points[:, 2])


def test_includes_and_sets_of_sets(tmp_path):
    (tmp_path / "mesh.inp").write_text(SQUARES["square.inp"], encoding="utf-8")
    sets = "*ELSET,ELSET=odd,GENERATE\n1,999999999999,2\n*ELSET,ELSET=more\nODD,2\n*NSET,NSET=n,ELSET=odd\n"
    mesh = read_text(tmp_path, "main.inp", f"*INCLUDE, INPUT=mesh.inp\n{sets}")
    assert mesh.groups["more"].cells.tolist() == [0, 1, 2]
    assert points_of(mesh, "n") == [0, 1, 2, 3, 4]


def test_a_quadratic_beam_has_its_middle_node_second(tmp_path):
    text = "*NODE\n1,0\n2,1\n3,2\n9,0,5\n*ELEMENT,TYPE=B32\n1,1,2,3,9\n*ELEMENT,TYPE=MASS\n2,9\n"
    assert read_text(tmp_path, "beam.inp", text).measure == 2


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("*INCLUDE, INPUT=deck.inp", "again and again"),
        ("*INCLUDE, INPUT=other.inp", "does not exist"),
        ("*ELGEN\n1, 5", "ELGEN"),
        ("*ELEMENT, TYPE=U1\n9, 1, 2", "'U1'"),
        ("*ELEMENT, TYPE=S3\n9, 1, 2, 77", "node 77"),
    ],
)
def test_refusals(tmp_path, addition, message):
    with pytest.raises(md.MeshDepthError, match=message):
        read_text(tmp_path, "deck.inp", SQUARES["square.inp"] + addition)


SHELL = "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,2,2\n*ELEMENT,TYPE=S4,ELSET=E\n1,1,2,3,4\n"


def test_shortened_parameters_and_the_faces_of_a_shell(tmp_path):
    cards = "*NSET, NSET=B, GEN\n1, 5, 1\n*SURFACE, NAME=side\nE, S2\n*SURFACE, NAME=edge\nE, S3\n"
    mesh = read_text(tmp_path, "a.inp", SHELL + cards)
    assert [points_of(mesh, name) for name in ("B", "side", "edge")] == [
        [0, 1, 2, 3, 4],
        [0, 1, 2, 3],
        [0, 1],
    ]


def test_an_unknown_set_is_named(tmp_path):
    with pytest.warns(md.MeshDepthWarning, match="'INLET'"):
        read_text(tmp_path, "a.inp", SHELL + "*NSET, NSET=B\n1, inlet\n")


def test_includes_start_from_the_job_and_may_not_loop(tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "b.inp").write_text("*INCLUDE, INPUT=parts/c.inp\n")
    (tmp_path / "parts" / "c.inp").write_text(SHELL)
    assert read_text(tmp_path, "a.inp", "*INCLUDE, INPUT=parts/b.inp\n").measure == 1
    (tmp_path / "parts" / "c.inp").write_text("*INCLUDE, INPUT=parts/b.inp\n")
    with pytest.raises(md.MeshDepthError, match=r"'b\.inp' includes 'c\.inp' includes 'b\.inp'"):
        md.read_mesh(tmp_path / "a.inp")


def test_a_fluid_brick_with_spare_nodes_and_a_fortran_number(tmp_path):
    corners = ["0,0,0", "1,0,0", "1,1,0", "0,1,0", "0,0,100", "1,0,100", "1,1,100", "0,1,1.D2"]
    nodes = "".join(f"{number},{corner}\n" for number, corner in enumerate(corners, 1))
    mesh = read_text(tmp_path, "a.inp", f"*NODE\n{nodes}*ELEMENT,TYPE=F3D8\n1,1,2,3,4,5,6,7,8,9,10\n")
    assert mesh.measure == pytest.approx(100)
