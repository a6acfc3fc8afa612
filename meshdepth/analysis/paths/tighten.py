"""Pull a path taut: put a straight line in place of any part of it that costs more."""

import numpy as np

from meshdepth.analysis.between.terrain import Terrain
from meshdepth.analysis.paths.glide import straight
from meshdepth.analysis.paths.places import Leg, joined

_ROUNDS = 12
_GAIN = 1e-4  # of the whole cost: a round that saves less is the last but one
_GOLDEN = (5**0.5 - 1) / 2


def tightened(terrain: Terrain, leg: Leg) -> Leg:
    """A leg between the same ends that costs no more."""
    total, idle = leg.costs(terrain).sum(), 0
    for round_ in range(_ROUNDS):
        # Each round divides the path elsewhere, so that no bend stays at the end of a part for good.
        leg = _shortcuts(terrain, leg, 0.25 + 0.5 * ((0.5 + round_ * _GOLDEN) % 1))
        before, total = total, leg.costs(terrain).sum()
        idle = idle + 1 if before - total <= _GAIN * total else 0
        if idle == 2:
            break
    return leg


def _shortcuts(terrain: Terrain, leg: Leg, share: float) -> Leg:
    if len(leg.rows) < 2:
        return leg
    line = straight(terrain, leg.rows[0], leg.entries[0], leg.rows[-1], leg.exits[-1])
    cost = leg.costs(terrain).sum()
    if line is not None and (direct := line.costs(terrain).sum()) <= cost * (1 + 1e-12):
        return line if direct < cost else leg
    middle = int(np.clip(round(share * len(leg.rows)), 1, len(leg.rows) - 1))
    return joined(
        [_shortcuts(terrain, part, share) for part in (leg.part(0, middle), leg.part(middle, None))]
    )
