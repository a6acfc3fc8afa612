"""The arguments of `depth`, turned into arrays on a mesh."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Mask
from meshdepth.density.boundary import select_boundary
from meshdepth.density.cost import CostFunction
from meshdepth.density.exits import place_sources, sample_start
from meshdepth.density.sample import sample_density
from meshdepth.density.tensors import sample_metric
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.metric import Metric


@dataclass(frozen=True, eq=False)
class Problem:
    """What is solved, besides the mask of the boundary points."""

    density: MeshFunction
    cost: MeshFunction  # A cell with an infinite cost at any corner is an obstacle.
    metric: Metric | None = None
    start: Floats | None = None  # (n,) the depth at which each boundary point starts, and 0 at the others
    sources: Floats | None = None  # (k, d) on the mesh
    source_starts: Floats | None = None  # (k,) whenever there are sources
    limit: float = np.inf


def pose(
    mesh: Mesh,
    density: Any,
    cost_of: CostFunction,
    boundary: Any = None,
    sources: Any = None,
    start: Any = None,
    limit: float | None = None,
    metric: Any = None,
) -> tuple[Problem, Mask]:
    """The problem, and the mask of its boundary points, which is empty if sources replace them."""
    if limit is not None and (not isinstance(limit, Real) or isinstance(limit, bool) or not limit > 0):
        raise OptionError(f"limit is {limit!r}. Give the positive depth at which to stop, or None.")
    placed = None if sources is None else place_sources(mesh, sources)
    if placed is not None and boundary is None:
        chosen = np.zeros(len(mesh.points), bool)
    else:
        chosen = select_boundary(mesh, boundary)
    starts, source_starts = sample_start(mesh, start, boundary, chosen, placed)
    if limit is not None and start is not None:
        at_points = np.zeros(np.count_nonzero(chosen)) if starts is None else starts[chosen]
        earliest = min(own.min(initial=np.inf) for own in (at_points, source_starts) if own is not None)
        if limit < earliest:
            raise OptionError(
                f"limit is {limit:g}, but no depth starts below {earliest:g}, so nothing would be reached. "
                "The limit counts the start values too: raise it."
            )
    sampled = sample_density(mesh, density)
    problem = Problem(
        sampled,
        sampled.mapped(cost_of),
        None if metric is None else sample_metric(mesh, metric),
        starts,
        placed,
        source_starts,
        np.inf if limit is None else float(limit),
    )
    return problem, chosen
