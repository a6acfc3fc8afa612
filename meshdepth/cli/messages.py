"""What every command says on standard error: notes, warnings and errors, each a short plain line."""

import io
import re
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import typer

from meshdepth.errors import MeshDepthError, MeshDepthWarning

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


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


@contextmanager
def _notice_of_compiling() -> Iterator[None]:
    from numba.core import event

    class FirstCompilation(event.Listener):
        announced = False

        def on_start(self, _: object) -> None:
            if not self.announced:
                self.announced = True
                note("Compiling the solver for this machine. Later runs skip this step.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", FirstCompilation()):
        yield
