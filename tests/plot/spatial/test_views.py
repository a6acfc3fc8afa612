import numpy as np
import pytest
import pyvista as pv
from scipy.spatial.transform import Rotation

import meshdepth as md
from meshdepth.plot import style
from meshdepth.plot.spatial.rulers import rulers_of
from tests.analysis.fields import AWKWARD, field_of
from tests.plot.scenes import colored, hides, scene_of


def block(counts, spacing=1.0):
    cubes = pv.ImageData(dimensions=counts, spacing=np.broadcast_to(spacing, 3)).triangulate()
    return md.Mesh(cubes.points, cubes.cells_dict[pv.CellType.TETRA])


def test_isolines_lie_at_their_depth():
    _shadow, surface, lines, _rim = scene_of(field_of("hemisphere"), levels=[0.5]).layers
    assert np.arcsin(surface.shape.points[:, 2].clip(0, 1)) == pytest.approx(surface.shape["value"], abs=0.04)
    assert lines.shape.points[:, 2] == pytest.approx(np.sin(0.5), abs=0.005)


def test_a_landscape_rises_with_the_depth():
    scene = scene_of(field_of("disk"), view="landscape")
    (hill,) = colored(scene)
    assert scene.axes[2].name == "depth"
    assert hill.points[:, 2] / scene.axes[2].stretch == pytest.approx(hill["value"])


def test_a_ball_shows_its_center_among_nested_level_sets():
    scene = scene_of(field_of("ball"), levels=[0.3, 0.6])
    section, outer, inner = colored(scene)
    assert section["value"].max() == pytest.approx(1, rel=0.05)
    assert section.area == pytest.approx(np.pi, rel=0.02)
    for dome, radius in ((outer, 0.7), (inner, 0.4)):
        assert np.linalg.norm(dome.points, axis=1) == pytest.approx(radius, abs=0.02)
    assert not hides(scene, np.zeros(3))


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_a_plate_is_cut_in_its_plane_and_nothing_stands_on_the_cut(seed):
    plate, turn = block((13, 9, 5)), np.eye(3) if seed is None else Rotation.random(rng=seed).as_matrix()
    scene = scene_of(md.depth(md.Mesh(plate.points @ turn.T, plate.cells), 1))
    (section,) = colored(scene)
    assert section.area == pytest.approx(12 * 8, rel=0.01)
    assert section["value"].max() == pytest.approx(2, rel=0.01)
    assert not hides(scene, turn @ [6, 4, 2])


@pytest.mark.parametrize(("cut", "axis", "place"), [("x", 0, 2), ("y=0.5", 1, 0.5), ([0, 0, -3], 2, 2)])
def test_the_cut_lies_where_it_is_asked_for(cut, axis, place):
    section, *_ = colored(scene_of(md.depth(block((5, 5, 5)), 1), cut=cut))
    assert section.points[:, axis] == pytest.approx(place, abs=1e-3)
    assert section.area == pytest.approx(16, rel=1e-3)


def test_a_cut_beside_the_solid_says_where_the_solid_is():
    with pytest.raises(md.MeshDepthError, match="between 0 and 4"):
        scene_of(md.depth(block((5, 5, 5)), 1), cut="z=7")


@pytest.mark.parametrize(("name", "message"), [("book", "between 0 and 1"), ("helix", "has no cut")])
def test_a_cut_that_would_cut_nothing_is_refused(name, message):
    with pytest.raises(md.MeshDepthError, match=message):
        scene_of(field_of(name), cut="z=7")


@pytest.mark.parametrize("side", [*np.eye(3), *-np.eye(3)])
def test_the_camera_faces_the_deepest_point(side):
    sphere = pv.Icosphere(nsub=2)
    mesh = md.Mesh(sphere.points, sphere.regular_faces)
    scene = scene_of(md.depth(mesh, 1, boundary=[(mesh.points @ side).argmin()]))
    assert scene.eye @ side > 0.35


def test_the_skin_of_a_solid_is_pale_only_where_it_is_the_boundary():
    mesh = block((5, 5, 5))
    scene = scene_of(md.depth(mesh, 1, boundary="x == 0"), view="surface")
    (pale,) = (layer.shape for layer in scene.layers if layer.color == style.SKIN)
    (rest,) = colored(scene)
    assert (pale.area, rest.area) == pytest.approx((16, 80))
    assert rest["value"] == pytest.approx(rest.points[:, 0], abs=1e-3)


def test_a_curve_is_a_tube_that_its_surface_does_not_hide():
    scene = scene_of(field_of("sphere with axis"))
    tube = colored(scene)[0]
    assert np.hypot(*tube.points[:, :2].T) == pytest.approx(0.03, abs=0.01)
    assert tube["value"].max() == pytest.approx(1.1, abs=0.08)
    assert not hides(scene, 0.1 * scene.eye)


@pytest.mark.parametrize("name", ["ball", "far", "tiny"])
def test_the_numbers_on_the_axes_are_coordinates(name):
    scene = scene_of(field_of(name))
    rulers, size = rulers_of(scene), np.ptp(scene.bounds, axis=0).max()
    assert [label.text for label in rulers.labels if label.is_name] == ["x", "y", "z"]
    numbers = [float(label.text.replace("−", "-")) for label in rulers.labels if not label.is_name]
    feet = rulers.lines[np.linalg.norm(np.diff(rulers.lines, axis=1)[:, 0], axis=1) < 0.1 * size, 0]
    assert len(numbers) >= 6
    assert (np.abs(feet - np.array(numbers)[:, None]).min(axis=1) < 1e-6 * size).all()


@pytest.mark.parametrize("name", AWKWARD)
def test_any_field_makes_a_scene_with_its_marks(name):
    field = field_of(name)
    view = "cutaway" if field.mesh.dimension == 3 else "landscape" if field.mesh._span == 2 else "surface"
    centers, level = field.centers(), field.max_depth / 2
    paths = [field.path(center.point) for center in centers]
    scene = scene_of(field, centers, field.region(level=level), paths, view=view, levels=[level], edges=True)
    colors = {layer.color for layer in scene.layers}
    assert colors >= ({None, style.CENTER, style.PATH} if centers else {None})
    assert (style.UNREACHABLE in colors) == (name == "islands")
    assert all(np.isfinite(layer.shape.points).all() for layer in scene.layers)
