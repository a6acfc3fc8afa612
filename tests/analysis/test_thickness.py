import numpy as np
import pytest
import pyvista as pv
from scipy.spatial.transform import Rotation

import meshdepth as md


def cubes(x, y, z, keep=lambda middles: np.ones(len(middles), bool)):
    """The tetrahedra of a grid with these planes, where ``keep`` holds."""
    grid = pv.RectilinearGrid(x, y, z).triangulate()
    points, cells = np.asarray(grid.points, float), grid.cells_dict[pv.CellType.TETRA]
    used, cells = np.unique(cells[keep(points[cells].mean(axis=1))], return_inverse=True)
    return md.Mesh(points[used], cells.reshape(-1, 4))


def stepped_plate(layers):
    """Walls of 1 and of 3, side by side."""
    z = np.r_[np.linspace(0, 1, layers + 1), np.linspace(1, 3, layers + 1)[1:]]
    return cubes(np.arange(-8.0, 9), np.arange(-4.0, 5), z, lambda p: (p[:, 0] > 0) | (p[:, 2] < 1))


@pytest.mark.parametrize("layers", [1, 2, 3])
@pytest.mark.parametrize("seed", [None, 0])
def test_walls_of_known_thickness_however_few_cells_span_them(layers, seed):
    plate = stepped_plate(layers)
    turn = np.eye(3) if seed is None else Rotation.random(rng=seed).as_matrix()
    thickness = md.depth(md.Mesh(plate.points @ turn.T + 100, plate.cells), 1).thickness
    x, y, _ = plate.points.T
    for middle, expected in ((-4, 1), (4, 3)):
        on_faces = plate.boundary & (np.abs(x - middle) <= 2) & (np.abs(y) <= 2)
        assert thickness[on_faces] == pytest.approx(expected, rel=0.02)
    assert (np.isnan(thickness) == ~plate.boundary).all()


def test_a_ray_ends_at_a_cavity():
    planes = np.array([-6.0, -5.5, -5, -3, 0, 3, 4, 5, 6])
    box = cubes(planes, planes, planes, lambda p: ((p < -5) | (p > 4)).any(axis=1))
    thickness = md.depth(box, 1).thickness
    for z, expected in ((-6, 1), (-5, 1), (4, 2), (6, 2)):
        assert thickness[(box.points == [0, 0, z]).all(axis=1)] == pytest.approx([expected], rel=0.02)


def test_a_ball_is_as_thick_as_its_diameter():
    thickness = md.depth(md.shapes.ball(size=0.15), 1).thickness
    assert np.nanmedian(thickness) == pytest.approx(2, rel=0.04)


def test_it_is_saved_beside_a_field_of_the_same_name(tmp_path):
    plate = stepped_plate(2)
    plate.point_data["thickness"] = plate.points[:, 0]
    field = md.depth(plate, 1)
    field.save(tmp_path / "plate.vtu", thickness=True)
    np.testing.assert_array_equal(pv.read(tmp_path / "plate.vtu")["thickness"], field.thickness)
    assert (md.load(tmp_path / "plate.vtu").mesh.point_data["thickness"] == plate.points[:, 0]).all()


@pytest.mark.parametrize(
    "options",
    [{"density": None}, {"boundary": "z == 0"}, {"start": 1}, {"limit": 0.1}, {"metric": 4 * np.eye(3)}],
    ids=str,
)
def test_a_depth_that_is_not_the_distance_to_the_skin_gets_a_warning(options):
    with pytest.warns(md.MeshDepthWarning, match="not the distance to the skin"):
        _ = md.depth(stepped_plate(2), **{"density": 1} | options).thickness


def test_only_a_solid_has_one():
    with pytest.raises(md.MeshDepthError, match="solid=True"):
        _ = md.depth(md.shapes.disk(size=0.5), 1).thickness
