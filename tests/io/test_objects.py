import meshio
import numpy as np
import pytest
import pyvista as pv
import skfem

import meshdepth as md
from meshdepth.io.read import as_mesh
from tests.io.samples import assert_fills_unit_box, at_height, grid, points_of, write_cube


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_meshio_keeps_the_groups_of_gmsh(tmp_path, version):
    mesh = as_mesh(meshio.gmsh.read(write_cube(tmp_path / "cube.msh", "pyramid", MshFileVersion=version)))
    assert_fills_unit_box(mesh)
    assert {name: group.number for name, group in mesh.groups.items()} == {"bottom": 7, "top": 8, "solid": 9}
    assert points_of(mesh, "top") == at_height(mesh, 1)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint64, float])
def test_meshio_sets_fields_and_number_types(dtype):
    points = np.array([[0, 0], [0.5, 0], [1, 0], [0, 1], [0.5, 1], [1, 1]], np.float32)
    cells = [("quad", np.array([[0, 1, 4, 3]], dtype)), ("triangle", np.array([[1, 2, 5], [1, 4, 5]], dtype))]
    sets = {"cell_sets": {"right": [None, np.array([0, 1], np.uint64)]}, "point_sets": {"left": [0, 3]}}
    source = meshio.Mesh(points, cells, cell_data={"rho": [[2.0], [4.0, 4.0]]}, **sets)
    assert as_mesh(source).groups["right"].cells.tolist() == [2, 3]
    for density in ("rho", [2.0, 4.0, 4.0]):
        assert np.allclose(md.depth(source, density, boundary="left").values, [0, 1, 3] * 2)
    assert points.flags.writeable


def test_pygmsh():
    pygmsh = pytest.importorskip("pygmsh")
    with pygmsh.geo.Geometry() as geometry:
        square = geometry.add_rectangle(0, 1, 0, 1, 0, 0.3)
        geometry.add_physical(square.curves[0], "south")
        with pytest.raises(md.MeshDepthError, match="generate_mesh"):
            as_mesh(geometry)
        source = geometry.generate_mesh()
    assert np.allclose(md.depth(source, 1, boundary="south").values, source.points[:, 1])


def test_polydata_is_welded_unless_told_otherwise():
    cylinder = pv.Cylinder(resolution=12).extract_surface(algorithm=None).triangulate().separate_cells()
    soup = cylinder.extract_surface(algorithm=None)
    assert not as_mesh(soup).boundary.any()
    assert md.read_mesh(soup, weld=False).boundary.all()
    assert as_mesh(soup.cast_to_unstructured_grid()).boundary.all()


@pytest.mark.parametrize("name", ["Line", "Tri", "Quad", "Tet", "Hex", "Tri2", "Quad2", "Tet2", "Hex2"])
def test_scikit_fem(name):
    source = getattr(skfem, f"Mesh{name.rstrip('2')}")().refined(1)
    if name.endswith("2"):
        source = getattr(skfem, f"Mesh{name}").from_mesh(source)
    source = source.with_boundaries({"left": lambda x: x[0] == 0}).with_subdomains(
        {"near": lambda x: x[0] < 0.5}
    )
    mesh = as_mesh(source)
    assert np.array_equal(mesh.points, source.doflocs.T)
    assert_fills_unit_box(mesh, source.dim())
    assert points_of(mesh, "left") == np.flatnonzero(mesh.points[:, 0] == 0).tolist()
    assert points_of(mesh, "near") == np.flatnonzero(mesh.points[:, 0] <= 0.5).tolist()


def test_a_saved_mesh_keeps_its_groups_through_other_libraries(tmp_path):
    md.depth(grid(groups={"low": [0, 1]})).save(tmp_path / "a.vtu")
    for source in (pv.read(tmp_path / "a.vtu"), meshio.read(tmp_path / "a.vtu")):
        assert as_mesh(source).groups["low"].cells.tolist() == [0, 1]
    assert as_mesh(pv.read(tmp_path / "a.vtu").extract_cells([1, 5])).groups["low"].cells.tolist() == [0]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.zeros((3, 2)), "cloud_depth"),
        (None, "NoneType"),
        (pv.MultiBlock(), "no cells"),
        (pv.PolyData(np.eye(3)), "no cells"),
        (meshio.Mesh(np.eye(3), [("triangle", [[0, 1, -1]])]), "out of range"),
    ],
)
def test_what_is_no_mesh(source, message):
    with pytest.raises(md.MeshDepthError, match=message):
        as_mesh(source)


def test_pygmsh_of_second_order():
    pygmsh = pytest.importorskip("pygmsh")
    with pygmsh.geo.Geometry() as geometry:
        geometry.add_box(0, 1, 0, 1, 0, 1, 0.5)
        source = geometry.generate_mesh(order=2)
    assert_fills_unit_box(as_mesh(source))


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".off"])
def test_a_surface_that_meshio_read_is_welded(tmp_path, suffix):
    sphere = pv.Icosphere(nsub=1)
    corners = sphere.points[sphere.regular_faces].reshape(-1, 3).astype(float)
    corners += np.random.default_rng(0).normal(0, 1e-7, corners.shape)
    cells = np.arange(len(corners), dtype=np.int32).reshape(-1, 3)
    meshio.write(tmp_path / f"a{suffix}", meshio.Mesh(corners, [("triangle", cells)]))
    assert not as_mesh(meshio.read(tmp_path / f"a{suffix}")).boundary.any()
