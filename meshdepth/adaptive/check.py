"""A quick guess, without a second solve, at what a mesh too coarse for its formulas has cost the depth."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from meshdepth.adaptive.arguments import Arguments, CostFunction, formulas_in
from meshdepth.adaptive.estimate import largest_finite
from meshdepth.adaptive.features import ACROSS, Formulas, Samples
from meshdepth.adaptive.probes import Function, probe_weights, surprises
from meshdepth.arrays import Floats, Indices
from meshdepth.errors import warn
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.topology import faces_of
from meshdepth.solvers.solution import Solution, problem_of

_SERIOUS = 0.05  # of the largest depth
_CLOSE_CELLS, _CLOSE_PROBES = 48, 128
_OUTLIER = 10.0  # times the surprise that few cells exceed


class Doubt(NamedTuple):
    """A likely error of the depth, its cause and its place."""

    error: float
    cause: str
    place: Floats


def warn_if_coarse(solution: Solution, given: Arguments, cost_of: CostFunction) -> None:
    """Warn if the depth is likely off by a serious share of its maximum."""
    formulas, deepest = formulas_in(solution.mesh, given, cost_of), largest_finite(solution.values)
    doubts = []
    # A user's function need not be defined anywhere but at the vertices.
    with suppress(Exception), np.errstate(all="ignore"):
        if formulas.cost:
            doubts.append(_unresolved_cost(solution, formulas.cost, formulas.probes, _SERIOUS * deepest))
        if formulas.boundary:
            doubts.append(_unresolved_boundary(solution, formulas))
    worst = max(filter(None, doubts), key=lambda doubt: doubt.error, default=None)
    if worst and worst.error > _SERIOUS * deepest > 0:
        place = ", ".join(f"{coordinate:.3g}" for coordinate in worst.place)
        warn(
            f"The mesh is too coarse for {worst.cause} near ({place}): the depth may be off by about "
            f"{worst.error:.1g}, and its maximum is {deepest:.2g}. Pass a tolerance, such as tolerance=1e-2 "
            "or --tolerance 1e-2, to refine it where needed."
        )


def _unresolved_cost(solution: Solution, cost_at: Function, probes: int, serious: float) -> Doubt | None:
    """Probe some cells, and then look closely around the worst of them and around any lone surprise."""
    mesh, cost = solution.mesh, problem_of(solution).cost.at_points
    cells = topology_of(mesh).simplices[mesh.dimension]
    some = cells[:: -(-len(cells) // probes)]
    corners = mesh.points.take(some, axis=0)
    at_corners = cost.take(some)
    gaps = surprises(cost_at, corners, at_corners, probe_weights(mesh.dimension, probes // len(some)))
    largest = gaps.max(axis=1) if gaps.shape[1] > 1 else gaps[:, 0]
    errors = largest * _sizes(corners)

    seeds = [some[errors.argmax()]] if errors.max() > serious / 2 else []
    rank, oddest = max(len(some) - 8 - len(some) // 100, 0), largest.argmax()
    if largest[oddest] > _OUTLIER * np.partition(largest, rank)[rank] + 1e-12 * at_corners[oddest].max():
        seeds.append(some[oddest])
    if len(some) < len(cells) and cost[peak := cost.argmax()] > 2 * at_corners.max():
        seeds.append([peak])
    if not seeds:
        return None

    near = np.concatenate([_around(cells, seed, len(cost))[:_CLOSE_CELLS] for seed in seeds])
    if len(near) == 0:
        return None
    corners, weights = mesh.points[near], probe_weights(mesh.dimension, _CLOSE_PROBES)
    gaps = surprises(cost_at, corners, cost[near], weights)
    # A bump of that height that fills that share of the cell is about this costly to climb.
    heights = gaps.max(axis=1)
    shares = gaps.mean(axis=1) / (heights + 1e-300)
    errors = heights * _sizes(corners) * shares ** (1 / mesh.dimension) / 2
    worst = errors.argmax()
    return Doubt(float(errors[worst]), "the density", weights[gaps[worst].argmax()] @ corners[worst])


def _unresolved_boundary(solution: Solution, formulas: Formulas) -> Doubt | None:
    """The depth starts from the last vertex inside the boundary, not from its rim."""
    mesh, selected = solution.mesh, solution.boundary
    cells = topology_of(mesh).simplices[mesh.dimension]
    cells = cells[:: -(-len(cells) // (4 * formulas.probes))]
    inside = sum(selected.take(corner).view(np.uint8) for corner in cells.T)
    ends = faces_of(cells[(inside > 0) & (inside < cells.shape[1])][: formulas.probes // 16], 2).T
    crossing, gaps = Samples(formulas, mesh.points, problem_of(solution).cost.at_points, selected).gaps(ends)
    if len(gaps) == 0:
        return None
    return Doubt(
        ACROSS * float(gaps.max()), "the boundary", mesh.points[ends[:, crossing[gaps.argmax()]]].mean(0)
    )


def _around(cells: Indices, points: Indices, count: int) -> Indices:
    is_seed = np.zeros(count, bool)
    is_seed[points] = True
    return cells[np.unique(np.flatnonzero(is_seed.take(cells.ravel())) // cells.shape[1])]


def _sizes(corners: Floats) -> Floats:
    """The root mean square of the lengths of the edges at the first corner."""
    spans = corners[:, 1:] - corners[:, :1]
    return np.sqrt(np.einsum("ijk,ijk->i", spans, spans) / spans.shape[1])
