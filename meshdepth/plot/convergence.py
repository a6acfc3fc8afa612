"""The log-log plot of a study."""

from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from meshdepth.arrays import Floats
from meshdepth.io.atomic import check_destination
from meshdepth.plot.figure import axes_for, deliver
from meshdepth.plot.output import PICTURE_SUFFIXES, Output

_LOOKS = {
    "marching, order 1": {"color": "#0072b2", "marker": "s"},
    "marching, order 2": {"color": "#009e73", "marker": "o"},
    "viscous": {"color": "#d55e00", "marker": "^"},
    "uniform": {"color": "#0072b2", "marker": "s"},
    "adapted": {"color": "#009e73", "marker": "o"},
}
_GUIDE = "#80858f"
_GUIDES = {"h": (1, 2), "viscosity": (1,), "vertices": ()}  # their slopes
_ABSCISSAS = {"h": "mean edge length h", "viscosity": "viscosity ε", "vertices": "vertices"}


def check_chart_destination(path: str | PathLike[str]) -> None:
    """Refuse a file that matplotlib could not write the chart to."""
    check_destination(path, [suffix for suffix in PICTURE_SUFFIXES if suffix != ".html"])


class Curve(NamedTuple):
    """The errors of one method."""

    method: str
    remark: str
    points: Floats  # (k, 2): the abscissa and the error
    order: float | None
    notes: tuple[str, ...] = ()  # beside each point


def plot_errors(curves: list[Curve], abscissa: str, sizes: list[float], quantity: str, output: Output) -> Any:
    """See `Study.plot`."""
    ax = axes_for(output, (6, 4.6))
    ax.set(xscale="log", yscale="log", xlabel=_ABSCISSAS[abscissa], ylabel=quantity)
    for curve in curves:
        ax.plot(*curve.points.T, label=curve.method + curve.remark, markersize=5, **_LOOKS[curve.method])
        for note, point in zip(curve.notes, curve.points, strict=False):
            if not note:
                continue
            where = {"xytext": (-5, -4), "textcoords": "offset points", "ha": "right", "va": "top"}
            ax.annotate(note, point, color=_LOOKS[curve.method]["color"], fontsize="small", **where)
    for power in _GUIDES[abscissa]:
        _draw_guide(ax, [(c.points, c.order or 1.0) for c in curves if len(c.points) > 1], power)

    if not ax.dataLim.height >= 0:  # Nothing is drawn, and log axes need a positive range.
        ax.set(xlim=(min(sizes) / 2, 2 * max(sizes)), ylim=(1e-16, 1))
    if abscissa == "vertices":
        ax.margins(0.12)
    else:
        ax.xaxis.set(
            major_locator=LogLocator(subs=(1, 2, 5)),
            major_formatter=FuncFormatter(lambda value, _: f"{value:g}"),
            minor_formatter=NullFormatter(),
        )
    ax.grid(alpha=0.2)
    ax.legend(fontsize="small", frameon=False)
    return deliver(ax, output)


def _draw_guide(ax: Any, curves: list[tuple[Any, float]], power: int) -> None:
    """A line of that slope, just below the lowest of the curves that it is nearest to in slope."""
    if not curves:
        return
    alike = [points for points, order in curves if (order > 1.5) == (power == 2)]
    sizes, errors = np.concatenate(alike or [points for points, _ in curves]).T
    ends = np.array([sizes.min(), np.sqrt(sizes.min() * sizes.max()), sizes.max()])
    heights = 0.6 * (errors / sizes**power).min() * ends**power
    ax.plot(ends, heights, "--", color=_GUIDE, linewidth=1)
    where = {"xytext": (3, -3), "textcoords": "offset points", "ha": "left", "va": "top"}
    ax.annotate(f"slope {power}", (ends[1], heights[1]), color=_GUIDE, fontsize="small", **where)
