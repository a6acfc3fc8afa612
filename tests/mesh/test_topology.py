from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meshdepth as md
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.sieve import compiled, plain
from tests.meshes import grid, simplices


def boundary_by_definition(cells):
    proper = {frozenset(cell) for cell in cells if len(set(cell)) == len(cell)}
    geometry = [cell for cell in proper if not any(cell < other for other in proper)]
    facets = Counter(frozenset(facet) for cell in geometry for facet in combinations(cell, len(cell) - 1))
    return {
        point
        for facet, count in facets.items()
        if count == 1 and not any(facet < cell and len(cell) > len(facet) + 1 for cell in geometry)
        for point in facet
    }


@given(st.lists(st.lists(st.integers(0, 8), min_size=2, max_size=4), max_size=25))
def test_the_boundary_follows_its_definition(cells):
    cells = [*cells, [0, 1]]
    mesh = md.Mesh(np.random.default_rng(0).random((9, 3)), [[cell] for cell in cells])
    assert set(np.flatnonzero(mesh.boundary)) == boundary_by_definition(cells)
    topology = topology_of(mesh)
    for k, facets in topology.boundary_facets.items():
        known = {frozenset(cell) for cell in topology.simplices[k]}
        assert all(frozenset(cell) in known for cell in np.c_[facets, topology.boundary_apexes[k]])


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_repeats_tags_and_winding_leave_the_boundary_alone(dimension):
    cube = grid(4, dimension)
    cells = simplices(cube)
    mesh = md.Mesh(cube.points, [cells[::3, 1:], cells, cells[:, ::-1], cells[:5, [0] * (dimension + 1)]])
    np.testing.assert_array_equal(mesh.boundary, ((cube.points == 0) | (cube.points == 1)).any(axis=1))
    assert mesh.measure == pytest.approx(1)


def test_a_mesh_of_collapsed_cells_is_refused():
    with pytest.raises(md.MeshDepthError, match="names one point twice"):
        md.depth(md.Mesh([[0, 0], [1, 0]], [[0, 1, 1]]))


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("threads", ["1", "3"])
def test_both_sieves_leave_the_same(dimension, threads, monkeypatch):
    monkeypatch.setenv("MESHDEPTH_THREADS", threads)
    cube, random = grid({1: 70_000, 2: 190, 3: 23}[dimension], dimension), np.random.default_rng(0)
    cells = random.permutation(simplices(cube))[300:]
    cells = random.permuted(np.vstack([cells, cells[:50], cells[50:60, [0, *range(dimension)]]]), axis=1)
    one, other = (way.sieve(cells.astype(np.int32), len(cube.points) + 1) for way in (plain, compiled))
    assert (one.collapsed.sum(), one.suspect.sum()) == (10, 100)
    for name, mask in one._asdict().items():
        assert 0 < mask.sum() < len(mask)
        np.testing.assert_array_equal(getattr(other, name), mask, name)
