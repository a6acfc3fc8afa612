import h5py
import meshio
import numpy as np
import pytest

import meshdepth as md
from tests.io.samples import SQUARES, assert_fills_unit_box, at_height, grid, points_of, read_text, write_cube


@pytest.mark.parametrize("storage", ["HDF", "XML"])
@pytest.mark.parametrize(("cells", "order"), [("pyramid", 1), ("tetra", 2), ("hexahedron", 2)])
def test_files_of_meshio(tmp_path, storage, cells, order):
    source = meshio.gmsh.read(write_cube(tmp_path / "cube.msh", cells, order))
    source.write(tmp_path / "cube.xdmf", data_format=storage)
    mesh = md.read_mesh(tmp_path / "cube.xdmf")
    assert_fills_unit_box(mesh)
    assert points_of(mesh, "8") == at_height(mesh, 1)


def test_a_time_series_gives_its_last_step(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    square = grid()
    with meshio.xdmf.TimeSeriesWriter("series.xdmf") as writer:
        writer.write_points_cells(square.points, [("triangle", square.cells[0])])
        for time in range(3):
            writer.write_data(time, point_data={"u": np.full(16, time)})
    mesh = md.read_mesh("series.xdmf")
    assert_fills_unit_box(mesh, 2)
    assert mesh.point_data["u"].tolist() == [2] * 16


def test_facet_tags_in_a_second_grid(tmp_path):
    tags = (
        '<Grid Name="facets"><xi:include xmlns:xi="http://www.w3.org/2001/XInclude"'
        ' xpointer="xpointer(//Geometry)"/>'
        '<Topology TopologyType="PolyLine" NodesPerElement="2">'
        '<DataItem Dimensions="2 2">0 1 2 3</DataItem></Topology>'
        '<Attribute Name="facets" Center="Cell">'
        '<DataItem Dimensions="2 1">4 6</DataItem></Attribute></Grid></Domain>'
    )
    mesh = read_text(tmp_path, "tags.xdmf", SQUARES["square.xdmf"].replace("</Domain>", tags))
    assert_fills_unit_box(mesh, 2)
    assert (points_of(mesh, "4"), points_of(mesh, "6")) == ([0, 1], [2, 3])


def test_a_missing_or_hollow_companion(tmp_path):
    md.depth(grid()).save(tmp_path / "out.xdmf")
    with h5py.File(tmp_path / "out.h5", "w") as file:
        file.create_dataset("data0", (10**9, 3), float, chunks=True)
    with pytest.raises(md.MeshDepthError, match="MESHDEPTH_MAX_UNPACKED_BYTES"):
        md.read_mesh(tmp_path / "out.xdmf")
    (tmp_path / "out.h5").unlink()
    with pytest.raises(md.MeshDepthError, match=r"out\.h5', which does not exist"):
        md.read_mesh(tmp_path / "out.xdmf")


def test_a_hyperslab_is_a_field(tmp_path):
    attribute = (
        '<Attribute Name="heat"><DataItem ItemType="HyperSlab" Dimensions="1 5">'
        '<DataItem Dimensions="3 2">1 0 1 1 1 5</DataItem>'
        '<DataItem Dimensions="2 5">0 0 0 0 0 1 2 3 4 5</DataItem></DataItem></Attribute></Grid>'
    )
    mesh = read_text(tmp_path, "a.xdmf", SQUARES["square.xdmf"].replace("</Grid>", attribute))
    assert mesh.point_data["heat"].tolist() == [1, 2, 3, 4, 5]
