"""Observations on a mesh: which of them are on it, and the density that they suggest."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from meshdepth.arrays import Floats, Mask
from meshdepth.density.bandwidth import choose_bandwidth
from meshdepth.density.diffusion import diffusion_on
from meshdepth.errors import DataError, warn
from meshdepth.mesh.core import Mesh, derived, extent_of, fills_space, to_welded, topology_of
from meshdepth.mesh.earth import RADIUS, on_earth
from meshdepth.mesh.locate import Location, locate, query_points
from meshdepth.text import point_text

# Where there is no edge to escape over, the region of least density that holds this share is the boundary.
THIN_SHARE = 0.05

# How far a point may be from a surface or a curve: a share of the mesh's extent, for the noise of a scan,
# or of its cell, for the curvature between the vertices. Past the rim, only a little of the latter.
_NOISE, _BULGE, _PAST_RIM = 0.02, 0.25, 0.1
_SIGN_PATTERNS = 4
_PROBES = 2000


class Observed(NamedTuple):
    """Points, where they lie in a mesh, and which of them are on it."""

    mesh: Mesh
    points: Floats  # as given: in degrees on the Earth
    location: Location
    on_domain: Mask

    def hats(self) -> sparse.csr_array:
        """Each point's shares of the vertices around it, one row per point."""
        corners, shares = self.location.corners, self.location.weights * self.on_domain[:, None]
        starts = np.arange(0, corners.size + 1, corners.shape[1])
        return sparse.csr_array(
            (shares.ravel(), corners.ravel(), starts), (len(corners), len(self.mesh.points))
        )


def observe(mesh: Mesh, points: Floats) -> Observed:
    """Locate finite points of shape (q, d). A latitude beyond the poles is off the domain."""
    is_place = are_places(mesh, points)
    places = points if is_place.all() else points * is_place[:, None]
    location = locate(mesh, places)
    on_domain = location.near & is_place
    if not fills_space(mesh):
        on_domain &= _is_near(mesh, query_points(mesh, places), location)
    return Observed(mesh, points, location, on_domain)


def are_places(mesh: Mesh, points: Floats) -> Mask:
    """False for longitudes and latitudes that are nowhere on the Earth."""
    if on_earth(mesh) and points.shape[1] == 2:
        return (np.abs(points[:, 0]) <= 360) & (np.abs(points[:, 1]) <= 90)
    return np.ones(len(points), bool)


def check_observed(observed: Observed) -> None:
    """Warn of the points that are off the domain, and refuse them if they all are."""
    points, on_domain = observed.points, observed.on_domain
    if on_domain.all():
        return
    remedy = _remedy(observed)
    if not on_domain.any():
        raise DataError(f"None of the {len(points):,} points is on the domain. {remedy}")
    off = points[~on_domain]
    warn(
        f"{len(off):,} of the {len(points):,} points {'are' if len(off) > 1 else 'is'} off the domain and "
        f"left out of the density, such as {point_text(off[0])}. {remedy}"
    )


def _remedy(observed: Observed) -> str:
    mesh, points, share = observed.mesh, observed.points, observed.on_domain.mean()
    if points.shape[1] == 2 and share < 0.9:
        swapped = observe(mesh, points[:: 1 + len(points) // _PROBES, ::-1]).on_domain.mean()
        if 1 - swapped < (1 - share) / 2:
            return (
                f"The two columns look swapped: the other way round, {swapped:.0%} are on it. "
                f"Give the {'longitude' if on_earth(mesh) else 'x coordinate'} first."
            )
    if share > 0.75:
        return "Widen the domain to count them."
    return f"Check that they are in {'degrees' if on_earth(mesh) else 'the coordinates of the domain'}."


def diffused(
    observed: Observed, bandwidth: float | None = None, weights: Floats | None = None
) -> tuple[Floats, float]:
    """The density at the mesh's points, and the bandwidth: the given one, or else that which fits best."""
    mesh, diffusion = observed.mesh, derived(observed.mesh, diffusion_on)
    shares = observed.on_domain * (1.0 if weights is None else weights / weights.max())
    if not shares.any():
        raise DataError("Every point on the domain has the weight 0. Give some a positive weight.")
    shares, spread = shares / shares.sum(), observed.hats().T
    loads = spread @ shares
    extent = extent_of(mesh)
    if bandwidth is None:
        scrambled = spread @ (shares[:, None] * _signs(observed.points))
        cell = np.median(_spacings(observed)[shares > 0][:: 1 + len(shares) // _PROBES])
        bandwidth = choose_bandwidth(diffusion, loads, scrambled, min(cell, extent) / 2, extent)
    return to_welded(mesh, diffusion.spread(loads, min(bandwidth, 1e3 * extent))), bandwidth


def own_density(observed: Observed, bandwidth: float) -> Floats:
    """About the density that a unit of mass at each point leaves at that point."""
    variance = bandwidth**2 + _spacings(observed) ** 2 / 6
    return (2 * np.pi * variance) ** (-observed.location.dimension / 2)


def escape_boundary(mesh: Mesh, density: Floats) -> Mask:
    """The mesh's own boundary and, on the pieces that have none, their thinnest part."""
    return mesh.boundary | (density <= thin_levels(mesh, density))


def thin_levels(mesh: Mesh, density: Floats) -> Floats:
    """Per point, the density below which `THIN_SHARE` of its piece's mass lies; −1 if the piece has a rim."""
    masses, _, piece, _ = derived(mesh, diffusion_on)
    topology, levels = topology_of(mesh), np.full(piece.max() + 1, -1.0)
    for number in np.setdiff1d(piece[topology.in_use], piece[topology.on_boundary]):
        values, weights = density[piece == number], (masses * density)[piece == number]
        if weights.any():
            levels[number] = np.quantile(values, THIN_SHARE, weights=weights, method="inverted_cdf")
        else:
            levels[number] = 0.0
    return to_welded(mesh, levels[piece])


def _spacings(observed: Observed) -> Floats:
    """The distance between the vertices around each point."""
    masses, location = derived(observed.mesh, diffusion_on).masses, observed.location
    return masses[location.corners[:, 0]] ** (1 / location.dimension)


def _signs(points: Floats) -> Floats:
    """Columns of ±1 that depend only on the place, so that repeats are not taken for fine detail."""
    mixed = np.zeros(len(points), np.uint64)
    for column in (points + 0.0).T:
        mixed ^= np.ascontiguousarray(column).view(np.uint64)
        for _ in range(2):
            mixed = (mixed ^ (mixed >> np.uint64(31))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = np.unpackbits((mixed >> np.uint64(56)).astype(np.uint8)[:, None], axis=1, count=_SIGN_PATTERNS)
    return 2.0 * bits - 1


def _is_near(mesh: Mesh, points: Floats, location: Location) -> Mask:
    distances = np.linalg.norm(location.interpolate(mesh.points) - points, axis=1)
    near = distances <= 1e-6 * extent_of(mesh)
    rest = np.flatnonzero(~near)
    corners, is_touched = location.corners[rest], location.weights[rest] > 1e-9
    sizes = np.linalg.norm(mesh.points[corners[:, 1:]] - mesh.points[corners[:, :1]], axis=2).max(axis=1)
    on_rim = (mesh.boundary[corners] | ~is_touched).all(axis=1) & ~is_touched.all(axis=1)
    reach = np.maximum(_NOISE * extent_of(mesh), _BULGE * sizes)
    # On the Earth the curvature is known, and with it how far the ground is from a cell.
    past_rim = sizes**2 / RADIUS if on_earth(mesh) else _PAST_RIM * sizes
    near[rest] = distances[rest] <= np.where(on_rim, np.minimum(reach, past_rim), reach)
    return near
