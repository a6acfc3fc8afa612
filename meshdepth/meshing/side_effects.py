"""Undo what initializing gmsh does to the whole process."""

import ctypes
import locale
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_SIGACTION_BYTES = 512  # more than the structure takes on any system


@contextmanager
def signal_handlers_kept() -> Iterator[None]:
    """The PETSc inside gmsh resets the handlers, after which a closed pipe or socket kills the process.

    Python's own signal module would not notice, and works on the main thread only.
    """
    if os.name != "posix":
        yield
        return
    sigaction = ctypes.CDLL(None).sigaction
    numbers = [int(number) for number in signal.Signals if number not in (signal.SIGKILL, signal.SIGSTOP)]
    saved = {number: ctypes.create_string_buffer(_SIGACTION_BYTES) for number in numbers}
    saved = {number: action for number, action in saved.items() if sigaction(number, None, action) == 0}
    try:
        yield
    finally:
        for number, action in saved.items():
            sigaction(number, action, None)


@contextmanager
def locale_and_paths_kept() -> Iterator[None]:
    """gmsh sets the locale, and adds to the search paths that child processes inherit."""
    before = locale.setlocale(locale.LC_ALL)
    try:
        yield
    finally:
        locale.setlocale(locale.LC_ALL, before)
        for name in ("PATH", "PYTHONPATH"):
            # os.environ still holds the earlier values, since gmsh goes past it.
            if name in os.environ:
                os.putenv(name, os.environ[name])
            else:
                os.unsetenv(name)
