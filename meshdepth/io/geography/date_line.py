"""Shapes in longitude and latitude, cut at the 180th meridian as RFC 7946 has them."""

import numpy as np
import shapely
from shapely.affinity import translate

from meshdepth.arrays import Floats
from meshdepth.errors import warn
from meshdepth.io.geography.features import polygons_in, valid_area

WORLD = shapely.box(-180, -90, 180, 90)

# Published maps often stop this many degrees short of the date line and the poles.
_SHORT_OF_EDGE = (1e-4, 2e-3)


def within_world(polygon: shapely.Polygon) -> shapely.Geometry:
    """The polygon with longitudes in [−180, 180], whether it ran past them or jumped between them."""
    shell, *holes = (_area_inside(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygon))
    return shapely.difference(shell, shapely.union_all(holes)) if holes else shell


def cut_segments(ends: Floats) -> Floats:
    """Short segments (m, 2, 2) in degrees, with those that cross the date line cut in two there."""
    ends = ends.copy()
    for this, other in (0, 1), (1, 0):
        at_pole = np.abs(ends[:, this, 1]) > 90 - 1e-9
        ends[at_pole, this] = np.column_stack([ends[at_pole, other, 0], 90 * np.sign(ends[at_pole, this, 1])])
        on_line = np.abs(ends[:, this, 0]) > 180 - 1e-9
        ends[on_line, this, 0] = np.copysign(180, ends[on_line, other, 0])
    crosses = np.abs(ends[:, 1, 0] - ends[:, 0, 0]) > 180
    start, stop = ends[crosses, 0], ends[crosses, 1]
    edge = np.copysign(180, start[:, 0])
    share = (edge - start[:, 0]) / (stop[:, 0] + 2 * edge - start[:, 0])
    latitude = start[:, 1] + share * (stop[:, 1] - start[:, 1])
    second_half = np.flatnonzero(crosses) + np.arange(1, crosses.sum() + 1)
    ends = np.repeat(ends, 1 + crosses, axis=0)
    ends[second_half - 1, 1] = np.column_stack([edge, latitude])
    ends[second_half, 0] = np.column_stack([-edge, latitude])
    return ends


def _area_inside(ring: Floats) -> shapely.Geometry:
    ring = _without_jumps(
        np.where(np.abs(np.abs(ring) - (180, 90)) < _SHORT_OF_EDGE, np.sign(ring) * (180, 90), ring)
    )
    if abs(ring[-1, 0] - ring[0, 0]) > 180:  # It runs around a pole.
        pole = np.copysign(90, ring[:, 1].mean())
        ring = np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole]])
    area = valid_area(shapely.Polygon(ring))
    if np.abs(ring[:, 0]).max() <= 180:
        return area
    parts = [shapely.intersection(translate(area, shift), WORLD) for shift in (-360, 0, 360)]
    # The grid lets the two ends of a ring around the world meet, in spite of rounding.
    return shapely.union_all([polygon for part in parts for polygon in polygons_in(part)], grid_size=1e-10)


def _without_jumps(ring: Floats) -> Floats:
    """A step from 179 to −179 goes the short way. One from −180 to 180 spans the world."""
    across, up = np.diff(ring, axis=0).T
    jumps = (np.abs(across) > 180) & (np.abs(ring[1:, 1]) < 90)
    spans = jumps & (np.abs(across) == 360)
    as_written = shapely.LinearRing(ring)
    if as_written.is_simple:
        jumps &= ~spans
    if not jumps.any():
        return ring
    # A wide box reads both ways. The standard has the inside on the left.
    if as_written.is_simple and as_written.is_ccw and (jumps.sum() % 2 or not up[jumps].any()):
        if (widest := np.abs(across[jumps]).max()) > 300:
            warn(
                f"An edge of the map spans {widest:g}° of longitude, and is taken as written. If it is meant "
                "to cross the date line, let its longitudes run on past 180."
            )
        return ring
    turns = np.concatenate([[0], np.cumsum(-np.sign(across) * jumps)])
    return ring + np.outer(turns, (360, 0))
