"""Colors for where the paths end."""

import numpy as np
from matplotlib.colors import hsv_to_rgb

from meshdepth.analysis.nearest import find_nearest
from meshdepth.arrays import Floats, Indices, in_3d
from meshdepth.mesh.locate import locate
from meshdepth.plot.picture import Picture
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_FEW = 12
_GOLDEN = (5**0.5 - 1) / 2  # Steps of this share of the hues never come back near an earlier one.


def nearest_colors(picture: Picture, points: Floats) -> Floats:
    """RGB at each point, from the corner of its cell whose front arrives there first."""
    field = picture.field
    if len(points) == 0:
        return np.empty((0, 3))
    points = points[:, : field.mesh.points.shape[1]]
    corners = locate(field.mesh, points).corners
    ahead = np.vecdot(np.nan_to_num(field.gradient[corners]), points[:, None] - field.mesh.points[corners])
    first = corners[np.arange(len(points)), (field.values[corners] + ahead).argmin(axis=1)]
    ranks, colors = derived_from(field, _palette)
    if picture.scale.cmap.name != "viridis":
        colors = picture.scale.cmap(np.linspace(0, 1, len(colors)))[:, :3]
    return colors[ranks[first]]


def _palette(field: Solution) -> tuple[Indices, Floats]:
    """Per point the number of its end, and per end a color.

    Sources, and a few points, differ as much as they can. The many points of a boundary are colored by
    their place, so that the color jumps only where the paths part.
    """
    nearest = derived_from(field, find_nearest)
    # A limit may stop every front before the first vertex.
    ends = np.unique(nearest[nearest >= 0]) if nearest.max() >= 0 else np.zeros(1, int)
    ranks = np.searchsorted(ends, nearest).clip(0, len(ends) - 1)
    sources = problem_of(field).sources
    if len(ends) <= _FEW or (sources is not None and len(sources)):
        steps = np.arange(len(ends))
        hsv = np.c_[(0.58 + _GOLDEN * steps) % 1, 0.34 + 0.1 * (steps % 3), 0.92 - 0.09 * (steps % 2)]
    else:
        places = in_3d(field.mesh.points[ends])
        places -= places.mean(axis=0)
        w, v, u = (places @ np.linalg.eigh(places.T @ places)[1]).T
        radii = np.hypot(u, v)
        hues = np.arctan2(v, u) / (2 * np.pi) % 1
        hsv = np.c_[hues, 0.1 + 0.5 * (radii / radii.max()) ** 2, 0.85 + 0.15 * np.tanh(3 * w / radii.max())]
    return ranks, hsv_to_rgb(hsv)
