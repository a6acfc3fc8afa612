"""The density of observations on a domain, and which columns of a table are their coordinates."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats
from meshdepth.density.observed import check_observed, diffused, observe
from meshdepth.errors import DataError
from meshdepth.io.read import as_mesh
from meshdepth.mesh.core import Mesh, span_of
from meshdepth.mesh.earth import on_earth
from meshdepth.mesh.size import checked_length
from meshdepth.text import name_words

# The usual names of the coordinates, as patterns for a word of a column's name. The likeliest come first.
_LONGITUDE, _LATITUDE = "(longitud[a-z]*|lon|lng|long|längengrad)", "(latitud[a-z]*|lat|breitengrad)"
_DEGREES = [("longitude", "latitude"), ("lon|lng|long", "lat"), (_LONGITUDE, _LATITUDE)]
_FLAT = [("x", "y", "z"), ("easting|east", "northing|north", "elevation|height|altitude|z")]


def estimate_density(
    mesh: Any, points: ArrayLike, *, bandwidth: float | None = None, weights: ArrayLike | None = None
) -> Floats:
    """Estimate the density of observations by letting them diffuse over a mesh.

    Unlike a kernel estimate, this loses nothing over the edge, and does not cross holes or slits.

    Parameters
    ----------
    mesh : Mesh, or anything else that `depth` takes as one
    points : array_like, shape (q, d)
        On the Earth, longitude and latitude. A data frame's columns are found by their names.
        Points off the domain are left out, with a warning.
    bandwidth : float, optional
        The standard deviation by which each point spreads, in the mesh's units. By default it is
        chosen by cross-validation.
    weights : array_like, shape (q,), optional
        How much each point counts.

    Returns
    -------
    ndarray, shape (n,)
        The density at the mesh's points. It is never negative, and integrates to 1.

    Examples
    --------
    >>> disk = md.shapes.disk()
    >>> points = np.random.default_rng(0).normal(scale=0.2, size=(2000, 2))
    >>> md.depth(disk, md.estimate_density(disk, points)).centers()[0].point.round(0) + 0
    array([0., 0.])
    """
    bandwidth = None if bandwidth is None else checked_length(bandwidth, "bandwidth")
    mesh = as_mesh(mesh)
    rows = _checked_points(mesh, points)
    amounts = None if weights is None else _checked_weights(weights, len(rows))
    observed = observe(mesh, rows)
    check_observed(observed)
    return diffused(observed, bandwidth, amounts)[0]


def coordinate_positions(mesh: Mesh, names: Sequence[str]) -> list[int] | None:
    """The positions of the coordinates among these names of columns, or None if the names do not tell."""
    words = [name_words(name) for name in names]
    for patterns in _degree_patterns(words) if on_earth(mesh) else [axes[: span_of(mesh)] for axes in _FLAT]:
        found = [
            sorted(
                (len(own), at)
                for at, own in enumerate(words)
                if any(re.fullmatch(pattern, word) for word in own)
            )
            for pattern in patterns
        ]
        # "lat" goes before "lat_error", but nothing decides between "start_lat" and "end_lat".
        if all(each and (len(each) == 1 or each[0][0] < each[1][0]) for each in found):
            positions = [each[0][1] for each in found]
            if len(set(positions)) == len(positions):
                return positions
    return None


def _degree_patterns(words: list[list[str]]) -> list[tuple[str, ...]]:
    """Names may run together with a prefix that both have, as "reclong" and "reclat" do."""
    matches = (re.fullmatch(f"(.+){_LATITUDE}", word) for own in words for word in own)
    prefixes = {match[1] for match in matches if match}
    glued = [(prefix + _LONGITUDE, prefix + _LATITUDE) for prefix in prefixes if len(prefixes) == 1]
    return [*_DEGREES, *glued, ("x", "y")]


def coordinates_in(mesh: Mesh, points: Any) -> Any:
    """Of a data frame, the columns that are named as coordinates. Else the points as given."""
    names = list(getattr(points, "columns", ()))
    positions = coordinate_positions(mesh, [str(name) for name in names])
    return points[[names[at] for at in positions]] if positions else points


def _checked_points(mesh: Mesh, points: Any) -> Floats:
    rows = as_floats(coordinates_in(mesh, points), "The points", DataError)
    if rows.ndim == 1:
        rows = rows[:, None] if span_of(mesh) == 1 else rows[None]
    if rows.ndim != 2 or rows.size == 0:
        raise DataError(
            f"The points have shape {np.shape(points)}. Give one row per observation, and at least one."
        )
    if not (is_finite := np.isfinite(rows).all(axis=1)).all():
        raise DataError(
            f"{(~is_finite).sum():,} of the {len(rows):,} points hold NaN or inf, "
            f"first row {is_finite.argmin()}. Leave such rows out."
        )
    return rows


def _checked_weights(weights: ArrayLike, count: int) -> Floats:
    amounts = as_floats(weights, "The weights", DataError)
    if amounts.shape != (count,):
        raise DataError(f"The weights have shape {amounts.shape}, for {count:,} points. Give one per point.")
    if not (np.isfinite(amounts).all() and amounts.min() >= 0 and amounts.any()):
        raise DataError(
            f"The weights run from {amounts.min():g} to {amounts.max():g}. "
            "Give finite weights, none negative and not all 0."
        )
    return amounts
