"""A user's graph, turned into one checked sparse matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from meshdepth.arrays import as_floats
from meshdepth.errors import DataError, warn


def is_networkx(graph: object) -> bool:
    """Whether this is a NetworkX graph, without importing NetworkX."""
    return hasattr(graph, "is_multigraph") and hasattr(graph, "adjacency")


def checked_weights(graph: Any, scheme: str) -> sparse.csc_array:
    """The weights by column, with one float64 entry per edge."""
    weights = _from_networkx(graph, scheme) if is_networkx(graph) else _from_matrix(graph)
    # An infinite length is an edge that nobody takes; an infinite affinity has no meaning.
    ceiling = np.inf if scheme == "path" else np.finfo(float).max
    if weights.nnz and not (weights.data.min() >= 0 and weights.data.max() <= ceiling):
        edges = weights.tocoo()
        bad = np.flatnonzero(~((edges.data >= 0) & (edges.data <= ceiling)))
        names = list(graph) if is_networkx(graph) else range(weights.shape[0])
        origin, target, weight = names[edges.row[bad[0]]], names[edges.col[bad[0]]], edges.data[bad[0]]
        fault = "negative" if weight < 0 else "missing" if np.isnan(weight) else "infinite"
        raise DataError(
            f"The edge from {origin!r} to {target!r} has the {fault} weight {weight} ({len(bad):,} bad in "
            "all). Give each edge a finite weight of at least 0, or remove it."
        )
    return weights


def _from_matrix(matrix: Any) -> sparse.csc_array:
    if not sparse.issparse(matrix):
        matrix = as_floats(matrix, "A graph that is neither SciPy's nor NetworkX's", DataError)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise DataError(
            f"The graph has shape {matrix.shape}. Give a square matrix with one row per node; "
            "for a table of coordinates, use cloud_depth."
        )
    weights = sparse.csc_array(matrix, copy=getattr(matrix, "format", None) == "csc")
    weights.data = as_floats(weights.data, "The weights", DataError)
    weights.sum_duplicates()
    return weights


def _from_networkx(graph: Any, scheme: str) -> sparse.csc_array:
    index = {node: number for number, node in enumerate(graph)}
    if not index:
        raise DataError("The graph has no nodes. Add nodes and edges to it.")
    edges = list(graph.edges(data="weight"))
    if 0 < (missing := sum(weight is None for _, _, weight in edges)) < len(edges):
        warn(
            f"{missing:,} of the {len(edges):,} edges have no 'weight' attribute, and count as 1. "
            "Give every edge a weight if that is not meant."
        )
    weights = as_floats([1 if weight is None else weight for _, _, weight in edges], "The weights", DataError)
    if weights.ndim != 1:
        raise DataError(f"An edge has the weight {edges[0][2]!r}. Give each edge one number.")
    ends = np.array([(index[origin], index[target]) for origin, target, _ in edges], np.int32).reshape(-1, 2)
    if not graph.is_directed():
        ends, weights = np.vstack([ends, ends[:, ::-1]]), np.tile(weights, 2)
    # Of parallel edges the shortest is the one taken, while affinities add up.
    ends, edge = np.unique(ends, axis=0, return_inverse=True)
    merged = np.full(len(ends), np.inf if scheme == "path" else 0.0)
    with np.errstate(invalid="ignore"):
        (np.minimum if scheme == "path" else np.add).at(merged, edge.ravel(), weights)
    merged[edge.ravel()[weights < 0]] = weights[weights < 0]  # A sum must not hide these from the check.
    return sparse.csc_array((merged, tuple(ends.T)), shape=(len(index), len(index)))
