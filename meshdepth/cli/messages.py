"""What every command says on standard error: notes, warnings and errors, each a short plain line."""

import io
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from typing import Any

import typer

from meshdepth.errors import MeshDepthError, MeshDepthWarning
from meshdepth.runtime.progress import on_compiling

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")

# By the start of a kernel's module. The first match counts.
_COMPILED_PARTS = {
    "solvers.marching": "the set-up of the march",
    "solvers.graph": "the march on graphs",
    "solvers.viscous": "the viscous method",
    "analysis.nearest": "the search for the nearest source",
    "analysis.paths": "the tracing of paths",
    "analysis.rays": "the wall thickness",
    "analysis.upstream": "the links along the paths",
    "analysis": "the reading of depths between vertices",
    "refine": "mesh refinement",
    "mesh.sieve": "the search for the boundary",
    "mesh.": "point location",
}


def printable(text: str) -> str:
    """The text with its control characters spelled out, so that a file cannot drive the terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def note(message: str) -> None:
    """Print a line on standard error."""
    print(printable(message), file=sys.stderr, flush=True)


def with_short_messages(command: Callable[..., None]) -> Callable[..., None]:
    """Make a command end on a user's mistake with a message and a status, and no traceback."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with _warnings_as_lines(), _notice_of_compiling():
                command(**arguments)
        except KeyboardInterrupt:
            note("Interrupted.")
            raise typer.Exit(130) from None
        except BrokenPipeError:
            raise  # The reader of a pipe has seen enough; Typer ends quietly.
        except (MeshDepthError, OSError) as error:
            note(f"error: {error}")
            raise typer.Exit(1) from None
        except MemoryError:
            note("error: Out of memory. Use a larger --size or a smaller input.")
            raise typer.Exit(1) from None

    return run


@contextmanager
def _warnings_as_lines() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("default", MeshDepthWarning)
        warnings.showwarning = lambda message, *where, **more: note(f"warning: {message}")
        yield


def _notice_of_compiling() -> AbstractContextManager[None]:
    announced: set[str] = set()

    def announce(module: str, parameters: list[str]) -> None:
        if (part := _compiled_part(module, parameters)) not in announced:
            note(f"Compiling {part}." + ("" if announced else " Each part is compiled once, on first use."))
            announced.add(part)

    return on_compiling(announce)


def _compiled_part(module: str, parameters: list[str]) -> str:
    """In a user's words, what a kernel of this module belongs to."""
    name = module.removeprefix("meshdepth.")
    cells = [kind for kind in ("segments", "triangles", "tetrahedra") if kind in parameters]
    if cells and name == "solvers.marching.sweeps":
        return f"the march on {' and '.join(cells)}"
    return next((part for prefix, part in _COMPILED_PARTS.items() if name.startswith(prefix)), name)
