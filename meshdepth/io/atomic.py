"""Writing a file so that a failure leaves the earlier one intact."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from meshdepth.errors import FileError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A path with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise FileError(f"{path!r:.80} is not a file name. Give a string or a pathlib.Path.")
    return Path(os.path.expanduser(os.fsdecode(path)))  # noqa: PTH111 - Path's raises on "~draft.vtu"


def check_destination(path: PathLike, suffixes: Collection[str] | None = None) -> Path:
    """Refuse a path that cannot be written, or whose suffix is not one of these, in either case."""
    path = as_path(path)
    if suffixes is not None and path.suffix.lower() not in suffixes:
        problem = f"the suffix {path.suffix!r} will not do" if path.suffix else "it has no suffix"
        raise FileError(f"Cannot write '{path}': {problem}. Use one of {', '.join(suffixes)}.")
    with _reported(path):
        target = _target(path)
        if not target.parent.is_dir():
            raise FileError(
                f"Cannot write '{path}': the folder '{target.parent}' does not exist. Create it first."
            )
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "not a regular file"
            raise FileError(f"Cannot write '{path}': it is {kind}. Choose another name.")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise FileError(f"Cannot write '{path}': permission denied. Choose another place.")
    return path


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, and rename it to ``path`` if the block succeeds."""
    path = check_destination(path)
    target = _target(path)
    temporary = target.with_name(f".meshdepth-{os.urandom(6).hex()}{path.suffix}")
    with _reported(path):
        try:
            yield temporary
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


def _target(path: Path) -> Path:
    """The file to replace: a symbolic link is written through."""
    return Path(os.path.realpath(path)) if path.is_symlink() else path


@contextmanager
def _reported(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as cause:
        raise FileError(
            f"Cannot write '{path}': {cause.strerror or cause}. Check the folder and its free space."
        ) from cause
