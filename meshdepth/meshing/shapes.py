"""Standard shapes, meshed by gmsh.

Each takes ``size``, the length that the edges should have, and names the parts of its boundary. By
default the size is a fortieth of the shape's longest side, or a twentieth for a solid.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.earth import RADIUS
from meshdepth.mesh.size import check_vertex_count, checked_length, expected_vertices
from meshdepth.meshing.draft import finish, halvings_to_try, is_fit
from meshdepth.meshing.drawing import mesh_drawing
from meshdepth.meshing.session import caller_uses_gmsh, mesh_apart

__all__ = [
    "annulus",
    "ball",
    "box",
    "cylinder",
    "disk",
    "globe",
    "hemisphere",
    "interval",
    "polygon",
    "rectangle",
    "sphere",
    "sphere_with_axis",
]

_L_SHAPE = ((0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1))

# Above this many vertices gmsh takes seconds, and only a process of its own can be interrupted.
_QUICK_VERTICES = 20_000


def interval(size: float | None = None, *, lower: float = 0.0, upper: float = 1.0) -> Mesh:
    """An interval, with the boundary groups ``left`` and ``right``.

    Parameters
    ----------
    size : float, optional
        Length of the segments.
    lower, upper : float
        The ends.
    """
    return _block(size, lower, upper, 1)


def rectangle(size: float | None = None, *, lower: ArrayLike = (0, 0), upper: ArrayLike = (1, 1)) -> Mesh:
    """A rectangle, with the boundary groups ``left``, ``right``, ``bottom`` and ``top``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    lower, upper : array_like, shape (2,)
        Opposite corners.
    """
    return _block(size, lower, upper, 2)


def box(size: float | None = None, *, lower: ArrayLike = (0, 0, 0), upper: ArrayLike = (1, 1, 1)) -> Mesh:
    """A solid box, with ``left`` and ``right`` in x, ``front`` and ``back`` in y, ``bottom`` and ``top``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    lower, upper : array_like, shape (3,)
        Opposite corners.
    """
    return _block(size, lower, upper, 3)


def disk(size: float | None = None, *, radius: float = 1.0) -> Mesh:
    """A disk about the origin, with the boundary group ``rim``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
    """
    return _meshed("disk", size, checked_length(radius, "radius"), [2, 2], {2: math.pi})


def annulus(size: float | None = None, *, radius: float = 1.0, inner_radius: float | None = None) -> Mesh:
    """A ring about the origin, with the boundary groups ``inner`` and ``outer``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
        The outer radius.
    inner_radius : float, optional
        The radius of the hole. By default, half the outer radius.
    """
    radius = checked_length(radius, "radius")
    ratio = 0.5 if inner_radius is None else checked_length(inner_radius, "inner_radius") / radius
    if ratio >= 1:
        raise OptionError(f"inner_radius is {inner_radius!r}. Make it less than the radius, {radius!r}.")
    measures = {1: math.tau * (1 + ratio), 2: math.pi * (1 - ratio**2)}
    return _meshed("annulus", size, radius, [2, 2], measures, inner_radius=ratio)


def polygon(
    points: ArrayLike = _L_SHAPE, holes: Sequence[ArrayLike] = (), *, size: float | None = None
) -> Mesh:
    """A polygon, with the boundary groups ``outer``, ``hole_1``, ``hole_2`` and so on.

    Parameters
    ----------
    points : array_like, shape (k, 2)
        The corners in order, either way round. By default, the unit square less its upper right quarter.
    holes : sequence of array_like
        The corners of each hole.
    size : float, optional
        Length of the edges.
    """
    from meshdepth.meshing.outline import checked_rings, measures_of

    rings = checked_rings(points, () if holes is None else holes)
    origin, extents = rings[0].min(axis=0), np.ptp(rings[0], axis=0)
    scale = float(extents.max())
    outline, *cutouts = rings = [(ring - origin) / scale for ring in rings]
    measures = measures_of(rings)
    corners: dict[str, Any] = {"outline": outline.tolist(), "holes": [ring.tolist() for ring in cutouts]}
    return _meshed("polygon", size, scale, (extents / scale).tolist(), measures, origin=origin, **corners)


def ball(size: float | None = None, *, radius: float = 1.0) -> Mesh:
    """A solid ball about the origin, with the boundary group ``surface``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
    """
    return _meshed("ball", size, checked_length(radius, "radius"), [2, 2, 2], {3: 4 * math.pi / 3})


def sphere(size: float | None = None, *, radius: float = 1.0) -> Mesh:
    """A sphere's surface about the origin. It is closed, so it has no boundary of its own.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
    """
    return _meshed("sphere", size, checked_length(radius, "radius"), [2, 2, 2], {2: 4 * math.pi})


def globe(size: float | None = None) -> Mesh:
    """The Earth, as a sphere in kilometers. On it, points with two columns are longitude and latitude.

    Parameters
    ----------
    size : float, optional
        Length of the edges in kilometers. By default, 150.
    """
    size = 150.0 if size is None else size
    return _meshed("sphere", size, RADIUS, [2, 2, 2], {2: 4 * math.pi}, on_earth=True)


def hemisphere(size: float | None = None, *, radius: float = 1.0) -> Mesh:
    """The half of a sphere's surface with z ≥ 0, with the boundary group ``equator``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
    """
    return _meshed("hemisphere", size, checked_length(radius, "radius"), [2, 2, 1], {2: math.tau})


def cylinder(size: float | None = None, *, radius: float = 1.0, height: float = 1.0) -> Mesh:
    """The open surface of a cylinder about the z axis, with the boundary groups ``bottom`` and ``top``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
    height : float
        z runs from 0 to this.
    """
    radius = checked_length(radius, "radius")
    height = checked_length(height, "height") / radius
    measures = {1: 2 * math.tau, 2: math.tau * height}
    return _meshed("cylinder", size, radius, [2, 2, height], measures, height=height)


def sphere_with_axis(size: float | None = None, *, radius: float = 1.0, overhang: float = 0.1) -> Mesh:
    """A sphere's surface joined at its poles to the z axis: the groups ``sphere`` and ``axis``.

    Its boundary is the two ends of the axis, the group ``ends``.

    Parameters
    ----------
    size : float, optional
        Length of the edges.
    radius : float
    overhang : float
        How far the axis reaches beyond each pole. At 0 the mesh has no boundary of its own.
    """
    radius = checked_length(radius, "radius")
    overhang = 0.0 if overhang == 0 else checked_length(overhang, "overhang") / radius
    measures = {1: 2 + 2 * overhang, 2: 4 * math.pi}
    return _meshed("sphere_with_axis", size, radius, [2, 2, 2], measures, overhang=overhang)


def _block(size: float | None, lower: ArrayLike, upper: ArrayLike, dimension: int) -> Mesh:
    start, stop = (np.atleast_1d(as_floats(end, "lower and upper", OptionError)) for end in (lower, upper))
    fits = start.shape == stop.shape == (dimension,) and np.isfinite([start, stop]).all()
    if not (fits and (start < stop).all()):
        raise OptionError(
            f"lower is {lower!r} and upper is {upper!r}. Give each {dimension} finite "
            f"coordinate{'s' * (dimension > 1)}, with lower below upper."
        )
    scale = float((stop - start).max())
    sides = ((stop - start) / scale).tolist()
    # The faces and edges of a thin block hold more vertices than its inside.
    measures = {k: math.prod(sorted(sides)[-k:]) for k in range(1, dimension + 1)}
    return _meshed("block", size, scale, sides, measures, origin=start, extents=sides)


def _meshed(
    shape: str,
    size: float | None,
    scale: float,
    sides: list[float],
    measures: dict[int, float],
    *,
    origin: Floats | float = 0.0,
    on_earth: bool = False,
    **dimensions: Any,
) -> Mesh:
    """Mesh a shape at unit scale, where gmsh's absolute tolerances suit it, and then move it into place.

    The ``sides`` of its bounding box, its ``measures`` and its ``dimensions`` are in units of ``scale``.
    """
    size = scale * max(sides) / (20 if 3 in measures else 40) if size is None else checked_length(size)
    unit_size = max(size / scale, 1e-300)
    check_vertex_count(expected_vertices(measures, unit_size), f"A size of {size:g}")
    request: dict[str, Any] = {"shape": shape, "columns": len(sides), "dimensions": dimensions}
    request |= {"scale": scale, "origin": origin}
    for halvings in halvings_to_try(measures, unit_size):
        request["size"] = unit_size * 2**halvings
        apart = caller_uses_gmsh() or expected_vertices(measures, request["size"]) > _QUICK_VERTICES
        draft = mesh_apart(mesh_drawing, **request) if apart else mesh_drawing(**request)
        if is_fit(draft := replace(draft, size=size, halvings=halvings)):
            break
    return finish(draft, on_earth=on_earth, unit="km" if on_earth else None)
