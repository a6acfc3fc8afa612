import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from sklearn.neighbors import kneighbors_graph

import meshdepth as md

both_schemes = pytest.mark.parametrize("scheme", ["path", "upwind"])


def chain(*weights):
    """An undirected path whose weights are all stored, zeros included."""
    left = np.arange(len(weights))
    return sparse.csr_array((np.tile(weights, 2), (np.r_[left, left + 1], np.r_[left + 1, left])))


@pytest.fixture(scope="module")
def neighbor_graph():
    generator = np.random.default_rng(0)
    lengths = kneighbors_graph(generator.random((2000, 2)), 10, mode="distance")
    return lengths.maximum(lengths.T), generator.uniform(0.5, 2, 2000)


def test_path_equals_scipys_dijkstra(neighbor_graph):
    lengths, density = neighbor_graph
    cost = sparse.diags(density**2)
    expected = dijkstra((cost @ lengths + lengths @ cost) / 2, indices=[3, 70], min_only=True)
    np.testing.assert_allclose(md.graph_depth(lengths, [3, 70], density, alpha=2), expected, rtol=1e-13)
    np.testing.assert_allclose(md.graph_depth(lengths, {3, 70}, density, phi=np.square), expected, rtol=1e-13)


def test_upwind_equals_graphlearning(neighbor_graph):
    graphlearning = pytest.importorskip("graphlearning", reason="install the bench extra")
    weights, density = neighbor_graph
    expected = graphlearning.graph(weights).peikonal(np.array([3, 70]), f=density**2, p=2)
    np.testing.assert_allclose(
        md.graph_depth(weights, [3, 70], density, scheme="upwind"), expected, rtol=1e-6
    )


def test_upwind_on_a_grid_is_the_fast_marching_update():
    depth = md.graph_depth(nx.grid_2d_graph(2, 2), (0, 0), scheme="upwind")
    np.testing.assert_allclose(depth, [0, 1, 1, 1 + 0.5**0.5])


def test_a_weight_is_a_length_for_path_and_an_affinity_for_upwind():
    assert md.graph_depth(chain(4, 4), [0]).tolist() == [0, 4, 8]
    assert md.graph_depth(chain(4, 4), [0], scheme="upwind").tolist() == [0, 0.5, 1]


@both_schemes
@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
def test_every_sparse_format_gives_the_dense_result_and_is_left_alone(scheme, form):
    graph = chain(1, 2, 3).asformat(form)
    dense = graph.toarray()
    expected = md.graph_depth(dense, [True, False, False, False], scheme=scheme)
    np.testing.assert_array_equal(md.graph_depth(graph, 0, scheme=scheme), expected)
    np.testing.assert_array_equal(graph.toarray(), dense)
    assert graph.dtype == dense.dtype


def test_repeated_entries_add_up_as_in_scipy_without_changing_the_input():
    graph = sparse.csc_array(([1.0, 2.0], [1, 1], [0, 2, 2]), shape=(2, 2))
    assert md.graph_depth(graph, [0]).tolist() == [0, 3]
    assert graph.data.tolist() == [1, 2]


@both_schemes
def test_depth_follows_the_arrows_to_the_boundary(scheme):
    cycle = nx.cycle_graph(4, nx.DiGraph)
    for graph in cycle, nx.to_scipy_sparse_array(cycle):
        assert md.graph_depth(graph, [0], scheme=scheme).tolist() == [0, 3, 2, 1]


def test_a_stored_zero_is_a_free_step_for_path_and_no_edge_for_upwind():
    for graph in chain(1.0, 0.0), nx.Graph([(0, 1, {"weight": 1}), (1, 2, {"weight": 0})]):
        assert md.graph_depth(graph, [0]).tolist() == [0, 1, 1]
        with pytest.warns(md.MeshDepthWarning, match="1 of the 3 nodes"):
            assert md.graph_depth(graph, [0], scheme="upwind").tolist() == [0, 1, np.inf]


def test_an_infinite_length_is_no_edge_even_at_no_cost():
    with pytest.warns(md.MeshDepthWarning, match="no path"):
        assert md.graph_depth(chain(1, np.inf), [0], 0.0).tolist() == [0, 0, np.inf]


@both_schemes
def test_isolated_nodes_are_infinitely_deep_with_one_warning_unless_they_are_boundary(scheme):
    with pytest.warns(md.MeshDepthWarning, match="2 of the 3 nodes") as caught:
        assert md.graph_depth(nx.empty_graph(3), [1], scheme=scheme).tolist() == [np.inf, 0, np.inf]
    assert len(caught) == 1


def test_a_missing_weight_is_one_with_a_warning_if_others_have_weights():
    with pytest.warns(md.MeshDepthWarning, match="1 of the 2 edges"):
        assert md.graph_depth(nx.Graph([(0, 1), (1, 2, {"weight": 5})]), [0]).tolist() == [0, 1, 6]


def test_parallel_edges_give_the_shortest_length_or_the_sum_of_affinities():
    graph = nx.MultiGraph([(0, 1, {"weight": 3}), (0, 1, {"weight": 1}), (1, 1, {"weight": 9})])
    assert md.graph_depth(graph, [0]).tolist() == [0, 1]
    assert md.graph_depth(graph, [0], scheme="upwind").tolist() == [0, 0.5]


def test_networkx_nodes_are_named_by_label_and_returned_in_order():
    graph = nx.path_graph([2, 0, 1])
    nx.set_node_attributes(graph, density := {0: 3.0, 1: 5.0, 2: 1.0}, "mass")
    for given in "mass", density, [1, 3, 5]:
        assert md.graph_depth(graph, [2], given).tolist() == [0, 2, 6]
    assert md.graph_depth(graph, np.array([False, False, True])).tolist() == [2, 1, 0]
    assert md.graph_depth(nx.path_graph(["ab", "a", "b"]), "ab").tolist() == [0, 1, 2]


def test_no_density_is_the_uniform_probability():
    assert md.graph_depth(chain(1, 1, 1), [0], None).tolist() == [0, 0.25, 0.5, 0.75]


@pytest.mark.parametrize(
    ("graph", "boundary", "options", "message"),
    [
        (chain(1, -2), [0], {}, "negative weight -2"),
        (chain(1, np.nan), [0], {}, "missing weight"),
        (chain(1, np.inf), [0], {"scheme": "upwind"}, "infinite weight"),
        (chain(1j), [0], {}, "complex"),
        (
            nx.MultiGraph([(0, 1, {"weight": 3}), (0, 1, {"weight": -1})]),
            [0],
            {"scheme": "upwind"},
            "negative",
        ),
        (nx.Graph([("a", "b", {"weight": "far"})]), ["a"], {}, "real numbers"),
        (nx.Graph(), [0], {}, "no nodes"),
        (np.ones((5, 2)), [0], {}, "cloud_depth"),
        (chain(1), [], {}, "empty"),
        (chain(1), None, {}, "empty"),
        (chain(1), [False, False], {}, "empty"),
        (chain(1), [2], {}, "out of range"),
        (chain(1), [True], {}, "one entry per"),
        (chain(1, 1), [0, 0, 1], {}, "boolean mask"),
        (chain(1), "x < 1", {}, "no coordinates"),
        (nx.path_graph(3), [], {}, "empty"),
        (nx.path_graph(3), ["left"], {}, "'left', which is not a node"),
        (nx.path_graph(3), [0], {"density": {0: 1}}, "no value for the node 1"),
        (chain(1), [0], {"density": "x"}, "no coordinates"),
        (chain(1), [0], {"density": [1, -1]}, "density"),
        (chain(1), [0], {"density": [1, 1, 1]}, "density"),
        (chain(1), [0], {"alpha": "normalized"}, "a graph has none"),
        (chain(1), [0], {"scheme": "dijkstra"}, "'path' or 'upwind'"),
    ],
)
def test_bad_input_is_refused(graph, boundary, options, message):
    with pytest.raises(md.MeshDepthError, match=message):
        md.graph_depth(graph, boundary, **options)
