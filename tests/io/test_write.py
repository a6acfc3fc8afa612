import csv
import subprocess
import sys

import meshio
import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.errors import FileError
from meshdepth.io import manifest
from meshdepth.io.write import check_field_destination, save_mesh, save_points
from meshdepth.mesh.core import Group, Provenance, count_cells, provenance_of, with_provenance
from meshdepth.mesh.earth import RADIUS
from meshdepth.meshing.session import gmsh_model
from tests.io.samples import SQUARES, grid, points_of, write_cube

pytestmark = pytest.mark.usefixtures("unguarded")

SUFFIXES = [".vtu", ".vtk", ".vtp", ".xdmf", ".msh", ".ply"]
NAMES = ["say \"<hi>\" & 'bye'", "tôle 100%20 \\", "a\nb", "a_b", "x", " ]]> "]


def tagged_square():
    square, random = grid(), np.random.default_rng(0)
    groups = {name: Group(np.arange(i, 10), number=20 + i) for i, name in enumerate(NAMES)}
    groups |= {
        "edge": Group(np.array([18, 19]), number=20),
        "pin": [20],
        "nodes": Group(points=np.array([5, 6])),
    }
    fields = [
        {name: random.random(count) for name in NAMES}
        | {"flag": np.arange(count) > 3, "ids": np.arange(count), "tensor": random.random((count, 2, 2))}
        | {"small": np.arange(count, dtype=np.int16), "single": random.random((count, 3)).astype(np.float32)}
        for count in (16, 21)
    ]
    cells = [square.cells[0], [[0, 1], [1, 2]], [[15]]]
    return md.Mesh(square.points, cells, groups=groups, point_data=fields[0], cell_data=fields[1])


def by_triangle(mesh, values):
    corners = [tuple(cell) for block in mesh.cells for cell in block.tolist()]
    return {cell: row for cell, row in zip(corners, values.tolist(), strict=True) if len(cell) == 3}


def opened_elsewhere(path):
    """What pyvista and meshio see, where they read the format."""
    seen = [pv.read(path)]
    return seen if path.suffix == ".vtp" else [*seen, meshio.read(path)]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_fields_and_groups_come_back(tmp_path, suffix):
    mesh = tagged_square()
    field = md.depth(mesh, "1 + x")
    field.save(tmp_path / f"é & a:b{suffix.upper()}")
    again = md.read_mesh(tmp_path / f"é & a:b{suffix.upper()}")

    assert np.array_equal(again.points, mesh.points)
    expected = {
        "depth": field.values,
        "density": field.density,
        "boundary": field.boundary,
        **mesh.point_data,
    }
    for name, values in expected.items():
        np.testing.assert_array_equal(again.point_data[name], values, strict=True)
    assert np.array_equal(again.point_data["gradient"][:, :2], field.gradient)
    assert again.cell_data.keys() == mesh.cell_data.keys()
    for name, values in mesh.cell_data.items():
        assert by_triangle(again, again.cell_data[name]) == by_triangle(mesh, values)
    assert [(n, g.number) for n, g in again.groups.items()] == [(n, g.number) for n, g in mesh.groups.items()]
    for name in mesh.groups:
        assert points_of(again, name) == points_of(mesh, name)
    masks = [np.isin(np.arange(count_cells(m)), m.groups["x"].cells) for m in (again, mesh)]
    assert by_triangle(again, masks[0]) == by_triangle(mesh, masks[1])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("make_mesh", [tagged_square, grid])
def test_other_programs_open_it(tmp_path, suffix, make_mesh):
    field = md.depth(make_mesh())
    field.save(tmp_path / f"a{suffix}")
    for other in opened_elsewhere(tmp_path / f"a{suffix}"):
        assert np.allclose(other.points[:, :2], field.mesh.points)
        if suffix == ".ply" and isinstance(other, pv.PolyData):  # VTK reads no properties
            assert other.area == pytest.approx(1)
            continue
        assert np.array_equal(other.point_data["depth"].ravel(), field.values)
        assert np.array_equal(other.point_data["boundary"].ravel(), field.boundary)
        if suffix in (".vtu", ".vtp", ".xdmf") and field.mesh.groups:
            assert NAMES[0] in other.point_data


def test_vtk_opens_xdmf(tmp_path):
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    field = md.depth(tagged_square())
    field.save(tmp_path / "a.xdmf")
    reader = vtkXdmfReader()
    reader.SetFileName(str(tmp_path / "a.xdmf"))
    reader.Update()
    seen = pv.wrap(reader.GetOutputDataObject(0))
    assert np.array_equal(seen["depth"], field.values)
    assert seen.area == pytest.approx(1)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_slit_stays_open_and_a_weld_stays_shut(tmp_path, suffix):
    square = grid()
    loose = md.Mesh(square.points[square.cells[0].ravel()], np.arange(54).reshape(-1, 3))
    for mesh in (loose, md.read_mesh(loose, weld=True)):
        save_mesh(mesh, tmp_path / f"a{suffix}")
        assert np.array_equal(md.read_mesh(tmp_path / f"a{suffix}").boundary, mesh.boundary)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_many_groups(tmp_path, suffix, monkeypatch):
    monkeypatch.setattr(manifest, "_MAX_MASKS", 2)
    mesh = tagged_square()
    save_mesh(mesh, tmp_path / f"a{suffix}")
    again = md.read_mesh(tmp_path / f"a{suffix}")
    assert all(points_of(again, name) == points_of(mesh, name) for name in mesh.groups)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_level_sets_and_bare_points(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    md.depth(grid(), 1, boundary="x < 0.01").save(path, levels=[0.25, 0.5])
    lines = md.read_mesh(path)
    assert (lines.dimension, lines.measure) == (1, pytest.approx(2))
    assert np.allclose(lines.point_data["depth"], lines.points[:, 0])
    save_points(lines.points, path, {"depth": lines.point_data["depth"]})
    assert np.allclose(opened_elsewhere(path)[-1].point_data["depth"], lines.points[:, 0])


def test_a_solid_has_level_surfaces_but_is_no_surface(tmp_path):
    field = md.depth(write_cube(tmp_path / "cube.msh"), 1, boundary="bottom")
    field.save(tmp_path / "a.vtp", levels=3)
    assert pv.read(tmp_path / "a.vtp").area == pytest.approx(3)
    for suffix in (".vtp", ".ply"):
        with pytest.raises(FileError, match="tetrahedra"):
            field.save(tmp_path / f"b{suffix}")


@pytest.mark.parametrize(
    ("name", "message"),
    [("a.stl", "cannot hold the depth"), ("a.png", "--plot"), ("no/a.vtu", "does not exist")],
)
def test_destinations_are_checked_without_a_field(tmp_path, name, message):
    with pytest.raises(FileError, match=message):
        check_field_destination(tmp_path / name)


def test_a_failed_xdmf_leaves_both_earlier_files(tmp_path, monkeypatch):
    md.depth(grid()).save(tmp_path / "a.xdmf")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr("meshdepth.io.writers.xdmf.indent", sys.exit)
    with pytest.raises(SystemExit):
        md.depth(grid(5)).save(tmp_path / "a.xdmf")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_field_of_text_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(md.MeshDepthWarning, match="'label'"):
        save_mesh(grid(point_data={"label": ["a"] * 16}), tmp_path / "a.vtu")
    assert not md.read_mesh(tmp_path / "a.vtu").point_data


def test_msh_to_vtu_loads_no_heavy_library(tmp_path):
    (tmp_path / "a.msh").write_text(SQUARES["new.msh"])
    script = (
        "import sys, meshdepth as md; md.depth('a.msh').save('a.vtu'); md.load('a.vtu'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).split()
    assert not {"vtkmodules", "gmsh", "h5py", "meshio", "scipy.sparse", "scipy.spatial"} & set(loaded)


@pytest.mark.parametrize("suffix", [".vtk", ".msh"])
def test_gmsh_opens_it(tmp_path, suffix):
    md.depth(grid(groups={"low": [0, 1]})).save(tmp_path / f"a{suffix}")
    with gmsh_model() as gmsh:
        gmsh.merge(str(tmp_path / f"a{suffix}"))
        assert len(gmsh.model.mesh.getElementsByType(2)[0]) == 18
        for view in gmsh.view.getTags():
            gmsh.view.remove(view)


def test_csv_has_a_row_for_each_point(tmp_path):
    field = md.depth(
        grid(point_data={"=1+1": np.arange(16), "x": np.ones(16), "a,b": np.eye(16, 4)}), "1 + x"
    )
    field.save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open() as file:
        names, *rows = csv.reader(file)
    assert names[:9] == [
        "x",
        "y",
        "depth",
        "density",
        "gradient_x",
        "gradient_y",
        "boundary",
        "'=1+1",
        "input:x",
    ]
    assert names[9:] == ["a,b_0", "a,b_1", "a,b_2", "a,b_3"]
    expected = np.column_stack(
        [field.mesh.points, field.values, field.density, field.gradient, field.boundary]
    )
    assert np.array_equal(np.array(rows, float)[:, :7], expected)


def test_csv_on_the_earth_is_in_degrees(tmp_path):
    field = md.depth(md.shapes.globe(size=2000), 1, boundary=[0])
    field.save(tmp_path / "a.csv")
    table = np.genfromtxt(tmp_path / "a.csv", delimiter=",", names=True)
    assert np.allclose(np.sin(np.radians(table["latitude"])), field.mesh.points[:, 2] / RADIUS)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_known_of_a_mesh_comes_back(tmp_path, suffix):
    known = {"size": 0.3, "unit": "mm", "on_earth": True, "keeps_slits": True}
    save_mesh(with_provenance(Provenance(**known), np.eye(3), [[0, 1, 2]]), tmp_path / f"a{suffix}")
    assert known.items() <= vars(provenance_of(md.read_mesh(tmp_path / f"a{suffix}"))).items()
