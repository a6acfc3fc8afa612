"""The axes of a scene: a grid on the floor, and a ruler with round numbers along three edges of its box."""

from typing import NamedTuple

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.plot.spatial.scene import Axis, Scene
from meshdepth.plot.viewpoint import unit

# As shares of the scene's diagonal.
_MARGIN, _TICK, _GAP, _LETTER, _LINE_HEIGHT = 0.015, 0.008, 0.008, 0.0052, 0.011


class Label(NamedTuple):
    """A text, centered on a point of the scene."""

    text: str
    point: Floats
    is_name: bool


class Rulers(NamedTuple):
    """Lines have shape (m, 2, 3)."""

    lines: Floats
    grid: Floats
    labels: list[Label]


def ticks_of(axis: Axis, low: float, high: float, gap: float) -> dict[float, str]:
    """Places between these in the scene, at least ``gap`` apart, each with its round number."""
    unit_gap = gap / axis.stretch
    steps = 10.0 ** np.floor(np.log10(unit_gap)) * np.array([1, 2, 5, 10])
    step = steps[steps >= unit_gap][0]
    values = step * np.arange(np.ceil(low / axis.stretch / step), np.floor(high / axis.stretch / step) + 1)
    if len(values) == 0:  # A short ruler has room for one.
        return dict([*ticks_of(axis, low, high, gap / 3).items()][:1])
    return {value * axis.stretch: f"{value + 0:.10g}".replace("-", "−") for value in values}


def screen_of(scene: Scene) -> Floats:
    """The directions to the right, upward and to the camera."""
    right = unit(np.cross(scene.up, scene.eye))
    return np.array([right, np.cross(scene.eye, right), scene.eye])


def rulers_of(scene: Scene) -> Rulers:
    """The rulers lie on the outline of the box as the camera sees it, so their numbers cover nothing."""
    low, high = scene.bounds
    size = float(np.linalg.norm(high - low)) or 1.0
    shown = [k for k in range(len(scene.axes)) if high[k] - low[k] > 1e-6 * size]
    low, high = low - _MARGIN * size * np.array([1, 1, 0.2]), high + _MARGIN * size * np.array([1, 1, 0.2])
    middle, (right, up, eye) = (low + high) / 2, screen_of(scene)
    corners = np.array(np.meshgrid(*np.c_[low, high])).reshape(3, -1).T
    lines, grid = [], []
    labels: list[Label] = []
    for k in shown:
        along = np.eye(3)[k]
        if (foreshortening := np.linalg.norm(np.cross(along, eye))) < 0.2:
            continue
        # Numbers go below a ruler that lies, and to the left of one that stands.
        outward = unit(np.cross(along, eye))
        outward *= np.copysign(1, outward @ -(up + 0.3 * right))
        starts = corners[corners[:, k] == low[k]]
        start = starts[((starts - middle) @ (outward + 1e-3 * eye)).argmax()]
        length = high[k] - low[k]
        lines.append([start, start + length * along])

        widest = max(map(len, ticks_of(scene.axes[k], low[k], high[k], length / 7).values()))
        spacing = size * (0.03 + 2 * _LETTER * widest * abs(along @ right))
        ticks = ticks_of(scene.axes[k], low[k], high[k], max(spacing / foreshortening, length / 8))

        def clearance(text: str, outward: Floats = outward) -> float:
            return size * (_LETTER * len(text) * abs(outward @ right) + _LINE_HEIGHT * abs(outward @ up))

        for place, text in ticks.items():
            foot = start + (place - low[k]) * along
            label = Label(text, foot + ((_TICK + _GAP) * size + clearance(text)) * outward, False)
            if not any(_overlap(label, other, right / size, up / size) for other in labels):
                lines.append([foot, foot + _TICK * size * outward])
                labels.append(label)
            if k < 2 and eye[2] > 0:
                grid.append(np.where(along, place, [low, [high[0], high[1], low[2]]]))
        name = scene.axes[k].name
        numbers = 2 * max(map(clearance, ["0", *ticks.values()]))
        reach = (_TICK + 5 * _GAP) * size + numbers + 1.4 * clearance(name)
        labels.append(Label(name, start + length / 2 * along + reach * outward, True))
    return Rulers(np.reshape(lines, (-1, 2, 3)), np.reshape(grid, (-1, 2, 3)), labels)


def _overlap(first: Label, second: Label, right: Floats, up: Floats) -> bool:
    """Two rulers meet at a corner, where their numbers may collide."""
    apart, letters = first.point - second.point, len(first.text) + len(second.text)
    return bool(abs(apart @ right) < _LETTER * (letters + 2) and abs(apart @ up) < 2 * _LINE_HEIGHT)
