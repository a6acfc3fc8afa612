import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from meshdepth.solvers import graph
from meshdepth.solvers.graph import march_graph


def random_problem(seed, count=60, decades=1):
    """A directed graph with loops, a cost that is zero in places, and three sources."""
    generator = np.random.default_rng(seed)
    weights = sparse.random_array((count, count), density=0.08, rng=generator, format="csr")
    weights.data = 10 ** generator.uniform(-decades, decades, weights.nnz)
    cost = generator.random(count) * (generator.random(count) > 0.1)
    return weights, cost, np.where(np.arange(count) < 3, 0.0, np.inf)


def left_side(weights, at_node, values):
    """Σ_j w_ij (at_node_i − u_j)₊², by the definition."""
    with np.errstate(invalid="ignore"):
        rises = np.nan_to_num(at_node[:, None] - values, posinf=0.0).clip(min=0)
    np.fill_diagonal(rises, 0)
    return (weights.toarray() * rises**2).sum(axis=1)


@given(st.integers(0, 10**6))
def test_path_is_dijkstra_on_the_reweighted_graph(seed):
    weights, cost, known = random_problem(seed)
    edges = weights.tocoo()
    tolls = edges.data * (cost[edges.row] + cost[edges.col]) / 2
    reverse = sparse.csr_matrix((tolls, (edges.col, edges.row)), shape=edges.shape)
    expected = dijkstra(reverse, indices=[0, 1, 2], min_only=True)
    np.testing.assert_allclose(march_graph(weights, cost, known, "path"), expected, rtol=1e-14)


@given(st.integers(0, 10**6), st.sampled_from([1, 20]))
def test_upwind_brackets_the_root_of_its_equation_for_any_range_of_weights(seed, decades):
    weights, cost, known = random_problem(seed, decades=decades)
    values = march_graph(weights, cost, known, "upwind")
    assert (np.isinf(values) == np.isinf(march_graph(weights, cost, known, "path"))).all()
    solved = np.isfinite(values) & np.isinf(known)
    assert (left_side(weights, values * (1 - 1e-12), values) <= cost**2)[solved].all()
    assert (left_side(weights, values * (1 + 1e-12) + 1e-100, values) >= cost**2)[solved].all()


def test_upwind_keeps_its_digits_far_from_the_boundary():
    weights, cost, known = random_problem(0)
    near, far = (march_graph(weights, cost, known + start, "upwind") for start in (0.0, 1e8))
    np.testing.assert_allclose(far - 1e8, near, atol=1e-6)


@pytest.mark.parametrize("scheme", graph.SCHEMES)
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_depth_scales_with_a_cost_whose_square_is_out_of_range(scheme, scale):
    weights, cost, known = random_problem(1)
    expected = scale * march_graph(weights, cost, known, scheme)
    np.testing.assert_allclose(march_graph(weights, scale * cost, known, scheme), expected, rtol=1e-12)


@pytest.mark.parametrize("scheme", graph.SCHEMES)
def test_pausing_for_progress_changes_nothing(scheme, monkeypatch):
    expected = march_graph(*random_problem(2), scheme)
    monkeypatch.setattr(graph, "_NODES_BETWEEN_REPORTS", 7)
    np.testing.assert_array_equal(march_graph(*random_problem(2), scheme), expected)
