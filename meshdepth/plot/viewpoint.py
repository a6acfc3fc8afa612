"""The arguments ``cut`` and ``camera``, as directions in space."""

import re
from typing import Any, NamedTuple

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.errors import OptionError

THREE_QUARTERS = (0.55, -0.85, 0.55)

_AXES = dict(zip("xyz", np.eye(3), strict=True))
_CAMERAS = {
    **_AXES,
    **{f"+{name}": axis for name, axis in _AXES.items()},
    **{f"-{name}": -axis for name, axis in _AXES.items()},
    # pyvista's names, by the plane that is seen
    **{"xy": _AXES["z"], "xz": -_AXES["y"], "yz": _AXES["x"], "iso": np.ones(3)},
    **{"top": _AXES["z"], "front": -_AXES["y"], "side": _AXES["x"]},
}


class Plane(NamedTuple):
    """The points x with normal · x = offset."""

    normal: Floats  # of unit length
    offset: float | None = None  # None: through the deepest point


def plane_of(cut: Any) -> Plane | None:
    """The plane that an axis, an equation such as "z=2.5", or a normal stands for."""
    if cut is None:
        return None
    if isinstance(cut, str) and (named := re.fullmatch(r"\s*([xyz])\s*(?:=(.*))?", cut.lower())):
        if named[2] is None:
            return Plane(_AXES[named[1]])
        if len(offset := _numbers(named[2])) == 1:
            return Plane(_AXES[named[1]], float(offset[0]))
    if len(normal := _numbers(cut)) == 3 and normal.any():
        return Plane(unit(normal))
    raise OptionError(f"cut is {cut!r:.60}. Give 'x', 'y' or 'z', a plane such as 'z=2.5', or a normal.")


def eye_of(camera: Any) -> Floats | None:
    """The direction to the camera, from a name, two angles or three components."""
    if camera is None:
        return None
    if isinstance(camera, str) and camera.lower() in _CAMERAS:
        return unit(_CAMERAS[camera.lower()])
    numbers = _numbers(camera)
    if len(numbers) == 2:
        return direction(*numbers)
    if len(numbers) == 3 and numbers.any():
        return unit(numbers)
    raise OptionError(
        f"camera is {camera!r:.60}. Give the side to look from, such as 'z', '-x' or 'iso'; "
        "an azimuth and an elevation in degrees; or a direction with three components."
    )


def direction(azimuth: float, elevation: float) -> Floats:
    """The unit vector at these degrees from the x axis and above the xy plane."""
    azimuth, elevation = np.radians([azimuth, elevation])
    return np.append(np.cos(elevation) * np.array([np.cos(azimuth), np.sin(azimuth)]), np.sin(elevation))


def unit(vector: Any) -> Floats:
    return np.asarray(vector, float) / np.linalg.norm(vector)


def _numbers(given: Any) -> Floats:
    """The finite numbers in a sequence, or between commas. Empty if it holds anything else."""
    try:
        numbers = np.asarray(given.split(",") if isinstance(given, str) else given, float)
    except (TypeError, ValueError):
        return np.empty(0)
    return numbers if numbers.ndim == 1 and np.isfinite(numbers).all() else np.empty(0)
