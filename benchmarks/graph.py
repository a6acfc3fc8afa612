"""The upwind scheme from one source on a 10-neighbor graph, beside GraphLearning's ``peikonal(p=2)``.

meshdepth is timed from the SciPy matrix, with all of its checks. GraphLearning is timed on a graph object
that is already built.

    python benchmarks/graph.py [--nodes 70000]
"""

import argparse

import graphlearning
import numpy as np
from measuring import in_turns
from sklearn.neighbors import kneighbors_graph

import meshdepth as md


def neighbor_graph(nodes, dimension):
    """Gaussian weights on the ten nearest neighbors of uniform points, averaged with their transpose."""
    points = np.random.default_rng(0).random((nodes, dimension))
    weights = kneighbors_graph(points, 10, mode="distance")
    distances = weights.data.reshape(nodes, 10)
    weights.data = np.exp(-4 * (distances / distances.max(axis=1, keepdims=True)) ** 2).ravel()
    return ((weights + weights.T) / 2).tocsr()


def measure(nodes=70_000, dimension=3, repeats=7):
    """Median seconds of each solver, their ratio, and the largest difference over the largest depth."""
    weights = neighbor_graph(nodes, dimension)
    graph = graphlearning.graph(weights)
    md.graph_depth(weights, [0], scheme="upwind")  # Loads the kernel.
    (ours, our_seconds), (theirs, their_seconds) = in_turns(
        lambda: md.graph_depth(weights, [0], scheme="upwind"),
        lambda: graph.peikonal(np.array([0]), p=2),
        repeats=repeats,
    )
    return {
        "nodes": nodes,
        "meshdepth_seconds": our_seconds,
        "graphlearning_seconds": their_seconds,
        "speedup": their_seconds / our_seconds,
        "difference": float(np.abs(ours - theirs).max() / theirs.max()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nodes", type=int, default=70_000)
    parser.add_argument("--dimension", type=int, default=3, help="of the points that the graph is made from")
    for name, figure in measure(**vars(parser.parse_args())).items():
        print(f"{name:24}{figure:.5g}")
