"""Meshes on the Earth, which is a sphere about the origin, in kilometers."""

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.mesh.core import Mesh, provenance_of

RADIUS = 6371.0088  # the mean radius of the WGS 84 ellipsoid


def on_earth(mesh: Mesh) -> bool:
    """Whether points with two columns are longitude and latitude on this mesh."""
    return provenance_of(mesh).on_earth


def to_space(degrees: Floats) -> Floats:
    """Points of shape (q, 3) from longitudes and latitudes, shape (q, 2). The z axis points north."""
    longitude, latitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return RADIUS * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def to_degrees(points: Floats) -> Floats:
    """The longitudes and latitudes, shape (q, 2), of points at any height."""
    x, y, z = np.transpose(points)
    return np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]))
