import re

import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.adaptive.arguments import pose_on, with_arrays_stored
from meshdepth.adaptive.second_solve import _solved_again
from meshdepth.errors import held_warnings
from meshdepth.refine.subdivide import subdivide
from meshdepth.solvers.solve import solve_problem
from tests.analysis.fields import inside


def open_box(level):
    """Four walls of height 2 and a lid of 2 by 2. The rim is the boundary."""
    box = pv.Box(level=level).triangulate().clean()
    points, triangles = np.array(box.points, float), box.regular_faces
    used, triangles = np.unique(triangles[points[triangles, 2].max(axis=1) > -1], return_inverse=True)
    return md.Mesh(points[used], triangles)


def stated_error(message):
    return float(re.search(r"by about (\S+),", str(message))[1])


def error_of(field):
    points = inside(field.mesh, 2000)
    return np.abs(field(points) - (2 + points[:, 2] - np.abs(points[:, :2]).max(axis=1))).max()


@pytest.mark.parametrize("level", [0, 2])
def test_large_triangles_at_a_crease_get_one_warning_of_about_the_error(level):
    field = md.depth(open_box(level), 1)
    with pytest.warns(md.MeshDepthWarning, match="too coarse for the depth between") as caught:
        error, _ = error_of(field), field.max_depth
    (warning,) = caught
    assert 0.5 < stated_error(warning.message) / error < 2


@pytest.mark.parametrize("boundary", ["z < -0.99", "x + y + z < -2.9"])
@pytest.mark.parametrize("option", ["cells", "obstacle", "start", "metric", "metric per cell", "sources"])
def test_the_second_solve_is_of_the_same_problem(option, boundary):
    mesh = open_box(2)
    heights = mesh.points[mesh.cells[0], 2].mean(axis=1)
    options = {
        "cells": {"density": 2 + heights},
        "obstacle": {"density": np.where(heights > 0.99, np.inf, 1)},
        "start": {"start": 1.1 + mesh.points[:, 0] / 2},
        "metric": {"metric": np.eye(3) + np.abs(mesh.points[:, :, None]) * np.eye(3)},
        "metric per cell": {"metric": (2 + heights[:, None, None]) * np.diag([1, 2, 3])},
        "sources": {"sources": [[0.1, 0.2, 1]], "limit": 1.5},
    }[option] | {"boundary": boundary}
    given = {"density": 1} | options
    with held_warnings():
        finer = _solved_again(md.depth(mesh, **given), 0)
        carrier, named = with_arrays_stored(mesh, given)
        posed_anew = solve_problem(*pose_on(subdivide(carrier), named, np.asarray))
    assert finer.values == pytest.approx(posed_anew.values, rel=1e-9)


def test_a_coarse_cad_surface_is_within_five_percent_or_brings_a_warning(test_data):
    mesh, ratios = md.read_mesh(test_data / "files" / "angle_block.STL"), []
    for point in range(0, len(mesh.points), 40):
        with held_warnings() as messages:
            values = md.depth(mesh, 1, boundary=[point]).values
        better = md.depth(mesh, 1, boundary=[point], tolerance=1e-2).values[: len(values)]
        error = np.abs(values - better).max()
        assert messages or error < 0.05 * better.max()
        ratios += [stated_error(message) / error for message in messages]
    # A single estimate can be a few times off, since the second solve has an error of its own.
    assert len(ratios) > 3
    assert np.median(ratios) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize(("level", "tolerance"), [(15, None), (0, 1e-2)])
def test_small_triangles_or_a_tolerance_need_none(level, tolerance):
    assert error_of(md.depth(open_box(level), 1, tolerance=tolerance)) < (tolerance or 0.03) * 3
