import meshio
import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkFiltersSources import vtkCellTypeSource
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

import meshdepth as md
from tests.io.samples import SQUARES, assert_fills_unit_box, read_text

pytestmark = pytest.mark.usefixtures("unguarded")

TYPES = pv.CellType


def cube_of(cell_type, order=2):
    source = vtkCellTypeSource()
    source.SetCellType(cell_type)
    source.SetCellOrder(order)
    source.SetBlocksDimensions(2, 2, 2)
    source.SetOutputPrecision(1)
    source.Update()
    cube = pv.wrap(source.GetOutput()).scale(0.5)
    cube.clear_data()
    cube.point_data["a b"] = cube.points[:, :2] * 3
    cube.cell_data["id"] = np.arange(cube.n_cells, dtype=np.uint16)
    return cube


def assert_is(mesh, source, dimension=3):
    assert_fills_unit_box(mesh, dimension)
    assert np.allclose(mesh.points, source.points)
    assert np.allclose(mesh.point_data["a b"], source.point_data["a b"])
    centers = np.concatenate([mesh.points[block].mean(axis=1) for block in mesh.cells])
    bounds = np.array([source.get_cell(int(cell)).bounds for cell in mesh.cell_data["id"]])
    assert ((bounds[:, ::2] <= centers) & (centers <= bounds[:, 1::2])).all()


@pytest.mark.parametrize(
    ("name", "dimension"),
    [
        *[(name, 2) for name in ("QUAD", "QUADRATIC_QUAD", "QUADRATIC_TRIANGLE", "LAGRANGE_QUADRILATERAL")],
        *[(name, 3) for name in ("HEXAHEDRON", "WEDGE", "PYRAMID", "LAGRANGE_HEXAHEDRON", "LAGRANGE_WEDGE")],
        *[(f"QUADRATIC_{name}", 3) for name in ("TETRA", "HEXAHEDRON", "WEDGE", "PYRAMID")],
    ],
)
def test_cell_types(tmp_path, name, dimension):
    source = cube_of(TYPES[name])
    for suffix in (".vtu", ".vtk"):
        source.save(tmp_path / f"cube{suffix}")
        assert_is(md.read_mesh(tmp_path / f"cube{suffix}"), source, dimension)
    assert_is(md.read_mesh(source), source, dimension)


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA", "LZ4"])
@pytest.mark.parametrize(("header", "order"), [("UInt32", "LittleEndian"), ("UInt64", "BigEndian")])
def test_xml_encodings(tmp_path, mode, compressor, header, order):
    source, writer = cube_of(TYPES.WEDGE), vtkXMLUnstructuredGridWriter()
    writer.SetInputData(source)
    writer.SetFileName(str(tmp_path / "cube.vtu"))
    writer.SetEncodeAppendedData(mode != "Raw")
    writer.SetBlockSize(64)
    settings = {"DataMode": mode.replace("Raw", "Appended"), "CompressorType": compressor}
    for name, value in (settings | {"HeaderType": header, "ByteOrder": order}).items():
        getattr(writer, f"Set{name}To{value}")()
    writer.Write()
    assert_is(md.read_mesh(tmp_path / "cube.vtu"), source)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("suffix", [".vtk", ".vtp"])
def test_polydata_with_strips_lines_and_text(tmp_path, suffix, binary):
    source = pv.Plane(center=(0.5, 0.5, 0), i_resolution=4, j_resolution=4).triangulate().strip()
    source.lines = [3, 0, 1, 2]
    source.cell_data["id"] = np.arange(source.n_cells)
    source.point_data["label"] = ["text " * 20] * source.n_points
    source.point_data["flag"] = source.points[:, 0] > 0.4
    source.save(tmp_path / f"plane{suffix}", binary=binary)
    mesh = md.read_mesh(tmp_path / f"plane{suffix}")
    assert_fills_unit_box(mesh, 2)
    assert mesh.cells[0].tolist() == [[0, 1], [1, 2]]
    assert mesh.cell_data["id"][:3].tolist() == [0, 0, 1]
    assert np.array_equal(mesh.point_data["flag"], source.point_data["flag"])
    assert any("'label'" in repair for repair in mesh._provenance.repairs)


@pytest.mark.parametrize("cast", ["copy", "cast_to_rectilinear_grid", "cast_to_structured_grid"])
@pytest.mark.parametrize("counts", [(3, 4, 5), (3, 4, 1)])
def test_structured_grids(tmp_path, cast, counts):
    source = getattr(pv.ImageData(dimensions=counts, spacing=(1 / 2, 1 / 3, 1 / 4)), cast)()
    source.point_data["a b"] = source.points[:, :2] * 3
    source.cell_data["id"] = np.arange(source.n_cells)
    source.save(tmp_path / "grid.vtk")
    assert_is(md.read_mesh(source), source, 2 + (counts[2] > 1))
    mesh = md.read_mesh(tmp_path / "grid.vtk")
    assert_fills_unit_box(mesh, 2 + (counts[2] > 1), tolerance=1e-5)  # the header has six digits
    assert np.allclose(mesh.points, source.points)


@pytest.mark.parametrize(("kind", "suffix"), [("vtk42", ".vtk"), ("vtk51", ".vtk"), ("vtu", ".vtu")])
def test_files_of_meshio(tmp_path, kind, suffix):
    source = pv.to_meshio(cube_of(TYPES.HEXAHEDRON))
    source.point_data = {}
    meshio.write(tmp_path / f"cube{suffix}", source, kind)
    assert_fills_unit_box(md.read_mesh(tmp_path / f"cube{suffix}"))


def test_every_piece_is_read(tmp_path):
    text = SQUARES["square.vtu"]
    piece = text[text.index("<Piece") : text.index("</Piece>")] + "</Piece>"
    mirrored = piece.replace("\n1 0 0\n1 1 0", "\n-1 0 0\n-1 1 0").replace("0.5 0.5", "-0.5 0.5")
    mesh = read_text(tmp_path, "two.vtu", text.replace(piece, piece + mirrored))
    assert mesh.measure == pytest.approx(2)
    assert len(mesh._topology.boundary_facets[2]) == 6


def test_an_unknown_cell_is_refused_and_not_skipped(tmp_path):
    with pytest.raises(md.MeshDepthError, match="type 42"):
        read_text(tmp_path, "odd.vtu", SQUARES["square.vtu"].replace("5 5 5 5", "5 5 42 5"))
