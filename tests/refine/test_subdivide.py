import numpy as np
import pytest

import meshdepth as md
from meshdepth.errors import LimitError
from meshdepth.mesh.core import Group
from meshdepth.mesh.groups import group_points
from meshdepth.mesh.measure import simplex_measures
from meshdepth.refine.subdivide import subdivide


def boundary_measure(mesh):
    return simplex_measures(mesh.points, mesh._topology.boundary_facets[mesh.dimension]).sum()


@pytest.mark.parametrize("name", ["interval", "disk", "hemisphere", "box", "sphere_with_axis"])
def test_geometry_and_groups_stay(name):
    shape = getattr(md.shapes, name)(size=0.4)
    mesh = md.Mesh(shape.points, shape.cells, groups=shape.groups)
    fine = subdivide(mesh)
    count = len(mesh.points)
    assert (fine.points[:count] == mesh.points).all()
    assert (fine.boundary[:count] == mesh.boundary).all()
    assert fine.measure == pytest.approx(mesh.measure)
    for k, cells in mesh._topology.simplices.items():
        assert len(fine._topology.simplices[k]) == 2**k * len(cells)
    if mesh.dimension > 1:
        assert boundary_measure(fine) == pytest.approx(boundary_measure(mesh))
    for group in mesh.groups:
        old, new = (group_points(m, m.groups[group]) for m in (mesh, fine))
        assert set(old) == set(new[new < count])


def test_fields_follow():
    points = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])
    mesh = md.Mesh(points, [[0, 1, 2], [1, 3, 2]], point_data={"p": points}, cell_data={"side": [3, 7]})
    fine = subdivide(mesh)
    np.testing.assert_array_equal(fine.point_data["p"], fine.points)
    beyond_diagonal = fine.points[fine.cells[0]].mean(axis=1).sum(axis=1) > 1
    np.testing.assert_array_equal(fine.cell_data["side"], np.where(beyond_diagonal, 7, 3))


def test_a_set_of_boundary_points_does_not_spread_inside():
    points, cells = [[0, 0], [1, 0], [0, 1], [1, 1]], [[0, 1, 2], [1, 3, 2]]
    fine = subdivide(md.Mesh(points, cells, groups={"set": Group(points=np.arange(3))}))
    assert fine.points[fine.groups["set"].points].tolist() == [*points[:3], [0.5, 0], [0, 0.5]]


def test_tetrahedra_do_not_flatten():
    mesh, shapes = md.Mesh(np.eye(4)[:, :3], [[0, 1, 2, 3]]), []
    for _ in range(4):
        mesh = subdivide(mesh)
        corners = mesh.points[mesh.cells[0]]
        longest = np.linalg.norm(corners[:, None] - corners[:, :, None], axis=3).max(axis=(1, 2))
        shapes.append((simplex_measures(mesh.points, mesh.cells[0]) / longest**3).min())
    assert shapes[-1] > 0.9 * shapes[0]


def test_repeated_and_collapsed_cells_add_no_geometry():
    fine = subdivide(md.Mesh(np.eye(4)[:, :3], [[0, 1, 2, 3], [2, 0, 3, 1], [0, 0, 1, 2]]))
    assert len(fine._topology.simplices[3]) == 8
    assert fine.measure == pytest.approx(1 / 6)


def test_limit(monkeypatch):
    monkeypatch.setenv("MESHDEPTH_MAX_VERTICES", "5")
    with pytest.raises(LimitError):
        subdivide(md.Mesh([[0, 0], [1, 0], [0, 1]], [[0, 1, 2]]))
