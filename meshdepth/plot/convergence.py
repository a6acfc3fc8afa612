"""The log-log plot of a study."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from meshdepth.analysis.estimates import ROUNDING
from meshdepth.analysis.norms import NORMS
from meshdepth.errors import OptionError
from meshdepth.io.atomic import check_destination
from meshdepth.plot.figure import axes_for, deliver
from meshdepth.plot.output import PICTURE_SUFFIXES, Output

if TYPE_CHECKING:
    from meshdepth.analysis.study import Study

_LOOKS = {
    "marching, order 1": {"color": "#0072b2", "marker": "s"},
    "marching, order 2": {"color": "#009e73", "marker": "o"},
    "viscous": {"color": "#d55e00", "marker": "^"},
}
_GUIDE = "#80858f"
_ABSCISSAS = {"h": "mean edge length h", "viscosity": "viscosity ε"}


def check_chart_destination(path: str | PathLike[str]) -> None:
    """Refuse a file that matplotlib could not write the chart to."""
    check_destination(path, [suffix for suffix in PICTURE_SUFFIXES if suffix != ".html"])


def plot_study(study: Study, path: str | PathLike[str] | None, show: bool | None, ax: Any, norm: str) -> Any:
    """See `Study.plot`."""
    if norm not in NORMS:
        raise OptionError(f"norm is {norm!r}. Choose from {', '.join(map(repr, NORMS))}.")
    if path is not None:
        check_chart_destination(path)
    output = Output.of(path, show, ax, None)
    ax, abscissa = axes_for(output, (6, 4.6)), next(iter(study._COLUMNS))
    ax.set(
        xscale="log", yscale="log", xlabel=_ABSCISSAS[abscissa], ylabel=f"{NORMS[norm]} {study._quantity()}"
    )

    curves = []
    for method, rows in study._by_method().items():
        pairs = np.array([(row[abscissa], row[f"{norm}_error"]) for row in rows], float)
        drawn = pairs[pairs[:, 1] > ROUNDING * study._max_depth()]
        order = study.orders[method][norm]
        # An estimated order comes from the changes between levels, and need not be the line's slope.
        remark = "" if order is None else f" ({'order' if study.estimated else 'slope'} {order:.2f})"
        if study._is_unclear(order):
            remark = " (order unclear)"
        if len(drawn) == 0:
            remark = " (one level only)" if np.isnan(pairs).any() else " (exact)"
        ax.plot(*drawn.T, label=method + remark, markersize=5, **_LOOKS[method])
        if len(drawn) > 1:
            curves.append((drawn, order or 1.0))
    for power in (1, 2) if abscissa == "h" else (1,):
        _draw_guide(ax, curves, power)

    if not ax.dataLim.height >= 0:  # Nothing is drawn, and log axes need a positive range.
        sizes = [row[abscissa] for row in study.rows]
        ax.set(xlim=(min(sizes) / 2, 2 * max(sizes)), ylim=(1e-16, 1))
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
