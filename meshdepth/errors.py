"""The errors and the warning. Every message names the cause and the remedy."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


class MeshDepthError(ValueError):
    """Base of every error that meshdepth raises on bad input."""


class MeshError(MeshDepthError):
    """The points and cells do not form a usable mesh, or a shape cannot be meshed."""


class DataError(MeshDepthError):
    """A graph, a point cloud, a table or a query point cannot be used."""


class DensityError(MeshDepthError):
    """A density or its cost cannot be used."""


class BoundaryError(MeshDepthError):
    """The boundary is empty or cannot be understood."""


class FormulaError(MeshDepthError):
    """A formula is malformed or uses something that is not allowed."""


class OptionError(MeshDepthError):
    """An option has a bad value, or contradicts another."""


class FileError(MeshDepthError):
    """A file cannot be read or written."""


class LimitError(MeshDepthError):
    """A request exceeds one of the adjustable limits."""


class ConvergenceError(MeshDepthError):
    """An iteration did not converge."""


class DependencyError(MeshDepthError):
    """A library that this feature needs cannot be loaded."""


class MeshDepthWarning(UserWarning):
    """The result is valid, but probably not what was meant."""


def warn(message: str) -> None:
    """Issue a `MeshDepthWarning` that points at the caller's own code."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    package = Path(__file__).parent
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, MeshDepthWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect the messages of `warn` instead. Unlike `catch_warnings`, this leaves other threads alone."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)
