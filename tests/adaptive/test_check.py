import threading
import warnings

import numpy as np
import pytest

import meshdepth as md
from meshdepth.errors import held_warnings
from tests.adaptive.test_second_solve import stated_error
from tests.meshes import radius, shape

PEAK = "500 * exp(-((x - 0.113)^2 + (y - 0.071)^2) / 0.001^2)"


@pytest.mark.parametrize(
    ("name", "size", "options", "cause"),
    [
        ("disk", 0.05, {"density": f"1 + 0.5 * sin(3 * x) + {PEAK}"}, r"density near \(0.11\d+, 0.07\d*\)"),
        ("disk", 0.05, {"density": lambda p: 1 + 50 * np.exp(-((radius(p - 0.1) / 0.01) ** 2))}, "density"),
        ("disk", 0.05, {"density": "where(hypot(x - 0.2, y) < 0.002, 400, 1)"}, "density"),
        ("disk", 0.05, {"density": "where(abs(y - 0.013) < 0.005, 0.01, 1)"}, "density"),
        ("disk", 0.05, {"density": "1 + 0.9 * sin(60 * x) * sin(60 * y)"}, "density"),
        ("disk", 0.25, {"density": "where(r < 0.5, 5, 1)"}, "density"),
        ("interval", 0.05, {"density": "1 + 300 * exp(-(x - 0.426)^2 / 1e-6)"}, "density"),
        ("ball", 0.2, {"density": "1 + 30 * exp(-((x - 0.11)^2 + (y - 0.07)^2 + z^2) / 0.02^2)"}, "density"),
        ("rectangle", 0.1, {"density": 1, "boundary": "hypot(x - 0.5, y - 0.5) < 0.2"}, "boundary"),
        ("rectangle", 0.05, {"boundary": "x < 1e-9 or hypot(x - 0.813, y - 0.52) < 0.002"}, "boundary"),
        ("annulus", 0.5, {"density": 1}, "curved boundary"),
    ],
)
def test_a_mesh_that_misses_something_brings_a_warning(name, size, options, cause):
    with pytest.warns(md.MeshDepthWarning, match=f"too coarse for the {cause}.*tolerance"):
        md.depth(shape(name, size), **options)


@pytest.mark.parametrize(
    "options",
    [
        {"density": "1 + 0.8 * sin(5 * x) * cos(4 * y)"},
        {"density": "exp(-r^2 / 0.1)"},
        {"density": "where(r < 0.5, 5, 1)"},
        {"density": "1 + 1e4 * exp(-((x - 1.2)^2 + y^2) / 1e-4)"},  # a peak outside
        {"density": "x^2 + y^2"},
        {"density": 1, "boundary": "r < 0.2"},
        {"density": 1, "boundary": "r > 1 - 1e-9 and x > 0"},
    ],
)
def test_sound_input_stays_quiet_and_keeps_its_mesh(options):
    mesh = shape("disk", 0.03)
    field = md.depth(mesh, **options)
    assert field.mesh is mesh
    assert "error" not in field.report


def whirl(turns):
    """The metric that a map pulls back which turns each circle, more so far out. It keeps the radius."""

    def metric(points):
        across = points @ [[0, 1], [-1, 0]]
        jacobians = np.eye(2) + 2 * turns * across[:, :, None] * points[:, None, :]
        return jacobians.swapaxes(1, 2) @ jacobians

    return metric


def test_a_metric_that_turns_within_a_cell_brings_a_warning_of_about_the_error():
    mesh = shape("disk", 0.15)
    with pytest.warns(md.MeshDepthWarning, match="too coarse for the metric") as caught:
        field = md.depth(mesh, 1, metric=whirl(8))
    assert (
        0.4 < stated_error(caught[0].message) / np.abs(field.values - (1 - radius(mesh.points))).max() < 2.5
    )


def test_a_metric_that_turns_slowly_stays_quiet():
    mesh = shape("disk", 0.05)
    assert md.depth(mesh, 1, metric=whirl(1)).values == pytest.approx(1 - radius(mesh.points), abs=0.02)


def test_holding_warnings_back_leaves_those_of_another_thread_alone():
    with warnings.catch_warnings(record=True, action="always") as caught, held_warnings() as messages:
        thread = threading.Thread(target=md.depth, args=[shape("disk", 0.25), "where(r < 0.5, 5, 1)"])
        thread.start()
        thread.join()
    assert (len(caught), messages) == (1, [])


def test_a_callable_that_knows_only_the_vertices_is_not_held_to_more():
    mesh = shape("disk", 0.1)
    table = {tuple(point): 2.0 for point in mesh.points}
    field = md.depth(mesh, lambda points: [table[tuple(point)] for point in points])
    assert field.max_depth == pytest.approx(2, rel=0.01)


def test_the_tolerance_that_the_warning_names_finds_the_peak():
    field = md.depth(shape("disk", 0.05), f"1 + {PEAK}", tolerance=1e-2)
    top = 1 - np.hypot(0.113, 0.071) + 0.25 * np.sqrt(np.pi)
    assert field([[0.113, 0.071]]) == pytest.approx(top, rel=0.015)
