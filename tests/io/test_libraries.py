"""Formats that meshio, VTK and gmsh read for us, written by those same libraries or by hand."""

import csv
import gzip

import meshio
import numpy as np
import pytest
import pyvista as pv
import trimesh

import meshdepth as md
from meshdepth.errors import FileError
from meshdepth.io.libraries import guard
from meshdepth.mesh.core import provenance_of
from tests.io.samples import SQUARES, assert_fills_unit_box, at_height, points_of, read_text, write_cube
from tests.meshes import grid


def voxels():
    image = pv.ImageData(dimensions=(3, 3, 3), spacing=(0.5, 0.5, 0.5))
    image["heat"] = image.points[:, 0]
    return image


@pytest.mark.parametrize(
    "suffix",
    ["f3grid", "mdpa", "cgns", "h5m", "avs", "xml", "exo", "med", "nas", "vol.gz", "su2", "dat", "node"],
)
def test_files_of_meshio(tmp_path, unguarded, suffix):
    cube = grid(2, 3)
    meshio.write(tmp_path / f"a.{suffix}", meshio.Mesh(cube.points, [("tetra", cube.cells[0])]))
    mesh = md.read_mesh(tmp_path / f"a.{suffix}")
    assert_fills_unit_box(mesh)
    assert np.array_equal(mesh.points, cube.points)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *[(f"a.{suffix}", {}) for suffix in ("unv", "med", "su2")],
        ("a.med", {"order": 2, "cells": "hexahedron"}),
        ("a.su2", {"order": 2}),
        ("a.su2", {"order": 2, "cells": "hexahedron"}),
        ("a.msh", {"MshFileVersion": 4.0}),
        ("a.msh", {"MshFileVersion": 2.2, "SaveParametric": 1}),
        ("a.inp", {"order": 2, "cells": "hexahedron"}),
    ],
)
def test_files_of_gmsh_keep_their_groups(tmp_path, unguarded, name, options):
    mesh = md.read_mesh(write_cube(tmp_path / name, **options))
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "top") == at_height(mesh, 1)


@pytest.mark.parametrize("cells", ["tetra", "hexahedron", "wedge", "pyramid"])
def test_gambit_as_gmsh_writes_it(tmp_path, unguarded, cells):
    assert_fills_unit_box(md.read_mesh(write_cube(tmp_path / "a.neu", cells=cells)))


def test_a_saved_vtk_that_lacks_its_last_lines(tmp_path, unguarded):
    md.depth(grid(4, 2)).save(path := tmp_path / "a.vtk")
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-3]))
    with pytest.raises(FileError, match="cut short"):
        md.read_mesh(path)


@pytest.mark.parametrize("name", ["a.step.gz", "a.geojson.gz"])
def test_a_compressed_part_or_map_is_to_be_unpacked(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"ISO-10303-21;"))
    with pytest.raises(FileError, match="Unpack it"):
        md.read_mesh(tmp_path / name)


@pytest.mark.parametrize("suffix", [".vti", ".vtr", ".vts", ".vtkhdf", ".vtm", ".pvtu"])
def test_files_of_vtk(tmp_path, unguarded, suffix):
    image, path = voxels(), tmp_path / f"a{suffix}"
    halves = {"low": image.extract_cells(range(4)), "high": image.extract_cells(range(4, 8))}
    if suffix == ".pvtu":
        for name, half in halves.items():
            half.save(tmp_path / f"{name}.vtu")
        path.write_text(
            '<VTKFile type="PUnstructuredGrid"><PUnstructuredGrid>'
            '<PPointData><PDataArray type="Float64" Name="heat"/></PPointData>'
            '<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints>'
            '<Piece Source="low.vtu"/><Piece Source="high.vtu"/></PUnstructuredGrid></VTKFile>'
        )
    else:
        kinds = {".vtr": image.cast_to_rectilinear_grid(), ".vts": image.cast_to_structured_grid()}
        kinds |= {".vti": image, ".vtkhdf": image.to_hexahedra(), ".vtm": pv.MultiBlock(halves)}
        kinds[suffix].save(path)
    mesh = md.read_mesh(path)
    assert_fills_unit_box(mesh)
    assert np.array_equal(mesh.point_data["heat"], mesh.points[:, 0])
    assert list(mesh.groups) == (["low", "high"] if suffix == ".vtm" else [])


@pytest.mark.parametrize("suffix", [".vtu", ".vtk"])
def test_polyhedra(tmp_path, unguarded, suffix):
    bricks = voxels().to_hexahedra()
    cells = [[31, 6, *(n for face in cell.faces for n in (4, *face.point_ids))] for cell in bricks.cell]
    pv.UnstructuredGrid(np.ravel(cells), [pv.CellType.POLYHEDRON] * 8, bricks.points).save(
        tmp_path / f"a{suffix}"
    )
    assert_fills_unit_box(md.read_mesh(tmp_path / f"a{suffix}"))


def test_gltf_and_trimesh(tmp_path, unguarded):
    box = trimesh.creation.box()
    box.unmerge_vertices()
    box.export(tmp_path / "a.glb")
    for source in (box, box.scene(), tmp_path / "a.glb"):
        mesh = md.read_mesh(source)
        assert (mesh.measure, mesh.boundary.any()) == (pytest.approx(6), False)


def test_legacy_vtk_with_hidden_cells_an_extent_and_named_components(tmp_path, unguarded):
    sheet = pv.ImageData(dimensions=(4, 4, 1)).cast_to_structured_grid()
    sheet["flow"] = sheet.points
    sheet.GetPointData().GetArray("flow").SetComponentName(1, "north")
    sheet.hide_cells([4]).save(tmp_path / "a.vtk", binary=False)
    text = (tmp_path / "a.vtk").read_text().replace("DIMENSIONS 4 4 1", "EXTENT 0 3 0 3 0 0")
    mesh = read_text(tmp_path, "a.vtk", text)
    assert mesh.measure == pytest.approx(8)
    assert np.array_equal(mesh.point_data["flow"], sheet.points)


def test_one_unreadable_field_costs_only_itself(tmp_path, unguarded):
    scalars = "SCALARS {} 1\nLOOKUP_TABLE default\n1 2 3 4 5\n".format
    fields = "POINT_DATA 5\n" + scalars("odd quaternion") + scalars("heat float")
    mesh = read_text(tmp_path, "a.vtk", SQUARES["square.vtk"] + fields)
    assert list(mesh.point_data) == ["heat"]
    assert "odd" in provenance_of(mesh).repairs[0]


UCD = "# a square\n4 2 0 0 0\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n1 7\tquad 1 2 3 4\n1 3 line 1 2\n"
SU2 = (
    "NDIME= 2\nNELEM= 1\n9 0 1 2 3 0\nNPOIN= 4 4\n0 0 0\n1 0 1\n1 1 2\n0 1 3\nNMARK= 2\n"
    "MARKER_TAG= SEND_RECEIVE\nMARKER_ELEMS= 1\nSEND_TO= 1\n1 2 0\nMARKER_TAG= 3\nMARKER_ELEMS= 1\n3 0 1\n"
)
GMSH_1 = "$NOD\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$ENDNOD\n"
GMSH_1 += "$ELM\n2\n1 1 3 1 2 1 2\n2 3 7 1 4 1 2 3 4\n$ENDELM\n"
FLUENT = (
    "(2 2)\n(10 (0 1 4 0 2))\n(12 (0 1 1 0))\n(13 (0 1 4 0))\n(10 (1 1 4 1 2)(\n0 0\n1 0\n1 1\n0 1\n))\n"
    "(12 (2 1 1 1 3))\n(13 (3 1 4 3 2)(\n1 2 1 0\n2 3 1 0\n3 4 1 0\n4 1 1 0\n))\n"
)


@pytest.mark.parametrize(("name", "text"), [("a.inp", UCD), ("a.su2", SU2), ("a.msh", GMSH_1)])
def test_the_content_decides(tmp_path, unguarded, name, text):
    mesh = read_text(tmp_path, name, text)
    assert_fills_unit_box(mesh, 2)
    assert points_of(mesh, "3") == [0, 1]


def test_fluent_with_zones_that_have_no_names(tmp_path):
    mesh = read_text(tmp_path, "a.msh", FLUENT)
    assert_fills_unit_box(mesh, 2)
    assert len(mesh.points) == 4


@pytest.mark.parametrize("name", ["old.msh", "square.vtk", "square.stl"])
def test_gzip(tmp_path, unguarded, monkeypatch, name):
    (tmp_path / f"{name}.gz").write_bytes(gzip.compress(SQUARES[name].encode()))
    assert_fills_unit_box(md.read_mesh(tmp_path / f"{name}.gz"), 2)
    monkeypatch.setenv("MESHDEPTH_MAX_UNPACKED_BYTES", "100")
    with pytest.raises(md.MeshDepthError, match="unpacks"):
        md.read_mesh(tmp_path / f"{name}.gz")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.mesh", "MFEM mesh v1.0\n\ndimension\n2\n", "file of MFEM"),
        ("a.msh", "3 1 3\n0 0 1\n1 0 1\n0 1 1\n1 2 3 0\n", "file of FreeFem"),
        ("a.inp", "ELEMENTS\nH O\nEND\n", "a format that nothing here reads"),
        ("a.xml", "<dolfin><function_data/></dolfin>", "no mesh"),
        ("a.xyz", "0 0 0\n1 0 0\n", "cloud_depth"),
    ],
)
def test_an_intact_file_that_nothing_reads_is_not_called_damaged(tmp_path, unguarded, name, text, words):
    with pytest.raises(md.MeshDepthError, match=words) as error:
        read_text(tmp_path, name, text)
    assert "damaged" not in str(error.value).replace(str(tmp_path), "")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.su2", SU2.replace("NPOIN= 4", "NPOIN= 4000000000")),
        ("a.msh", GMSH_1.replace("$NOD\n4", "$NOD\n2000000000")),
        ("a.vts", '<VTKFile type="StructuredGrid"><StructuredGrid WholeExtent="0 9'),
    ],
)
def test_a_damaged_file_gives_an_error_and_no_chatter(tmp_path, capfd, name, text):
    with pytest.raises(FileError, match=name):
        read_text(tmp_path, name, text)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("suffix", [".dat", ".mdpa", ".wkt"])
def test_a_file_that_would_keep_meshio_waiting(tmp_path, unguarded, suffix):
    square, path = grid(4, 2), tmp_path / f"a{suffix}"
    meshio.write(path, meshio.Mesh(square.points @ np.eye(2, 3), [("triangle", square.cells[0])]))
    assert_fills_unit_box(md.read_mesh(path), 2)
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(FileError):
        md.read_mesh(path)


def test_a_reader_that_does_not_end_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(guard, "_BASE_SECONDS", 0.0)
    with pytest.raises(FileError, match="did not come to an end"):
        read_text(tmp_path, "a.vtk", SQUARES["square.vtk"])


def test_what_goes_to_gmsh_never_runs(tmp_path):
    script = f'Printf("ran") > "{tmp_path / "trace"}";\n'
    (tmp_path / "a.msh.opt").write_text(script)
    assert_fills_unit_box(read_text(tmp_path, "a.msh", GMSH_1), 2)
    for name in ("a.unv", "a.med", "a.bdf"):
        with pytest.raises(FileError):
            read_text(tmp_path, name, script)
    assert not (tmp_path / "trace").exists()


def test_public_files_have_their_measure(test_data, unguarded):
    with (test_data / "files" / "index.tsv").open() as index:
        rows = [row for row in csv.DictReader(index, delimiter="\t") if row["measure"]]
    assert rows
    for row in rows:
        # The volume of a cell with warped faces depends on how they are split.
        tolerance = 1e-2 if row["file"] == "PentaHexa.vtk" else 1e-4
        mesh = md.read_mesh(test_data / "files" / row["file"])
        assert mesh.measure == pytest.approx(float(row["measure"]), rel=tolerance), row["file"]
    assert md.read_mesh(test_data / "files" / "squaremotor-30.exo").boundary.sum() == 120
