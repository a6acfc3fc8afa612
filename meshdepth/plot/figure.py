"""Make, write and show matplotlib figures."""

from typing import Any

from matplotlib.backends import BackendFilter, backend_registry
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from meshdepth.io.atomic import replacing
from meshdepth.plot.output import Output
from meshdepth.plot.style import Scale


def axes_for(output: Output, size: tuple[float, float], projection: str | None = None) -> Any:
    """The caller's axes, or new ones."""
    if output.ax is not None:
        return output.ax
    layout: Any = "compressed" if projection is None else None  # which cannot measure 3D axes
    if output.path and not output.show:
        figure = Figure(size, layout=layout)  # unknown to pyplot, so freed with its last reference
    else:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=size, layout=layout)
    ax = figure.add_subplot(projection=projection)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def add_color_bar(ax: Any, scale: Scale) -> None:
    room = {"pad": 0.12, "shrink": 0.7} if ax.name == "3d" else {"pad": 0.03}
    bar = ax.figure.colorbar(ScalarMappable(**scale.keywords), ax=ax, label=scale.label, aspect=25, **room)
    bar.outline.set_visible(False)
    bar.ax.ticklabel_format(axis="y", scilimits=(-3, 6))
    bar.ax.yaxis.set_offset_position("left")


def add_legend(ax: Any, *, inside: bool) -> None:
    """Name the labelled artists, once each. New figures have room for that above the axes."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        above = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 5, "frameon": False}
        ax.legend(
            entries.values(),
            entries,
            fontsize="small",
            columnspacing=1.2,
            **({"loc": "upper right"} if inside else above),
        )


def add_title(ax: Any, title: str | None, *, inside: bool) -> None:
    """Write the title as plain text, clear of a legend above the axes."""
    if title is not None:
        rows = 0 if inside or ax.get_legend() is None else -(-len(ax.get_legend().get_texts()) // 5)
        ax.set_title(title, pad=6 + 20 * rows, parse_math=False, usetex=False)


def deliver(ax: Any, output: Output) -> Any:
    """Write and show the figure as asked, and return the axes."""
    if output.path:
        figure = ax.figure
        while figure.figure is not figure:
            figure = figure.figure
        with replacing(output.path) as temporary:
            figure.savefig(temporary, dpi=150, bbox_inches="tight", format=output.suffix[1:])
    if output.show:
        from matplotlib import pyplot

        if pyplot.get_backend().lower() in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE):
            if output.ax is None:
                pyplot.close(ax.figure)
            output.report_no_display()
        else:
            pyplot.show()
    return ax
