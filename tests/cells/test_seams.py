from itertools import product

import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.cells.seams.find import count_seam_facets
from meshdepth.cells.survey import survey
from tests.meshes import grid, radius, random_cube, rotation, shape, simplices


def union(*parts, **keywords):
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    cells = [cells + start for (_, cells), start in zip(parts, starts, strict=False)]
    return md.Mesh(np.vstack([points for points, _ in parts]), cells, **keywords)


def block(cube, low, high):
    return low + cube.points * np.subtract(high, low), simplices(cube)


def pair(left, right, gap=0, **keywords):
    """Two unit squares or cubes, side by side along x."""
    step = np.eye(left.dimension)[0] * (1 + gap)
    return union(block(left, 0, 1), block(right, step, step + 1), **keywords)


def to_walls(points):
    return np.minimum(points - points.min(axis=0), points.max(axis=0) - points).min(axis=1)


def assert_closes(mesh, exact, size):
    """Also turned, far from the origin and in single precision."""
    turned = mesh.points @ rotation(mesh.points.shape[1], 0) + 5
    for given in (mesh, md.Mesh(turned.astype(np.float32), mesh.cells)):
        with pytest.warns(md.MeshDepthWarning, match="seam.*weld"):
            md.depth(given, 1)
        closed = md.read_mesh(given, weld=True)
        assert np.array_equal(closed.points, given.points)
        assert np.array_equal(closed.boundary, exact < 1e-9)
        assert closed.measure == pytest.approx(mesh.measure, rel=0.01)
        assert np.abs(md.depth(closed, 1).values - exact).max() < size


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("left", "right"), [(4, 4), (4, 8), (5, 7), (1, 8)], ids=["unjoined", "hanging", "contact", "coarse"]
)
def test_two_blocks(dimension, left, right):
    mesh = pair(grid(left, dimension), grid(right, dimension))
    facets = left + right if dimension == 2 else 2 * (left**2 + right**2)
    assert count_seam_facets(mesh) == facets
    assert_closes(mesh, to_walls(mesh.points), 0.25 / left)


@pytest.mark.parametrize("dimension", [2, 3])
def test_blocks_that_meet_along_lines(dimension):
    corners = enumerate(np.array(list(product((0, 1), repeat=dimension))))
    mesh = union(*[block(grid(2 + index % 3, dimension), low, low + 1) for index, low in corners])
    assert_closes(mesh, to_walls(mesh.points), 0.25)


def test_triangles_that_cross_on_the_same_points():
    mesh = union(block(grid(4, 3), 0, 1), block(grid(4, 3), np.array([1, 1, 0]), [2, 0, 1]))
    assert_closes(mesh, to_walls(mesh.points), 0.1)


def test_the_viscous_method_passes_the_flat_tetrahedra():
    crossed = union(block(grid(4, 3), 0, 1), block(grid(4, 3), np.array([1, 1, 0]), [2, 0, 1]))
    closed, matching = (
        md.depth(md.read_mesh(mesh, weld=True), 1, method="viscous")([[1, 0.5, 0.5]])
        for mesh in (crossed, pair(grid(4, 3), grid(4, 3)))
    )
    assert closed == pytest.approx(matching, rel=0.1)


def test_unstructured_contact():
    mesh = pair(random_cube(300, 3), random_cube(600, 3, seed=5))
    assert_closes(mesh, to_walls(mesh.points), 0.25)


@pytest.mark.parametrize(("inner", "outer"), [(0.3, 0.06), (0.07, 0.2)])
def test_curved_contact(inner, outer):
    disk, ring = shape("disk", inner), shape("annulus", outer)
    mesh = union((disk.points * radius(ring.points).min(), simplices(disk)), (ring.points, simplices(ring)))
    assert_closes(mesh, 1 - radius(mesh.points), 0.03)


def test_a_pin_on_a_coarse_plate():
    mesh = union(block(grid(1, 3), 0, [1, 2, 2]), block(grid(6, 3), np.array([1, 0.6, 0.6]), [2, 1.4, 1.4]))
    foot = np.flatnonzero(np.abs(mesh.points - 1).max(axis=1) < 1e-9)
    assert md.depth(md.read_mesh(mesh, weld=True), 1).values[foot] == pytest.approx([0.4], abs=0.05)


def test_sheets_in_space_and_curves():
    flat = pair(grid(3, 2), grid(5, 2))
    x, y = flat.points.T
    folded = md.Mesh(np.column_stack([np.minimum(x, 1), y, np.maximum(x - 1, 0)]), flat.cells)
    assert_closes(folded, to_walls(flat.points), 0.1)
    line = pair(grid(4, 1), grid(3, 1))
    assert_closes(line, to_walls(line.points), 1e-5)


def test_the_warning_counts_and_places_it_and_the_default_stays():
    mesh = pair(grid(4, 2), grid(6, 2))
    with pytest.warns(md.MeshDepthWarning, match=r"behind 10 boundary edges, as at \(1, 0\.[45]"):
        warned = md.depth(mesh, 1)
    assert not warned.values[mesh.points[:, 0] == 1].any()
    assert np.array_equal(md.depth(md.read_mesh(mesh, weld=False), 1).values, warned.values)
    md.depth(mesh, 1, boundary="y < 0.01")
    assert (survey(mesh)["defects"]["seam_facets"], survey(mesh)["seam_place"][0]) == (10, 1)


def test_groups_and_cell_values_follow_the_split_cells():
    mesh = pair(grid(2, 2), grid(5, 2), groups={"left": range(8), "right": range(8, 58)})
    closed, x = md.read_mesh(mesh, weld=True), mesh.points[:, 0]
    for density in ({"left": 2, "right": 3}, np.repeat([2, 3], [8, 50])):
        field = md.depth(closed, density, boundary="x < 0.01")
        assert np.allclose(field.values, np.maximum(2 * x, 3 * x - 1))


@pytest.mark.parametrize("wall", [1e-4, 1e-2])
@pytest.mark.parametrize("layers", [1, 2])
def test_a_thin_curved_wall_is_no_seam(wall, layers):
    spans = np.linspace(1, 1 + wall, layers + 1), np.linspace(0, 5, 12), np.arange(4.0)
    r, angle, z = np.meshgrid(*spans, indexing="ij")
    assert count_seam_facets(md.read_mesh(pv.StructuredGrid(r * np.cos(angle), r * np.sin(angle), z))) == 0


def test_a_real_gap_and_a_sharp_notch_are_no_seams():
    assert count_seam_facets(pair(grid(4, 3), grid(5, 3), gap=0.02)) == 0
    notch = md.Mesh([[0, 0], [1, 0.05], [1, -0.05], [0, 1], [0, -1]], [[0, 1, 3], [0, 2, 4]])
    assert count_seam_facets(notch) == 0


def test_a_small_seam_in_a_large_boundary():
    mesh = union(block(grid(16, 3), 0, 1), block(grid(1, 3), np.array([1, 0.41, 0.41]), [1.1, 0.44, 0.44]))
    assert count_seam_facets(mesh) >= 2


@pytest.mark.parametrize(
    ("name", "place", "depth"),
    [("SemiDisk.vtk", None, 0.4998), ("cubes.msh", [0.5, 0.5, 1], 0.5), ("hanging_nodes.mesh", None, 0.15)],
)
def test_public_files(test_data, name, place, depth):
    with pytest.warns(md.MeshDepthWarning, match="seam"):
        md.depth(test_data / "files" / name, 1)
    field = md.depth(md.read_mesh(test_data / "files" / name, weld=True), 1)
    assert (field.max_depth if place is None else field([place])[0]) == pytest.approx(depth, rel=0.12)


def test_the_creases_of_a_hand_are_no_seams(test_data):
    assert count_seam_facets(md.read_mesh(test_data / "files" / "hand.mesh")) == 0
