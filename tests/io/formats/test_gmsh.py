import numpy as np
import pytest

import meshdepth as md
from meshdepth.meshing.session import gmsh_model
from tests.io.samples import SQUARES, assert_fills_unit_box, at_height, grid, points_of, read_text, write_cube


@pytest.mark.parametrize("cells", ["tetra", "hexahedron", "wedge", "pyramid"])
@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 0), (2, 1)])
def test_every_cell_fills_the_cube(tmp_path, cells, order, incomplete):
    mesh = md.read_mesh(write_cube(tmp_path / "cube.msh", cells, order, SecondOrderIncomplete=incomplete))
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "bottom") == at_height(mesh, 0)
    assert (cells, order) == ("tetra", 1) or any(cells[:-2] in text for text in mesh._provenance.repairs)
    corners = mesh.points[mesh._topology.simplices[3]]
    assert (np.linalg.det(corners[:, 1:] - corners[:, :1]) > 1e-9).all()


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
@pytest.mark.parametrize("save_all", [0, 1])
def test_versions_and_encodings(tmp_path, version, binary, save_all):
    options = {
        "MshFileVersion": version,
        "Binary": binary,
        "SaveAll": save_all,
        "SaveParametric": version > 4,
    }
    mesh = md.read_mesh(write_cube(tmp_path / "cube.msh", "pyramid", **options))
    assert_fills_unit_box(mesh)
    if version == 2.2 and save_all:  # gmsh writes no physical tags then
        assert not mesh.groups
    else:
        assert {name: g.number for name, g in mesh.groups.items()} == {"bottom": 7, "top": 8, "solid": 9}
        assert points_of(mesh, "top") == at_height(mesh, 1)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_overlapping_unnamed_and_equally_numbered_groups(tmp_path, version):
    with gmsh_model() as gmsh:
        surface = gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.model.addPhysicalGroup(1, [1], 1)
        gmsh.model.addPhysicalGroup(1, [1, 2], 5, "two sides")
        gmsh.model.addPhysicalGroup(2, [surface], 1)
        gmsh.model.addPhysicalGroup(2, [surface], 2)
        gmsh.model.mesh.generate(2)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.write(str(tmp_path / "square.msh"))
    mesh = md.read_mesh(tmp_path / "square.msh")
    assert set(mesh.groups) == {"1 (curves)", "1 (surfaces)", "2", "two sides"}
    assert mesh._topology.repeated_count == 0
    assert np.array_equal(mesh.groups["2"].cells, mesh.groups["1 (surfaces)"].cells)
    assert np.allclose(md.depth(mesh, {1: 3.0}, boundary="1").values, 3 * mesh.points[:, 1])


def test_partitions_are_one_mesh(tmp_path):
    with gmsh_model() as gmsh:
        gmsh.merge(str(write_cube(tmp_path / "cube.msh")))
        gmsh.model.mesh.partition(3)
        gmsh.write(str(tmp_path / "parts.msh"))
    mesh = md.read_mesh(tmp_path / "parts.msh")
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "top") == at_height(mesh, 1)


def test_a_view_goes_by_node_numbers(tmp_path):
    view = '$NodeData\n1\n"rho"\n1\n0\n3\n0\n1\n3\n5 50\n1 10\n2 20\n$EndNodeData\n'
    mesh = read_text(tmp_path, "view.msh", SQUARES["new.msh"] + view)
    np.testing.assert_array_equal(mesh.point_data["rho"], [10, 20, np.nan, np.nan, 50])


def test_third_order_keeps_its_corners_and_says_so(tmp_path):
    with pytest.warns(md.MeshDepthWarning, match="only the corners"):
        mesh = md.read_mesh(write_cube(tmp_path / "cube.msh", order=3))
    assert mesh.measure == pytest.approx(1)


def test_gmsh_opens_what_is_saved(tmp_path):
    field = md.depth(grid(groups={"low": np.arange(6), "odd": np.arange(1, 12, 2)}), 1)
    field.save(tmp_path / "out.msh")
    with gmsh_model() as gmsh:
        gmsh.merge(str(tmp_path / "out.msh"))
        model, sizes = gmsh.model, {}
        for group in model.getPhysicalGroups():
            entities = model.getEntitiesForPhysicalGroup(*group)
            sizes[model.getPhysicalName(*group)] = sum(
                len(model.mesh.getElements(2, e)[1][0]) for e in entities
            )
        views = list(gmsh.view.getTags())[-4:]
        depth = np.ravel(gmsh.view.getModelData(views[0], 0)[2])
        for view in views:
            gmsh.view.remove(view)
    assert sizes == {"low": 6, "odd": 6, "": 9}  # the cells of no group have the tag 0
    assert np.array_equal(depth, field.values)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_appended_views_are_fields_of_one_mesh(tmp_path, version):
    cube = md.read_mesh(write_cube(tmp_path / "cube.msh"))
    with gmsh_model() as gmsh:
        gmsh.merge(str(tmp_path / "cube.msh"))
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        tags, points, _ = gmsh.model.mesh.getNodes()
        for axis, name in enumerate("xy"):
            view = gmsh.view.add(name)
            gmsh.view.addHomogeneousModelData(view, 0, "", "NodeData", tags, points[axis::3])
            gmsh.view.write(view, str(tmp_path / "views.msh"), append=axis > 0)
            gmsh.view.remove(view)
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    mesh = md.read_mesh(tmp_path / "views.msh")
    assert sum(map(len, mesh.cells)) == sum(map(len, cube.cells))
    assert np.allclose(np.column_stack([mesh.point_data["x"], mesh.point_data["y"]]), mesh.points[:, :2])
