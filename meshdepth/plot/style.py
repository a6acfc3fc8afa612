"""What all pictures share: colors, and the depths at which level sets are drawn."""

from collections.abc import Sequence
from itertools import cycle
from numbers import Integral

import numpy as np
from matplotlib.ticker import MaxNLocator

from meshdepth.analysis.regions import Superlevel
from meshdepth.arrays import Floats
from meshdepth.errors import OptionError

COLOR_MAP = "viridis"
INK = "#22262e"
LINE = "#31688e"
# None of these occurs in the color map.
UNREACHABLE = "#c4bdb5"
CENTER = "#e8262d"
PATH = "#ff4fa3"
OUTLIER = CENTER
_REGIONS = ("#ff8a1e", "#b3541e", "#ffc9a0", "#c77dff")

_MOST_LEVELS = 1000


def round_levels(top: float, count: int) -> Floats:
    """About ``count`` round depths between 0 and ``top``, without the ends."""
    if top <= 0:
        return np.empty(0)
    unit = 10.0 ** np.floor(np.log10(top))  # The locator gives up on very small ranges.
    ticks = unit * np.asarray(MaxNLocator(count + 1, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top / unit))
    inner = ticks[(ticks > 0) & (ticks < 0.99 * top)]
    return inner if len(inner) else np.array([top / 2])


def choose_levels(levels: int | Sequence[float] | None, top: float, default: int) -> Floats:
    """The depths of the level sets to draw, ascending. Those that the field does not reach are left out."""
    if levels is None:
        return round_levels(top, default)
    if isinstance(levels, Integral) and 0 <= int(levels) <= _MOST_LEVELS:
        return round_levels(top, int(levels)) if levels else np.empty(0)
    try:
        depths = np.asarray(levels, float)
    except (TypeError, ValueError):
        depths = np.array(np.nan)
    if depths.ndim != 1 or not np.isfinite(depths).all():
        raise OptionError(
            f"levels is {levels!r:.60}. Give a count up to {_MOST_LEVELS}, or a list of depths."
        )
    return np.unique(depths[(depths > 0) & (depths < top)])


def styled_regions(regions: list[Superlevel]) -> list[tuple[Superlevel, str, str]]:
    """Each region with its color and its label."""
    return [
        (region, color, f"{100 * region.mass:.3g}% region")
        for region, color in zip(regions, cycle(_REGIONS), strict=False)
    ]
