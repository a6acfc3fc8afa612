"""Seeds: the vertices that have a value before the march begins. A front may still overtake them."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask, in_3d
from meshdepth.density.problem import Problem
from meshdepth.mesh.chosen import derived_for
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import Location, locate
from meshdepth.mesh.metric import lengths_in
from meshdepth.solvers.marching.signposts import SHARP, SPREADS
from meshdepth.solvers.marching.stars import rows_of
from meshdepth.solvers.marching.stencils import Stencils
from meshdepth.solvers.marching.straight import first_ring

_ON_FACE = 1e-3  # A source with a smaller weight for some corner lies on the opposite face.
_SMOOTH = 1.5  # the greatest ratio of the costs at the ends of a straight line


class Seeds(NamedTuple):
    """Points of the mesh, and the front at each."""

    points: Indices
    values: Floats
    gradients: Floats  # in three columns; nan at the boundary and at a source
    curvatures: Floats
    starts: Floats  # the depth at which that front began
    knows_wall: Mask


def find_seeds(problem: Problem, boundary: Mask, stencils: Stencils, smooth_costs: Floats | None) -> Seeds:
    """Each seed once, with its least value, in the order of the values. Second order gives the costs."""
    points = np.flatnonzero(boundary)
    starts = np.zeros(len(points)) if problem.start is None else problem.start[points]
    unknown, no = np.full((len(points), 3), np.nan), np.zeros(len(points), bool)
    parts = [Seeds(points, starts, unknown, np.zeros(len(points)), starts, no)]
    if problem.sources is not None:
        parts += _around_sources(problem, stencils)
    is_level_wall = 3 in stencils.stars and len(points) > 0 and np.ptp(starts) == 0
    if is_level_wall and smooth_costs is not None and problem.metric is None:
        parts.append(_beside_boundary(problem, boundary, smooth_costs, starts[0]))
    if len(parts) == 1 and problem.start is None:
        return parts[0]
    seeds = Seeds._make(map(np.concatenate, zip(*parts, strict=True)))
    order = np.argsort(seeds.values, kind="stable")
    kept = order[np.sort(np.unique(seeds.points[order], return_index=True)[1])]
    return Seeds._make(array[kept] for array in seeds)


def _beside_boundary(problem: Problem, boundary: Mask, costs: Floats, start: float) -> Seeds:
    """The first ring of a solid, by the straight line to the boundary, where the cost is smooth along it."""
    mesh = problem.cost.mesh
    points, corners, weights = derived_for(mesh, boundary, first_ring)
    ways = np.einsum("qc,qcd->qd", weights, mesh.points[points, None] - mesh.points[corners])
    lengths, here, there = np.linalg.norm(ways, axis=1), costs[points], (weights * costs[corners]).sum(axis=1)
    is_lone = (corners == corners[:, :1]).all(axis=1)
    kept = (here <= _SMOOTH * there) & (there <= _SMOOTH * here) & (lengths > 0)
    points, ways, lengths, here, there = (array[kept] for array in (points, ways, lengths, here, there))
    values, gradients = start + lengths * (here + there) / 2, in_3d(ways) * (here / lengths)[:, None]
    starts, knows_wall = np.full(len(points), start), np.full(len(points), problem.sources is None)
    return Seeds(points, values, gradients, is_lone[kept] / lengths, starts, knows_wall)


def _around_sources(problem: Problem, stencils: Stencils) -> list[Seeds]:
    """The corners of every cell that holds a source, by the straight line from it.

    A cone is ill-conditioned on a face beside its apex. So where no wall, crease or jump can be in the way,
    the cells around those corners count too.
    """
    mesh, parts = problem.cost.mesh, []
    assert problem.sources is not None
    location = locate(mesh, problem.sources, anywhere=True)
    kinds = np.bitwise_or.reduce(stencils.kinds[stencils.ranks[location.corners]], axis=1)
    is_plain = _is_smooth(problem) & (kinds & (SPREADS | SHARP) == 0)
    weights = np.where(location.weights > _ON_FACE, location.weights, 0.0)
    for k, star in stencils.stars.items():
        rows, owners = rows_of(star, stencils.ranks[location.corners.ravel()])
        cells, sources = rows[:, -1] >> 2, owners // weights.shape[1]
        is_shared = location.corners[sources, :, None] == topology_of(mesh).simplices[k][cells, None]
        shares = np.einsum("mw,mwc->mc", weights[sources], is_shared)
        counts = is_plain[sources] | (shares.sum(axis=1) > weights.sum(axis=1)[sources] - 1e-12)
        parts.append(_from_sources(problem, location, sources[counts], cells[counts], shares[counts]))
    return parts


def _from_sources(
    problem: Problem, location: Location, sources: Indices, cells: Indices, shares: Floats
) -> Seeds:
    """The corners of each cell, from a source that has these shares of them."""
    mesh, cost, metric, k = problem.cost.mesh, problem.cost, problem.metric, shares.shape[1] - 1
    assert problem.sources is not None and problem.source_starts is not None
    corners = topology_of(mesh).simplices[k][cells]
    costs = cost.at_points[corners] if cost.at_corners is None else cost.at_corners[k][cells]
    if _is_smooth(problem):
        source_costs = location.interpolate(cost.at_points)[sources]
    else:
        source_costs = (shares * costs).sum(axis=1) / shares.sum(axis=1)
    if metric is None:
        tensors = source_tensors = np.eye(mesh.points.shape[1])
    elif metric.at_cells is None:
        tensors, source_tensors = metric.at_points[corners], metric.at(location)[sources, None]
    else:
        tensors = source_tensors = metric.at_cells[k][cells, None]

    ways, starts = mesh.points[corners] - problem.sources[sources, None], problem.source_starts[sources, None]
    lengths = lengths_in(tensors, ways)
    values = starts + (costs * lengths + source_costs[:, None] * lengths_in(source_tensors, ways)) / 2
    is_apart = lengths > 1e-9 * lengths.max(axis=1, keepdims=True)
    curvatures = np.divide(1, lengths, out=np.zeros(lengths.shape), where=is_apart)
    slopes = (tensors @ ways[..., None])[..., 0] * (costs * curvatures)[..., None]
    gradients = in_3d(slopes.reshape(corners.size, mesh.points.shape[1]))
    gradients[~is_apart.ravel()] = np.nan
    no = np.zeros(corners.size, bool)
    return Seeds(corners.ravel(), values.ravel(), gradients, curvatures.ravel(), starts.repeat(k + 1), no)


def _is_smooth(problem: Problem) -> bool:
    return problem.cost.at_corners is None and (problem.metric is None or problem.metric.at_cells is None)
