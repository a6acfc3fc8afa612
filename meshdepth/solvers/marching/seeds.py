"""Seeds: the vertices that have a value before the march begins. A front may still overtake them."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats, Indices, Mask, in_3d
from meshdepth.density.problem import Problem
from meshdepth.mesh.chosen import derived_for
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import locate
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
    if (
        smooth_costs is not None
        and 3 in stencils.stars
        and problem.metric is None
        and len(points)
        and np.ptp(starts) == 0
    ):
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
    return Seeds(
        points,
        values,
        gradients,
        is_lone[kept] / lengths,
        np.full(len(points), start),
        np.full(len(points), problem.sources is None),
    )


def _around_sources(problem: Problem, stencils: Stencils) -> list[Seeds]:
    """The corners of every cell that holds a source, by the straight line from it.

    A cone is ill-conditioned on a face beside its apex. So where no wall, crease or jump can be in the way,
    the cells around those corners count too.
    """
    mesh, metric, parts = problem.cost.mesh, problem.metric, []
    assert problem.sources is not None and problem.source_starts is not None
    location = locate(mesh, problem.sources, anywhere=True)
    is_smooth = problem.cost.at_corners is None and (metric is None or metric.at_cells is None)
    kinds = np.bitwise_or.reduce(stencils.kinds[stencils.ranks[location.corners]], axis=1)
    is_plain = is_smooth & (kinds & (SPREADS | SHARP) == 0)
    weights = np.where(location.weights > _ON_FACE, location.weights, 0.0)
    for k, star in stencils.stars.items():
        rows, owners = rows_of(star, stencils.ranks[location.corners.ravel()])
        owners //= weights.shape[1]
        cells = rows[:, -1] >> 2
        corners = topology_of(mesh).simplices[k][cells]
        shares = np.einsum(
            "mw,mwc->mc", weights[owners], location.corners[owners, :, None] == corners[:, None]
        )
        holds = is_plain[owners] | (shares.sum(axis=1) > weights.sum(axis=1)[owners] - 1e-12)
        cells, owners, corners, shares = cells[holds], owners[holds], corners[holds], shares[holds]

        ways = mesh.points[corners] - problem.sources[owners, None]
        at_corners = problem.cost.at_corners
        costs = problem.cost.at_points[corners] if at_corners is None else at_corners[k][cells]
        if is_smooth:
            source_costs = location.interpolate(problem.cost.at_points)[owners, None]
        else:
            source_costs = (shares * costs).sum(axis=1, keepdims=True) / shares.sum(axis=1, keepdims=True)
        if metric is None:
            pulls, lengths = ways, np.linalg.norm(ways, axis=2)
            source_lengths = lengths
        else:
            tensors = (
                metric.at_points[corners] if metric.at_cells is None else metric.at_cells[k][cells, None]
            )
            pulls, lengths = (tensors @ ways[..., None])[..., 0], lengths_in(tensors, ways)
            source_lengths = (
                lengths_in(metric.at(location)[owners, None], ways) if metric.at_cells is None else lengths
            )
        starts = np.repeat(problem.source_starts[owners], k + 1)
        values = starts + ((costs * lengths + source_costs * source_lengths) / 2).ravel()
        is_apart = (lengths > 1e-9 * lengths.max(axis=1, keepdims=True)).ravel()
        curvatures = np.divide(1, lengths.ravel(), out=np.zeros(len(values)), where=is_apart)
        gradients = (
            in_3d(pulls.reshape(len(values), mesh.points.shape[1])) * (costs.ravel() * curvatures)[:, None]
        )
        gradients[curvatures == 0] = np.nan
        parts.append(
            Seeds(corners.ravel(), values, gradients, curvatures, starts, np.zeros(len(values), bool))
        )
    return parts
