"""The geometry of the 3D views, which needs no OpenGL."""

import numpy as np
import pytest

from meshdepth.analysis.marks import gather_marks
from meshdepth.plot import style
from meshdepth.plot.spatial.views import build_scene
from tests.analysis.fields import AWKWARD, field_of


def scene_of(field, view, levels=(), centers=False, regions=None, paths=None):
    return build_scene(field, view, np.array(levels), gather_marks(field, centers, regions, paths))


def test_isolines_lie_at_their_depth():
    surface, lines = scene_of(field_of("hemisphere"), "surface", [0.5]).layers
    assert np.arcsin(surface.shape.points[:, 2].clip(0, 1)) == pytest.approx(surface.shape["depth"], abs=0.04)
    assert lines.shape.points[:, 2] == pytest.approx(np.sin(0.5), abs=0.005)


def test_a_landscape_rises_with_the_depth():
    (hill,) = scene_of(field_of("disk"), "landscape").layers
    heights = hill.shape.points[:, 2]
    assert heights / heights.max() == pytest.approx(hill.shape["depth"] / hill.shape["depth"].max())


def test_a_cutaway_shows_the_deepest_point_and_nested_level_sets():
    field = field_of("ball")
    floor, *_, outer, inner = (layer.shape for layer in scene_of(field, "cutaway", [0.3, 0.6]).layers)
    assert floor["depth"].max() == pytest.approx(field.max_depth, rel=0.03)
    assert floor.area == pytest.approx(np.pi, rel=0.02)
    for dome, radius in ((outer, 0.7), (inner, 0.4)):
        assert np.linalg.norm(dome.points, axis=1) == pytest.approx(radius, abs=0.02)
    assert outer.area < 0.3 * 4 * np.pi * 0.7**2


def test_a_curve_is_a_tube_that_its_surface_does_not_hide():
    sphere, tube = scene_of(field_of("sphere with axis"), "surface").layers
    assert sphere.opacity < 1
    assert np.hypot(*tube.shape.points[:, :2].T) == pytest.approx(0.03, abs=0.01)
    assert tube.shape["depth"].max() == pytest.approx(1.1, abs=0.08)


@pytest.mark.parametrize("name", AWKWARD)
def test_any_field_makes_a_scene_with_its_marks(name):
    field = field_of(name)
    view = "cutaway" if field.mesh.dimension == 3 else "landscape" if field.mesh._span == 2 else "surface"
    centers, level = field.centers(), field.max_depth / 2
    paths = [field.path(center.point) for center in centers]
    scene = scene_of(field, view, [level], centers, field.region(level=level), paths)
    colors = {layer.color for layer in scene.layers}
    assert colors >= ({None, style.CENTER, style.PATH} if centers else {None})
    assert (style.UNREACHABLE in colors) == (name == "islands")
    assert all(np.isfinite(layer.shape.points).all() for layer in scene.layers)
