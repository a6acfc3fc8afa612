"""What all pictures share: colors, and the depths at which level sets are drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import cycle
from numbers import Integral
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Colormap, Normalize
from matplotlib.ticker import MaxNLocator

from meshdepth.analysis.centers import Center
from meshdepth.analysis.regions import Superlevel
from meshdepth.arrays import Floats, Mask
from meshdepth.errors import OptionError

INK = "#22262e"
LINE = "#31688e"
GRID = "#d5d9df"
SKIN = "#dfe3ea"
SHARP_EDGE = "#444b57"
# None of these occurs in the default color map.
UNREACHABLE = "#c4bdb5"
WITHOUT_DEPTH = {
    "boundary": SKIN,
    "obstacle": "#7d7670",
    "beyond the limit": "#e6e1da",
    "unreachable": UNREACHABLE,
}
SOURCE = "#ffb000"
OBSERVATION = "#fafafa"  # on a dark ground
COAST = "#8d95a3"
CENTER = "#e8262d"
PATH = "#ff4fa3"
OUTLIER = CENTER
OUTLIER_DOT = "#f0439a"  # seen on dark and on pale
_REGIONS = ("#ff8a1e", "#b3541e", "#ffc9a0", "#c77dff")

_MOST_LEVELS = 1000


@dataclass(frozen=True)
class Scale:
    """What a color bar says: the name of a quantity, its range and its colors."""

    label: str
    top: float
    cmap: Colormap
    bottom: float = 0.0

    @classmethod
    def of(cls, top: float, cmap: str | Colormap | None = None, bottom: float = 0.0) -> "Scale":
        """Of depths, in a matplotlib color map or one of that name."""
        cmap = "viridis" if cmap is None else cmap
        if isinstance(cmap, str) and cmap in colormaps:
            cmap = colormaps[cmap]
        if not isinstance(cmap, Colormap):
            similar = get_close_matches(str(cmap)[:60].lower(), list(colormaps), n=1) or ["magma"]
            raise OptionError(f"cmap is {cmap!r:.60}. Name a matplotlib color map, such as {similar[0]!r}.")
        return cls("depth", top if top > bottom else bottom + 1.0, cmap, bottom)

    @property
    def keywords(self) -> dict[str, Any]:
        """What colors a matplotlib artist on this scale."""
        return {"cmap": self.cmap, "norm": Normalize(self.bottom, self.top)}

    def share(self, values: Floats | float) -> Floats:
        """How far up the bar these lie, from 0 to 1."""
        return (np.asarray(values) - self.bottom) / (self.top - self.bottom)

    def is_dark_at(self, values: Floats) -> Mask:
        """Where a line or a dot must be white to stand out."""
        return self.cmap(self.share(values))[..., :3] @ [0.3, 0.59, 0.11] < 0.53


def round_levels(bottom: float, top: float, count: int) -> Floats:
    """About ``count`` round depths between these, clear of the ends."""
    if top <= bottom or count == 0:
        return np.empty(0)
    unit = 10.0 ** np.floor(np.log10(top - bottom))  # The locator gives up on very small ranges.
    locator = MaxNLocator(count + 1, steps=[1, 2, 2.5, 5, 10])
    ticks = unit * np.asarray(locator.tick_values(bottom / unit, top / unit))
    inner = ticks[np.abs(ticks - (bottom + top) / 2) < 0.46 * (top - bottom)]
    return inner if len(inner) else np.array([(bottom + top) / 2])


def choose_levels(levels: int | Sequence[float] | None, bottom: float, top: float, default: int) -> Floats:
    """The depths of the level sets to draw, ascending. Those that the field does not reach are left out."""
    if levels is None:
        return round_levels(bottom, top, default)
    if isinstance(levels, Integral) and 0 <= int(levels) <= _MOST_LEVELS:
        return round_levels(bottom, top, int(levels))
    try:
        depths = np.asarray(levels, float)
    except (TypeError, ValueError):
        depths = np.array(np.nan)
    if depths.ndim != 1 or not np.isfinite(depths).all():
        raise OptionError(
            f"levels is {levels!r:.60}. Give a count up to {_MOST_LEVELS}, or a list of depths."
        )
    return np.unique(depths[(depths > bottom) & (depths < top)])


def styled_regions(regions: list[Superlevel]) -> list[tuple[Superlevel, str, str]]:
    """Each region with its color and its label."""
    return [
        (region, color, f"{100 * region.mass:.3g}% region")
        for region, color in zip(regions, cycle(_REGIONS), strict=False)
    ]


def center_sizes(centers: list[Center]) -> Floats:
    """The width of each marker, as a share of the widest. Its area follows the prominence, while legible."""
    prominences = np.array([center.prominence for center in centers])
    least = 0.4 if len(centers) < 10 else 0.25
    return least + (1 - least) * np.sqrt(prominences / (prominences.max(initial=0.0) or 1.0))
