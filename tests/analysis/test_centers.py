import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import pyvista as pv
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import find_peaks
from scipy.spatial import Delaunay

import meshdepth as md
from meshdepth.mesh.core import topology_of
from tests.analysis.fields import AWKWARD, field_of, grid, two_gaussians


def test_two_gaussians_four_sigma_apart_have_two_centers():
    centers = field_of("two modes").centers()
    assert [center.depth for center in centers] == pytest.approx([0.3986] * 2, rel=0.01)
    assert centers[0].prominence == centers[0].depth
    assert centers[1].prominence == pytest.approx(0.3986 - 0.1080, rel=0.02)
    assert sorted(center.point[0] for center in centers) == pytest.approx([-0.35, 0.35], abs=0.03)


@pytest.mark.parametrize(
    ("make_mesh", "depth", "point"), [(md.shapes.rectangle, 0.5, [0.5, 0.5]), (md.shapes.disk, 1, [0, 0])]
)
def test_a_center_is_the_true_summit(make_mesh, depth, point):
    field = md.depth(make_mesh(), 1)
    (center,) = field.centers()
    assert center.depth == field.max_depth == pytest.approx(depth, rel=1e-3)
    assert center.point == pytest.approx(point, abs=1e-3)
    assert center.vertex == np.linalg.norm(field.mesh.points - center.point, axis=1).argmin()


@pytest.mark.filterwarnings("ignore::meshdepth.MeshDepthWarning")
@pytest.mark.parametrize("thickness", [0.3, 0.05])
def test_a_thin_slab_has_its_depth(thickness):
    field = md.depth(md.shapes.box(0.1, upper=(1.3, 1, thickness)), 1)
    assert field.max_depth == pytest.approx(thickness / 2, rel=5e-3)
    assert field.centers()[0].point[2] == pytest.approx(thickness / 2, rel=5e-3)


def test_two_gaussians_two_sigma_apart_have_one():
    (center,) = md.distribution_depth(two_gaussians(2)).centers()
    assert center.depth == pytest.approx(0.4839, rel=0.01)
    assert np.linalg.norm(center.point) < 0.1


@pytest.mark.parametrize(("apart", "count"), [(2, 1), (4, 2)])
@pytest.mark.parametrize("size", [0.05, 0.15])
def test_modes_are_counted_on_a_uniform_mesh_too(apart, count, size):
    assert len(md.depth(md.shapes.disk(size, radius=1.5), two_gaussians(apart)).centers()) == count


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    "make_mesh",
    [
        lambda: md.shapes.rectangle(0.07, upper=(5, 1)),
        lambda: md.shapes.rectangle(0.3, upper=(9, 1)),
        lambda: md.shapes.annulus(0.06),
        lambda: md.shapes.cylinder(0.11),
        lambda: md.shapes.box(0.17, upper=(3, 2, 1)),
    ],
)
def test_a_flat_ridge_counts_once(make_mesh, order):
    field = md.depth(make_mesh(), 1, order=order)
    (center,) = field.centers()
    assert center.depth == center.prominence == field.max_depth


@pytest.mark.parametrize("seed", range(8))
def test_a_ridge_counts_once_among_random_points(seed):
    lattice, _ = grid(80, 20, 4, 1)
    rim = lattice[((lattice == 0) | (lattice == [4, 1])).any(axis=1)]
    points = np.r_[rim, np.random.default_rng(seed).uniform([0.01, 0.01], [3.99, 0.99], (2500, 2))]
    assert len(md.depth(md.Mesh(points, Delaunay(points).simplices), 1).centers()) == 1


def test_long_thin_cells_do_not_hide_a_center():
    field = md.depth(md.Mesh(*grid(24, 20, 1000, 1)), "2 - cos(4 * pi * x / 1000)")
    assert sorted(center.point[0] for center in field.centers()) == pytest.approx([250, 750], abs=1000 / 48)


def test_the_noise_on_a_ridge_can_be_asked_for():
    assert len(md.depth(md.shapes.annulus(0.06), 1).centers(min_prominence=0)) > 5


@given(st.lists(st.integers(1, 1000), min_size=1, max_size=40, unique=True))
def test_prominence_agrees_with_scipy_on_a_line(heights):
    values = np.array([0, *heights, 0], float)
    mesh = md.Mesh(np.arange(len(values))[:, None], np.arange(len(values) - 1)[:, None] + [0, 1])
    centers = replace(md.depth(mesh, 1), values=values).centers(min_prominence=0)
    peaks, found = find_peaks(values, prominence=0)
    expected = sorted(zip(values[peaks], peaks, found["prominences"], strict=True), reverse=True)
    assert [(center.depth, center.point[0], center.prominence) for center in centers] == expected


def test_min_prominence_is_a_depth():
    field = field_of("two modes")
    assert [len(field.centers(min_prominence=least)) for least in (0.2, 0.35, 0.5)] == [2, 1, 0]


def test_a_plateau_has_one_center_at_its_middle():
    points, cells = grid(20, 20)
    free = (np.abs(points[cells].mean(axis=1) - 0.5) < 0.3).all(axis=1)
    field = md.depth(md.Mesh(points, cells), 1.0 - free)
    (center,) = field.centers()
    assert center.point == pytest.approx([0.5, 0.5])
    assert center.depth == field.max_depth


def test_each_component_has_its_own_center():
    points, cells = grid(8, 8)
    mesh = md.Mesh(np.r_[points, 3 + points * 1e-3], np.r_[cells, cells + len(points)])
    assert [center.prominence for center in md.depth(mesh, 1).centers()] == pytest.approx(
        [0.5, 5e-4], rel=0.1
    )


@pytest.mark.parametrize("name", AWKWARD)
def test_centers_are_the_deepest_points_of_any_field(name):
    field = field_of(name)
    centers = field.centers()
    assert len(centers) == {"free": 0, "sphere with axis": 2, "book": 2}.get(name, 1)
    assert max((center.depth for center in centers), default=0) == field.max_depth
    for center in centers:
        assert field([center.point])[0] == pytest.approx(center.depth, rel=1e-6)


@pytest.mark.parametrize("bad", [-1, np.nan, "high"])
def test_a_bad_prominence_is_refused(bad):
    with pytest.raises(md.MeshDepthError, match="min_prominence"):
        field_of("disk").centers(min_prominence=bad)


def test_centers_need_no_scipy():
    script = (
        "import sys, meshdepth.analysis.centers; assert 'scipy' not in sys.modules\n"
        "import meshdepth as md; md.depth(md.Mesh([0.0, 1, 2], [[0, 1], [1, 2]])).centers()\n"
        "assert 'scipy.sparse' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@pytest.mark.filterwarnings("ignore::meshdepth.MeshDepthWarning")
def test_the_corner_of_a_thin_shell_is_found_among_its_flat_walls():
    steps = np.r_[0, 0.1, np.linspace(0.6, 6, 10)]
    solid = md.read_mesh(pv.RectilinearGrid(steps, steps, steps))
    cells = topology_of(solid).simplices[3]
    shell = md.Mesh(solid.points, cells[solid.points[cells].mean(axis=1).min(axis=1) < 0.1])
    # The ball that touches three outer faces and the inner corner.
    assert md.depth(shell, 1).max_depth == pytest.approx(0.1 * 3**0.5 / (1 + 3**0.5), rel=1e-6)
