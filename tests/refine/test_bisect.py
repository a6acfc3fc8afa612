import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, Delaunay

import meshdepth as md
from meshdepth.mesh.core import Provenance, provenance_of, topology_of, with_provenance
from meshdepth.mesh.geometry import Geometry
from meshdepth.mesh.measure import simplex_measures
from meshdepth.refine.edges import edges_of
from meshdepth.refine.split import longest_edges
from meshdepth.refine.subdivide import bisect, refine, subdivide


def simplex(dimension):
    """With its first facet as a tag."""
    corners = np.arange(dimension + 1)[None]
    points = np.vstack([np.zeros(dimension), np.eye(dimension)])
    return md.Mesh(points, [corners, corners[:, 1:]], groups={"lid": [1]})


def signed_volumes(mesh):
    corners = mesh.points[mesh.cells[0]]
    return np.linalg.det(corners[:, 1:] - corners[:, :1])


@given(dimension=st.integers(1, 3), seed=st.integers(0, 1000), closed=st.booleans())
def test_any_cuts_leave_a_conforming_and_oriented_mesh(dimension, seed, closed):
    generator, mesh = np.random.default_rng(seed), subdivide(simplex(dimension))
    for _ in range(3):
        mesh = bisect(mesh, generator.random(len(edges_of(mesh))) < generator.random(), closed=closed)

    on_side = np.isclose(np.column_stack([mesh.points, 1 - mesh.points.sum(axis=1)]), 0)
    assert signed_volumes(mesh).min() > 0
    assert signed_volumes(mesh).sum() == pytest.approx(1)
    np.testing.assert_array_equal(mesh.boundary, on_side.any(axis=1))  # A hanging point would be on it.
    assert list(topology_of(mesh).simplices) == [dimension]  # The tags are still faces of the cells.
    assert set(mesh.cells[1].ravel()) == set(np.flatnonzero(on_side[:, -1]))


@pytest.mark.parametrize("dimension", [2, 3])
def test_cells_keep_their_shape_through_many_cuts(dimension):
    mesh, spot = simplex(dimension), np.array([0.31, 0.17, 0.23][:dimension])
    while (lengths := edges_of(mesh).lengths(mesh.points)).min() > 1e-8:
        corners = mesh.points[mesh.cells[0]]
        weights = np.linalg.solve((corners[:, 1:] - corners[:, :1]).mT, (spot - corners[:, 0])[..., None])
        home = np.minimum(weights.min(axis=(1, 2)), 1 - weights.sum(axis=(1, 2))).argmax()
        mesh = bisect(
            mesh, np.arange(len(lengths)) == longest_edges(edges_of(mesh).of_cells[0], lengths)[home]
        )
    longest = lengths[edges_of(mesh).of_cells[0]].max(axis=1)
    roundness = simplex_measures(mesh.points, mesh.cells[0]) / longest**dimension
    assert roundness.min() > [0.2, 0.003][dimension - 2]  # The first cell has 0.25 and 0.059.
    assert len(mesh.points) < 10_000


def test_a_frame_decides_which_edge_is_the_longest():
    mesh = md.Mesh([[0, 0], [3, 0], [2, 1]], [[0, 1, 2]])
    marked = (edges_of(mesh).ends.T == [1, 2]).all(axis=1)
    assert [0, 1] in refine(mesh, marked).ends.T.tolist()
    assert [0, 2] in refine(mesh, marked, frame=np.diag([1, 10.0])).ends.T.tolist()


def onto_the_unit_sphere(k, entities, ends):
    middles = ends.mean(axis=1)
    return middles / np.linalg.norm(middles, axis=1, keepdims=True)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_coarse_shell_stays_valid_as_its_hole_becomes_round(dimension):
    """The hole bulges by more than the thickness of the cells around it."""
    inner = np.vstack([np.eye(dimension), -np.eye(dimension)])
    points = np.vstack([inner, 1.9 * inner + 0.01 * np.random.default_rng(0).random(inner.shape)])
    cells, hole = Delaunay(np.vstack([points, np.zeros(dimension)])).simplices, ConvexHull(inner).simplices
    geometry = Geometry(
        {dimension - 1: hole}, {dimension - 1: np.zeros(len(hole), int)}, onto_the_unit_sphere
    )
    mesh = with_provenance(Provenance(geometry=geometry), points, cells[cells.max(axis=1) < len(points)])
    signs = np.sign(signed_volumes(mesh))
    for _ in range(3):
        refinement = refine(mesh)
        mesh, signs = refinement.mesh, signs[refinement.parents]
    assert (signs * signed_volumes(mesh)).min() > 0
    on_hole = mesh.points[provenance_of(mesh).geometry.cells[dimension - 1]]
    np.testing.assert_allclose(np.linalg.norm(on_hole, axis=2), 1)
