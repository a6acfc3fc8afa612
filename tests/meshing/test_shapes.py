import math

import numpy as np
import pytest

import meshdepth as md
from meshdepth.errors import LimitError, MeshError, OptionError
from meshdepth.mesh.groups import group_points
from meshdepth.mesh.size import expected_vertices

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]
HOLE = [(1, 1), (1, 2), (2, 2), (2, 1)]


def radius(x):
    return np.linalg.norm(x, axis=1)


def plane(axis, level):
    return lambda x: x[:, axis] - level


# Each shape's columns, measure, and for each boundary group a function that vanishes on it.
SHAPES = {
    "interval": (1, 1, {"left": plane(0, 0), "right": plane(0, 1)}),
    "rectangle": (
        2,
        1,
        {"left": plane(0, 0), "right": plane(0, 1), "bottom": plane(1, 0), "top": plane(1, 1)},
    ),
    "box": (
        3,
        1,
        {"left": plane(0, 0), "right": plane(0, 1), "front": plane(1, 0), "back": plane(1, 1)}
        | {"bottom": plane(2, 0), "top": plane(2, 1)},
    ),
    "disk": (2, math.pi, {"rim": lambda x: radius(x) - 1}),
    "annulus": (2, 0.75 * math.pi, {"inner": lambda x: radius(x) - 0.5, "outer": lambda x: radius(x) - 1}),
    "polygon": (2, 0.75, {"outer": lambda x: (x * (x - 0.5) * (x - 1)).prod(axis=1)}),
    "ball": (3, 4 * math.pi / 3, {"surface": lambda x: radius(x) - 1}),
    "sphere": (3, 4 * math.pi, {}),
    "hemisphere": (3, 2 * math.pi, {"equator": plane(2, 0)}),
    "cylinder": (3, 2 * math.pi, {"bottom": plane(2, 0), "top": plane(2, 1)}),
    "sphere_with_axis": (3, 4 * math.pi + 2.2, {"ends": lambda x: abs(x[:, 2]) - 1.1}),
}


def points_of(mesh, name):
    return group_points(mesh, mesh.groups[name])


def test_every_shape_is_covered():
    assert sorted([*SHAPES, "globe"]) == md.shapes.__all__


@pytest.mark.parametrize("name", SHAPES)
def test_shape_has_its_measure_size_and_named_boundary(name):
    columns, measure, parts = SHAPES[name]
    mesh = getattr(md.shapes, name)(size=0.2)
    assert mesh.points.shape[1] == columns
    assert mesh.measure == pytest.approx(measure, rel=0.02)
    assert np.unique(np.concatenate([cells.ravel() for cells in mesh.cells])).size == len(mesh.points)
    edges = mesh.points[mesh.cells[0][:, 0]] - mesh.points[mesh.cells[0][:, 1]]
    assert 0.15 < radius(edges).mean() < 0.3
    named = np.zeros(len(mesh.points), bool)
    for group, vanishing in parts.items():
        assert abs(vanishing(mesh.points[points_of(mesh, group)])).max() < 1e-9
        named[points_of(mesh, group)] = True
    assert np.array_equal(named, mesh.boundary)


@pytest.mark.parametrize("name", SHAPES)
def test_a_size_beyond_the_shape_still_gives_a_mesh(name):
    assert getattr(md.shapes, name)(size=50).measure > 0.3 * SHAPES[name][1]


@pytest.mark.parametrize("overhang", [0, 0.3])
def test_sphere_and_axis_share_exactly_the_poles(overhang):
    mesh = md.shapes.sphere_with_axis(0.3, overhang=overhang)
    shared = mesh.points[np.intersect1d(points_of(mesh, "sphere"), points_of(mesh, "axis"))]
    np.testing.assert_allclose(shared[np.argsort(shared[:, 2])], [[0, 0, -1], [0, 0, 1]], atol=1e-12)
    assert sorted(mesh.points[points_of(mesh, "ends"), 2]) == pytest.approx([-1 - overhang, 1 + overhang])


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_any_unit_of_length(scale):
    mesh = md.shapes.disk(0.25 * scale, radius=scale)
    np.testing.assert_allclose(mesh.points / scale, md.shapes.disk(0.25).points, atol=1e-12)


def test_dimensions_are_obeyed():
    assert md.shapes.interval(lower=-2, upper=3).points[:, 0].min() == -2
    rectangle = md.shapes.rectangle(0.5, lower=(1e6, -1), upper=(1e6 + 3, 1))
    assert rectangle.measure == pytest.approx(6)
    assert (rectangle.points[points_of(rectangle, "right"), 0] == 1e6 + 3).all()
    assert md.shapes.cylinder(0.3, radius=2, height=0.5).measure == pytest.approx(2 * math.pi, rel=0.01)
    assert md.shapes.cylinder(0.3, height=2 * math.pi).measure == pytest.approx(4 * math.pi**2, rel=0.01)
    assert md.shapes.annulus(0.2, radius=3, inner_radius=2).measure == pytest.approx(5 * math.pi, rel=0.01)


@pytest.mark.parametrize("outline", [SQUARE, SQUARE[::-1], [*SQUARE, SQUARE[0]]])
@pytest.mark.parametrize("hole", [HOLE, HOLE[::-1]])
def test_polygon_with_a_hole_either_way_round(outline, hole):
    mesh = md.shapes.polygon(outline, [hole], size=0.7)
    assert mesh.measure == pytest.approx(15)
    np.testing.assert_allclose(abs(mesh.points[points_of(mesh, "hole_1")] - 1.5).max(axis=1), 0.5)


@pytest.mark.parametrize(
    ("outline", "holes", "message"),
    [
        ([(0, 0), (2, 2), (2, 0), (0, 1)], [], "crosses"),
        ([(0, 0), (1, 1), (2, 2)], [], "no area"),
        ([(0, 0), (1, np.nan), (2, 0)], [], "finite"),
        (SQUARE, HOLE, "list of such arrays"),
        (SQUARE, [np.add(HOLE, 9)], "outside the outline"),
        (SQUARE, [np.add(HOLE, 2.5)], "crosses"),
        (SQUARE, [HOLE, [(1.2, 1.2), (1.8, 1.2), (1.5, 1.8)]], "inside another hole"),
    ],
)
def test_bad_polygon(outline, holes, message):
    with pytest.raises(MeshError, match=message):
        md.shapes.polygon(outline, holes)


@pytest.mark.parametrize("size", [0, -1, math.nan, math.inf, "0.1", True])
def test_bad_size(size):
    with pytest.raises(OptionError, match="size is"):
        md.shapes.disk(size)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("disk", {"radius": 0}),
        ("annulus", {"inner_radius": 1}),
        ("box", {"upper": (1, 1)}),
        ("interval", {"lower": 1}),
        ("sphere_with_axis", {"overhang": -0.1}),
    ],
)
def test_bad_dimensions_are_named(name, options):
    with pytest.raises(OptionError, match=f"{next(iter(options))} is"):
        getattr(md.shapes, name)(**options)


@pytest.mark.parametrize("size", [1e-8, 5e-324])
@pytest.mark.parametrize("name", SHAPES)
def test_tiny_size_is_refused(name, size):
    with pytest.raises(LimitError, match="MESHDEPTH_MAX_VERTICES"):
        getattr(md.shapes, name)(size=size)


def test_the_limit_is_adjustable_and_near_the_true_count(monkeypatch):
    count = len(md.shapes.disk().points)
    assert expected_vertices({2: math.pi}, 0.05) == pytest.approx(count, rel=0.1)
    monkeypatch.setenv("MESHDEPTH_MAX_VERTICES", str(count // 2))
    with pytest.raises(LimitError):
        md.shapes.disk()
