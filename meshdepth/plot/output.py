"""Where a picture goes: to a file, a window, or the caller's own axes or plotter."""

import sys
from dataclasses import dataclass
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from meshdepth.errors import DependencyError, FileError, OptionError, warn
from meshdepth.io.atomic import check_destination

_VECTOR_SUFFIXES = (".pdf", ".svg")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", *_VECTOR_SUFFIXES, ".html")


def check_picture_destination(path: str | PathLike[str]) -> Path:
    """Refuse a file that no picture could be written to. Cheap enough to call before a solve."""
    destination = check_destination(path, PICTURE_SUFFIXES)
    if destination.suffix.lower() == ".html" and find_spec("plotly") is None:
        raise DependencyError(
            "An interactive page needs Plotly. Run `pip install plotly`, or write a .png file instead."
        )
    return destination


@dataclass(frozen=True)
class Output:
    """The checked arguments that say where a picture goes."""

    path: Path | None
    show: bool
    insists: bool  # whether the window was asked for, and is not merely the default
    ax: Any
    plotter: Any

    @classmethod
    def of(cls, path: str | PathLike[str] | None, show: bool | None, ax: Any, plotter: Any) -> "Output":
        if ax is not None and plotter is not None:
            raise OptionError("Both ax= and plotter= are given. Draw on one at a time.")
        if ax is not None and not hasattr(ax, "tricontourf"):
            raise OptionError(f"ax is {ax!r:.60}. Give one matplotlib Axes.")
        if plotter is not None and not hasattr(plotter, "add_mesh"):
            raise OptionError(f"plotter is {plotter!r:.60}. Give a pyvista Plotter.")
        by_default = show is None and path is None and ax is None and plotter is None
        destination = None if path is None else check_picture_destination(path)
        output = cls(destination, bool(show) or by_default, bool(show), ax, plotter)
        if output.is_page and (ax is not None or plotter is not None):
            raise OptionError(
                "An .html page cannot hold your own axes or plotter. Write a .png file instead."
            )
        return output

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower() if self.path else ""

    @property
    def is_page(self) -> bool:
        return self.suffix == ".html"

    def check_holds_scene(self) -> None:
        if self.suffix in _VECTOR_SUFFIXES:
            raise FileError(f"A 3D view cannot be written as {self.suffix}. Write a .png or an .html file.")

    def report_no_display(self) -> None:
        message = (
            "There is no display to open a window on. Write the picture to a file instead: "
            "plot('depth.png') in Python, or --plot depth.png on the command line."
        )
        if self.insists:
            raise DependencyError(message)
        warn(message)


def in_notebook() -> bool:
    """Whether pictures can be shown inline, with no display."""
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")
