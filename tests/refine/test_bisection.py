import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meshdepth as md
from meshdepth.mesh.measure import simplex_measures
from meshdepth.refine.bisection import Grid


def simplex_grid(dimension, landmarks):
    points = np.vstack([np.zeros(dimension), np.eye(dimension)])
    sides = (2 ** (dimension + 1) - 1) ^ (1 << np.arange(dimension + 1))
    cells, homes = np.arange(dimension + 1)[None], np.zeros(len(landmarks), int)
    return Grid(points, cells, sides, np.eye(dimension), landmarks, homes)


@given(dimension=st.integers(1, 3), seed=st.integers(0, 1000))
def test_any_cuts_leave_a_conforming_mesh_that_knows_its_sides_and_landmarks(dimension, seed):
    generator = np.random.default_rng(seed)
    grid = simplex_grid(dimension, generator.dirichlet(np.ones(dimension + 1), 30)[:, 1:])
    for _ in range(6):
        grid = grid.bisected(generator.random(len(grid.lengths)) < 0.3)

    mesh = md.Mesh(grid.points, grid.cells)
    on_side = np.isclose(np.column_stack([grid.points, 1 - grid.points.sum(axis=1)]), 0).any(axis=1)
    assert mesh.measure == pytest.approx([1, 1 / 2, 1 / 6][dimension - 1])
    np.testing.assert_array_equal(mesh.boundary, on_side)  # A hanging point would be on the boundary.
    np.testing.assert_array_equal(grid.sides != 0, on_side)

    corners = grid.points[grid.cells[grid.homes]]
    spans = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    weights = np.linalg.solve(spans, (grid.landmarks - corners[:, 0])[..., None])
    assert weights.min() > -1e-9
    assert weights.sum(axis=1).max() < 1 + 1e-9


@pytest.mark.parametrize("dimension", [2, 3])
def test_cells_keep_their_shape_through_many_cuts(dimension):
    grid = simplex_grid(dimension, np.array([[0.31, 0.17, 0.23][:dimension]]))
    while grid.lengths.min() > 1e-8:
        grid = grid.bisected(np.isin(np.arange(len(grid.lengths)), grid.longest[grid.homes]))
    roundness = simplex_measures(grid.points, grid.cells) / grid.lengths[grid.longest] ** dimension
    assert roundness.min() > [0.2, 0.003][dimension - 2]  # The first cell has 0.25 and 0.059.
    assert len(grid.points) < 10_000
