import struct

import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from tests.io.samples import SQUARES, assert_fills_unit_box, read_text


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("suffix", [".stl", ".ply"])
def test_a_sphere_from_vtk_is_closed(tmp_path, suffix, binary):
    sphere = pv.Sphere(theta_resolution=8, phi_resolution=8)
    sphere.save(tmp_path / f"sphere{suffix}", binary=binary)
    mesh = md.read_mesh(tmp_path / f"sphere{suffix}")
    assert np.allclose(mesh.points, pv.read(tmp_path / f"sphere{suffix}").points, atol=1e-6)
    assert mesh.measure == pytest.approx(sphere.area, rel=1e-5)
    assert not mesh.boundary.any()


def test_binary_stl_may_begin_with_solid(tmp_path):
    facet = struct.pack("<12fH", 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0)
    (tmp_path / "one.stl").write_bytes(b"solid part".ljust(80) + struct.pack("<I", 1) + facet)
    assert md.read_mesh(tmp_path / "one.stl").measure == 0.5


def test_unwelded_stl_is_a_soup(tmp_path):
    mesh = read_text(tmp_path, "soup.stl", SQUARES["square.stl"], weld=False)
    assert len(mesh.points) == 12
    with pytest.warns(md.MeshDepthWarning, match="no interior vertex"):
        assert md.depth(mesh).values.max() == 0


def test_solids_of_an_stl_are_groups(tmp_path):
    text = SQUARES["square.stl"].replace("endfacet\n", "endfacet\nendsolid\nsolid Outlet\n", 1)
    groups = read_text(tmp_path, "two.stl", text).groups
    assert {name: group.cells.tolist() for name, group in groups.items()} == {
        "square": [0],
        "Outlet": [1, 2, 3],
    }


def test_obj_statements(tmp_path):
    text = (
        "mtllib missing.mtl\nv 0 0 0\nv 1 0 0 1.0\nv\t1 1 0  # comment\nvt 0 0\nvn 0 0 1\n"
        "o plate\nusemtl red paint\n"
        "g a b\nf -3/1/1 -2/1/1 -1/1/1\nv 0 1 0\ng b\nf 1//1 3//1 \\\n 4//1\nv 0 2 0\nv 0 3 0\n"
        "o wire\ng\nl 4 5 6\n"
    )
    mesh = read_text(tmp_path, "all.obj", text)
    assert [block.tolist() for block in mesh.cells] == [[[0, 1, 2], [0, 2, 3]], [[3, 4], [4, 5]]]
    groups = {name: group.cells.tolist() for name, group in mesh.groups.items()}
    assert groups == {"a": [0], "b": [0, 1], "plate": [0, 1], "wire": [2, 3], "red paint": [0, 1, 2, 3]}


def test_off_with_colors_and_polygons(tmp_path):
    vertices = "".join(f"{point} 0 255 0 0 255\n" for point in ("0 0", "1 0", "1 1", "0 1", "0.5 0.25"))
    text = f"# by hand\nCOFF 5 2 0\n{vertices}\n5 0 4 1 2 3 0.5 0.5 0.5\n3 0 1 4\n"
    assert_fills_unit_box(read_text(tmp_path, "colors.off", text), 2)


@pytest.mark.parametrize(("name", "order"), [("little", "<"), ("big", ">")])
def test_binary_ply_with_lists_and_properties(tmp_path, name, order):
    header = (
        f"ply\r\nformat binary_{name}_endian 1.0\r\nelement vertex 5\r\n"
        "property float x\r\nproperty double y\r\n"
        "property short z\r\nproperty uchar red\r\nelement face 2\r\nproperty int part\r\n"
        "property list uchar uint vertex_index\r\nproperty list ushort float texcoord\r\nend_header\r\n"
    )
    points = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0.25)]
    body = b"".join(struct.pack(f"{order}fdhB", x, y, 0, 200) for x, y in points)
    body += struct.pack(f"{order}iB5IH2f", 7, 5, 0, 4, 1, 2, 3, 2, 0, 0)
    body += struct.pack(f"{order}iB3IH", -8, 3, 0, 1, 4, 0)
    (tmp_path / "mixed.ply").write_bytes(header.encode() + body)
    mesh = md.read_mesh(tmp_path / "mixed.ply")
    assert_fills_unit_box(mesh, 2)
    assert mesh.cell_data["part"].tolist() == [7, 7, 7, -8]
    assert mesh.point_data["red"].tolist() == [200] * 5


def test_ply_strips_and_edges(tmp_path):
    text = (
        "ply\nformat ascii 1.0\nelement vertex 5\nproperty float x\nproperty float y\nelement tristrips 1\n"
        "property list int int vertex_indices\nelement edge 1\nproperty int vertex1\nproperty int vertex2\n"
        "end_header\n0 0\n1 0\n1 1\n0 1\n.5 .5\n10 0 1 4 2 -1 2 3 4 0 -1\n0 1\n"
    )
    mesh = read_text(tmp_path, "strips.ply", text)
    assert_fills_unit_box(mesh, 2)
    assert mesh.cells[-1].tolist() == [[0, 1]]


def test_off_with_faces_over_several_lines(tmp_path):
    text = "OFF\n4 2 0\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n3\n0\n1 2\n3 0\n2 3\n"
    assert_fills_unit_box(read_text(tmp_path, "a.off", text), 2)
