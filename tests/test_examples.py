"""Run each example on meshes, and check a number from it and that it drew something."""

import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

import meshdepth as md
from examples import (
    adapted_mesh,
    affine_invariant,
    cylinder,
    housing,
    landscape,
    mixture_alpha,
    seams,
    separated_modes,
    sources,
    sphere_with_axis,
    two_balls,
    uniform_square,
)
from meshdepth.plot.spatial import opengl

# From scikit-fmm on two fine grids, extrapolated: by alpha, the depth at these points and the maximum.
MIXTURE_POINTS = [[0, -0.1], [0.3, 0.6], [0.2, 0.25], [-0.4, 0.05]]
MIXTURE_DEPTHS = {
    0.5: [0.1384, 0.1695, 0.1921, 0.1334, 0.4149],
    1: [0.1055, 0.1582, 0.0672, 0.0807, 0.5201],
    2: [0.0981, 0.2207, 0.0115, 0.0470, 1.403],
}


def is_drawn(picture):
    return (np.ptp(imread(picture)[..., :3], axis=2) > 0.1).mean() > 0.1


def run(example, folder):
    result = example.main(folder)
    assert is_drawn(folder / f"{example.__name__.split('.')[-1]}.png")
    return result


def test_uniform_square(tmp_path):
    field, half = run(uniform_square, tmp_path)
    assert field.max_depth == pytest.approx(0.5, rel=0.01)
    assert half.level == pytest.approx((1 - np.sqrt(0.5)) / 2, rel=0.005)


def test_adapted_mesh(tmp_path):
    field = run(adapted_mesh, tmp_path)
    assert field([[0.15, 0.95], [0.95, 0.25]]) == pytest.approx([0.64, 0.74], abs=0.007)


def test_mixture_alpha(tmp_path):
    fields = run(mixture_alpha, tmp_path)
    for alpha, expected in MIXTURE_DEPTHS.items():
        field = fields[alpha]
        np.testing.assert_allclose([*field(MIXTURE_POINTS), field.max_depth], expected, rtol=0.01)
        assert len(field.values) <= 50_000


def test_affine_invariant(tmp_path):
    changes = run(affine_invariant, tmp_path)
    assert changes["affine-invariant"] < 0.01
    assert changes["plain"] > 0.1


def test_separated_modes(tmp_path):
    fields = run(separated_modes, tmp_path)
    assert [center.depth for center in fields[4].centers()] == pytest.approx([0.3986] * 2, rel=0.005)
    assert fields[4]([[0, 0]]) == pytest.approx(0.1080, rel=0.01)
    (center,) = fields[2].centers()
    assert center.depth == pytest.approx(0.4839, rel=0.005)


def test_seams(tmp_path):
    fields = run(seams, tmp_path)
    assert [fields[weld]([[1, 0.5]])[0] for weld in (False, True)] == pytest.approx([0, 0.5], abs=0.02)


def test_sources(tmp_path):
    fields = run(sources, tmp_path)
    assert fields["start"]([[0.5, -0.4]]) == pytest.approx(np.hypot(1, 0.2), rel=1e-3)  # overtaken
    # The metric unrolls into a cone of three times the radius, and a third of the angle.
    assert fields["metric"]([[0, 0.65]]) == pytest.approx(2 * 1.95 * np.sin(np.pi / 12), rel=1e-3)


def test_two_balls(tmp_path):
    tukey, field = run(two_balls, tmp_path)
    assert tukey == pytest.approx([0.5, 0], abs=1e-6)
    assert field.max_depth == pytest.approx(1 / (2 * np.pi), rel=0.005)
    points = np.vstack([[0, 0], field.mesh.points])
    assert np.abs(field(two_balls.shear(points)) - field(points)).max() < 0.001 * field.max_depth


def test_housing():
    field = housing.solve(size=3.0)
    radius, height = np.hypot(*field.mesh.points[:, :2].T), field.mesh.points[:, 2]
    between_ribs = np.abs(field.mesh.points[:, :2]).min(axis=1) > 5
    wall, floor = (radius > 29.9) & (np.abs(height - 13) < 4), (height == 0) & (np.abs(radius - 20) < 3)
    assert field.thickness[wall & between_ribs] == pytest.approx(3, rel=0.03)
    assert field.thickness[floor & between_ribs] == pytest.approx(5, rel=0.01)


def test_cylinder():
    field = cylinder.solve()
    points = [[np.cos(angle), np.sin(angle), z] for angle, z in [(0.1, 0.25), (0.6, 0.5)]]
    np.testing.assert_allclose([*field(points), field.max_depth], [0.0576, 0.0710, 0.2784], rtol=0.01)


def test_sphere_with_axis():
    on_axis = 1 / 4.4
    expected = [1.1 * on_axis, 0.1 * on_axis + 1 / 16]
    np.testing.assert_allclose(sphere_with_axis.solve()([[0, 0, 0], [1, 0, 0]]), expected, rtol=0.01)


@pytest.mark.parametrize(
    "example", [cylinder, landscape, sphere_with_axis], ids=lambda module: module.__name__
)
def test_the_surfaces_are_drawn(example, tmp_path):
    try:
        opengl.window_class()
    except md.MeshDepthError as error:
        pytest.skip(str(error))
    run(example, tmp_path)


def test_an_example_runs_as_a_script(tmp_path):
    subprocess.run([sys.executable, uniform_square.__file__, tmp_path / "new"], check=True)
    assert is_drawn(tmp_path / "new" / "uniform_square.png")
