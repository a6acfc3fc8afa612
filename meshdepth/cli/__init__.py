"""The command line: one module per command, each a thin layer on the library.

The command modules import the library only when they run, so that ``--help`` answers at once.
"""

import gc
from typing import Annotated

import typer

from meshdepth._version import __version__
from meshdepth.cli.converge import converge
from meshdepth.cli.info import info
from meshdepth.cli.mesh import mesh
from meshdepth.cli.messages import with_short_messages
from meshdepth.cli.score import score
from meshdepth.cli.solve import solve

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (solve, mesh, info, converge, score):
    app.command(no_args_is_help=True)(with_short_messages(command))


def _print_version(requested: bool) -> None:
    if requested:
        print(f"meshdepth {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Eikonal depth: the least density that one must cross to escape from a point.

    Try: meshdepth solve disk --plot disk.png
    """


def main() -> None:
    """The ``meshdepth`` command."""
    # Imports make many objects and next to no garbage. Searching them, now and at exit, is a good
    # part of a short run.
    gc.set_threshold(200_000)
    try:
        app(prog_name="meshdepth")
    finally:
        gc.freeze()
