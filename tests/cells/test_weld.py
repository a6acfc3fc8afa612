import numpy as np
import pytest

import meshdepth as md
from tests.io.samples import grid


def welded_soup(corners):
    points = corners.reshape(-1, corners.shape[-1])
    return md.read_mesh(md.Mesh(points, np.arange(len(points)).reshape(-1, 3)), weld=True)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("noise", [0, 1e-15, 5e-7])
def test_a_noisy_soup_gives_the_depth_of_its_mesh(scale, noise):
    square = grid(9)
    corners = square.points[square.cells[0]]
    corners = scale * (corners + np.random.default_rng(0).uniform(-noise, noise, corners.shape))
    expected = md.depth(square, 1, order=1).values[square.cells[0].ravel()]
    assert np.allclose(md.depth(welded_soup(corners), 1, order=1).values / scale, expected, atol=1e-3)


def test_single_precision_far_from_the_origin():
    square = grid(5)
    corners = (square.points[square.cells[0]] + 1000).astype(np.float32)
    corners[::2] = np.nextafter(corners[::2], np.float32(0))
    assert welded_soup(corners)._topology.in_use.sum() == 25


def test_the_fine_end_of_a_graded_mesh_survives():
    square = grid(30)
    nested = np.concatenate([square.points[square.cells[0]] * 1e-7, square.points[square.cells[0]] + 1])
    assert welded_soup(nested)._topology.in_use.sum() == 1800


def test_the_hub_of_a_large_fan():
    angles = np.linspace(0, 2 * np.pi, 5001)
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    hubs = np.random.default_rng(0).normal(0, 1e-9, (5000, 2))
    mesh = welded_soup(np.stack([hubs, rim[:-1], rim[1:]], axis=1))
    assert mesh._topology.in_use.sum() == 5001
