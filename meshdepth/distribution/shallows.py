"""Hold a low mode and the outskirts to their own depth, which may be a trifle beside the largest."""

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.distribution.sampled import Sampled
from meshdepth.refine.edges import edges_of

_LEAST_MODE = 0.01  # of the mass
_OUTERMOST = 0.1  # This share of the mass is held only to the depth where it begins.
_OUTSKIRTS = {1: 1.0, 2: 15.0, 3: 20.0}  # By dimension, an error counts against this many times the depth.


def shares_of_tolerance(sampled: Sampled, depths: Floats) -> Floats:
    """For each point, the depth that its error counts against, over the largest."""
    summits = _summits(edges_of(sampled.mesh).ends, depths)
    is_mode = np.bincount(summits, sampled.masses)[summits] >= _LEAST_MODE * sampled.masses.sum()
    is_mode &= depths[summits] > 0
    # Where cells along a wall stay coarse, the boundary's own points may hold all of the outermost mass.
    outermost = sampled.quantile(depths, _OUTERMOST)
    outermost = outermost or sampled.quantile(np.where(depths > 0, depths, depths.max()), _OUTERMOST)
    own = _OUTSKIRTS[sampled.pdf.dimension] * np.maximum(depths, outermost)
    return np.clip(np.minimum(own, np.where(is_mode, depths[summits], np.inf)) / depths.max(), 1e-9, 1)


def _summits(ends: Indices, depths: Floats) -> Indices:
    """Where each point ends up by stepping to its deepest neighbor, again and again."""
    order = np.argsort(depths)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    deepest = ranks.copy()
    np.maximum.at(deepest, ends.ravel(), ranks[ends[::-1].ravel()])
    summits = order[deepest]
    while not np.array_equal(further := summits[summits], summits):
        summits = further
    return summits
