"""Depth on a weighted graph."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, Mask
from meshdepth.density.boundary import mask_of
from meshdepth.density.cost import cost_function
from meshdepth.density.sample import density_at
from meshdepth.errors import BoundaryError, DensityError, OptionError, warn
from meshdepth.samples.adjacency import checked_weights, is_networkx
from meshdepth.solvers.graph import check_scheme, march_graph


def graph_depth(
    graph: Any,
    boundary: Any,
    density: ArrayLike | Mapping[Any, float] | str | None = 1.0,
    *,
    alpha: float = 1.0,
    phi: Callable[[Floats], ArrayLike] | None = None,
    scheme: str = "path",
) -> Floats:
    """The eikonal depth of every node of a graph.

    Parameters
    ----------
    graph : sparse matrix, ndarray or NetworkX graph
        Entry (i, j), or the ``weight`` of the edge from i to j, belongs to a step from i to j. In a
        directed graph the depth is the cost of reaching the boundary along the arrows.
    boundary : array_like
        The nodes of depth zero: indices, or a boolean mask. For a NetworkX graph, nodes or a mask.
    density : float, array_like, dict or str, default 1
        One number, or one per node; None is 1 / n. For a NetworkX graph, also a dict by node or the
        name of a node attribute.
    alpha : float, default 1
        The cost f is ``density ** alpha``.
    phi : callable, optional
        The cost f is ``phi(density)``, in place of ``alpha``.
    scheme : {"path", "upwind"}, default "path"
        With "path" the weights are lengths, and a step costs ``w_ij (f_i + f_j) / 2``. With "upwind"
        they are affinities, and ``sum_j w_ij max(u_i - u_j, 0) ** 2 = f_i ** 2``.

    Returns
    -------
    ndarray, shape (n,)
        In the order of the rows, or of ``list(graph)``. A node with no path to the boundary has
        depth inf, with a warning.

    Examples
    --------
    >>> import networkx as nx
    >>> graph_depth(nx.path_graph(5), [0, 4])
    array([0., 1., 2., 1., 0.])
    """
    check_scheme(scheme)
    if isinstance(alpha, str) and alpha == "normalized":
        raise OptionError("alpha='normalized' is 1 / dimension, and a graph has none. Give a number.")
    cost_of = cost_function(alpha, phi, 1)
    weights = checked_weights(graph, scheme)
    count = weights.shape[0]
    if is_networkx(graph):
        boundary, density = _node_indices(graph, boundary), _by_node(graph, density)
    known = np.where(_boundary_mask(boundary, count), 0.0, np.inf)
    values = march_graph(weights, cost_of(_node_density(density, count)), known, scheme)
    if stranded := np.isinf(values).sum():
        warn(
            f"{stranded:,} of the {count:,} nodes have no path to the boundary, so their depth is inf. "
            "Connect them, or add one node of each piece to the boundary."
        )
    return values


def _boundary_mask(boundary: Any, count: int) -> Mask:
    if callable(boundary) or isinstance(boundary, str):
        raise BoundaryError(
            f"The boundary is {boundary!r:.60}, but these nodes have no coordinates or names. "
            "Give their indices, or a boolean mask."
        )
    mask = mask_of(np.empty((count, 0)), () if boundary is None else boundary)
    if not mask.any():
        raise BoundaryError("The boundary is empty, and a graph has none of its own. Give at least one node.")
    return mask


def _node_density(density: Any, count: int) -> Floats:
    if callable(density) or isinstance(density, str | Mapping) or hasattr(density, "pdf"):
        raise DensityError(
            f"The density is {density!r:.60}, but these nodes have no coordinates or names. "
            "Give one number, or one per node."
        )
    return density_at(np.zeros((count, 1)), 1 / count if density is None else density)


def _node_indices(graph: Any, boundary: Any) -> Any:
    """Positions in ``list(graph)`` of the nodes named; a mask is passed on."""
    if boundary is None:
        return None
    is_one = boundary in graph or isinstance(boundary, str) or not isinstance(boundary, Iterable)
    nodes = [boundary] if is_one else list(boundary)
    if all(isinstance(node, bool | np.bool_) for node in nodes):
        return nodes
    if unknown := [node for node in nodes if node not in graph]:
        raise BoundaryError(
            f"The boundary names {unknown[0]!r}, which is not a node of the graph. "
            f"Give nodes such as {next(iter(graph))!r}, or a boolean mask."
        )
    index = {node: number for number, node in enumerate(graph)}
    return [index[node] for node in nodes]


def _by_node(graph: Any, density: Any) -> Any:
    """A dict or an attribute as a list in the order of the nodes; anything else is passed on."""
    if isinstance(density, str):
        source = f"The node attribute {density!r}"
        density = {node: data[density] for node, data in graph.nodes(data=True) if density in data}
    elif isinstance(density, Mapping):
        source = "The density"
    else:
        return density
    if missing := [node for node in graph if node not in density]:
        raise DensityError(
            f"{source} has no value for the node {missing[0]!r} ({len(missing):,} such in all). "
            "Give one for every node."
        )
    return [density[node] for node in graph]
