import numpy as np
import pytest
import pyvista as pv
from hypothesis import given
from hypothesis import strategies as st

import meshdepth as md
from meshdepth.cells.assemble import assemble
from meshdepth.cells.quadratic import node_names
from meshdepth.cells.raw import RawMesh
from tests.io.samples import assert_fills_unit_box

BRICKS = pv.ImageData(dimensions=(3, 3, 3)).to_hexahedra().cells_dict[pv.CellType.HEXAHEDRON]


def mesh_of(points, **cells):
    raw = RawMesh(np.array(points, float))
    for shape, nodes in cells.items():
        raw.add_cells(shape, np.array(nodes))
    return assemble(raw)


@given(st.permutations(range(27)), st.lists(st.integers(0, 2), min_size=2, max_size=2))
def test_mixed_solids_agree_under_any_numbering(numbers, kinds):
    numbers, points = np.array(numbers), np.empty((27, 3))
    points[numbers] = np.indices((3, 3, 3)).reshape(3, -1).T[:, ::-1] / 2
    bricks = numbers[BRICKS]
    # Each column of bricks stays whole, is halved into wedges, or into hexahedra that stand for wedges.
    whole, halved, collapsed = (bricks[np.tile([0, 1, *kinds], 2) == kind] for kind in range(3))
    mesh = mesh_of(
        points,
        hexahedron=np.vstack(
            [whole, collapsed[:, [0, 1, 2, 2, 4, 5, 6, 6]], collapsed[:, [0, 2, 3, 3, 4, 6, 7, 7]]]
        ),
        wedge=np.vstack([halved[:, [0, 1, 2, 4, 5, 6]], halved[:, [0, 2, 3, 4, 6, 7]]]),
        quad=bricks[:, [1, 5, 4, 0]],
    )
    assert_fills_unit_box(mesh)
    assert mesh._topology.tag_count == 16


@pytest.mark.parametrize("seed", range(5))
def test_second_order_hexahedra_that_stand_for_other_shapes(seed):
    """The cube as a wedge, a pyramid and a tetrahedron, with a triangle as a tag."""
    cube = np.array([(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))])
    cells = [("hexahedron", 20, corners) for corners in ("01224566", "02647777", "02337777")] + [
        ("quad", 8, "0122")
    ]
    places = [
        cube[[int(corners[int(corner)]) for corner in name]].mean(axis=0)
        for shape, width, corners in cells
        for name in node_names(shape, width)
    ]
    points, nodes = np.unique(places, axis=0, return_inverse=True)
    order = np.random.default_rng(seed).permutation(len(points))
    nodes = np.argsort(order)[nodes.ravel()]
    mesh = mesh_of(points[order], hexahedron=nodes[:60].reshape(3, 20), quad=[nodes[60:]])
    assert_fills_unit_box(mesh)
    assert mesh._topology.tag_count == 4


def test_a_repeated_quad_counts_once():
    quads = [np.roll(order, shift) for order in ([0, 1, 2, 3], [3, 2, 1, 0]) for shift in range(4)]
    assert_fills_unit_box(mesh_of([(0, 0), (1, 0), (1, 1), (0, 1)], quad=quads), 2)


def test_quads_that_share_two_sides_leave_no_hole():
    pillow = mesh_of(
        [(0, 0, 0), (1, 1, 1), (0, 3, 0), (1, 1, -1), (-1, 1, 0)],
        quad=[[0, 1, 2, 3], [0, 3, 2, 4], [0, 4, 2, 1]],
    )
    assert not pillow.boundary.any()
    assert pillow._topology.repeated_count == 0


SIX_NODES = [(0, 0), (1, 0), (0, 1), (0.5, 0), (0.5, 0.5), (0, 0.5)]


def test_a_plain_segment_tags_a_second_order_cell():
    mesh = mesh_of(SIX_NODES, triangle=[range(6)], line=[[0, 1]])
    assert (list(mesh._topology.simplices), mesh._topology.tag_count) == ([2], 2)


def test_a_triangle_with_a_center_node():
    mesh = mesh_of([*SIX_NODES, (1 / 3, 1 / 3)], triangle=[range(7)])
    assert (mesh.measure, mesh.boundary.tolist()) == (pytest.approx(0.5), [True] * 6 + [False])


def test_orders_that_do_not_fit_are_reported():
    with pytest.warns(md.MeshDepthWarning, match="do not fit"):
        mesh_of([*SIX_NODES, (1, 1)], triangle=[range(6)], polygon=[[1, 6, 2]])
