"""Label contour lines where there is room. matplotlib's own choice piles labels up on steep slopes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.patheffects import withStroke
from scipy.spatial import KDTree

from meshdepth.arrays import Floats

# In points, on the page.
_FONT_SIZE, _APART, _SHORTEST_LINE, _LEAST_ROOM, _ENOUGH_ROOM = 8, 30, 70, 1.5, 14
_MOST_LINES = 6  # labelled per level


def label_contours(ax: Any, contours: Any, ground: Callable[[float], Any]) -> None:
    """Write its depth on each long line, where it is furthest from the other levels.

    ``ground`` gives the color behind a level's text.
    """
    ax.apply_aspect()
    to_page = ax.transData + ax.figure.dpi_scale_trans.inverted()
    frame = 72 * ax.figure.dpi_scale_trans.inverted().transform(ax.bbox.get_points())
    lines = [
        sorted((_evenly(72 * to_page.transform(line)) for line in level if len(line) > 1), key=len)[::-1]
        for level in contours.allsegs
    ]
    spots = [np.concatenate([np.empty((0, 2)), *level]) for level in lines]
    placed = np.full((1, 2), np.inf)
    for number, level in enumerate(contours.levels):
        neighbors = KDTree(np.concatenate([np.empty((0, 2)), *spots[:number], *spots[number + 1 :]]))
        for line in lines[number][:_MOST_LINES]:
            if len(line) < _SHORTEST_LINE:
                break
            # A label covers about 20 points of its line, which should be straight there.
            middles, chords = line[10:-10], line[20:] - line[:-20]
            room = np.minimum(neighbors.query(middles)[0], _ENOUGH_ROOM)
            free = np.linalg.norm(middles[:, None] - placed, axis=2).min(axis=1) > _APART
            free &= ((middles > frame[0] + 12) & (middles < frame[1] - 12)).all(axis=1) & (room > _LEAST_ROOM)
            if not free.any():
                continue
            straightness = np.linalg.norm(chords, axis=1) / 20
            best = np.argmax(free * room * straightness**8 * (1 + 0.02 * np.abs(chords[:, 0])))
            placed = np.vstack([placed, middles[best]])
            angle = (np.degrees(np.arctan2(chords[best, 1], chords[best, 0])) + 90) % 180 - 90
            ax.text(
                *to_page.inverted().transform(middles[best] / 72),
                f"{level:g}",
                color=contours.get_edgecolor()[number][:3],
                fontsize=_FONT_SIZE,
                rotation=angle,
                rotation_mode="anchor",
                ha="center",
                va="center_baseline",
                clip_on=True,
                path_effects=[withStroke(linewidth=3, foreground=ground(level))],
            )


def _evenly(line: Floats) -> Floats:
    """The line again, with a vertex at every point of its length."""
    lengths = np.r_[0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1))]
    stops = np.arange(0, min(lengths[-1], 20_000))
    return np.column_stack([np.interp(stops, lengths, column) for column in line.T])
