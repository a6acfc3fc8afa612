"""Files packed by gzip, bzip2 or xz, which are read as what they hold."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from meshdepth.runtime.limits import enforce
from meshdepth.text import without_byte_order_mark

_PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def inner_path(path: Path) -> Path:
    """The name without the packer's suffix."""
    return path.with_suffix("") if path.suffix.lower() in _PACKERS else path


def inner_suffix(path: Path) -> str:
    return inner_path(path).suffix.lower()


def start_of(path: Path) -> bytes:
    """The first of the contents, without a byte-order mark or leading space. Empty if they cannot be had."""
    with suppress(Exception), _opened(path) as file:  # Each packer has errors of its own.
        return without_byte_order_mark(file.read(1 << 16)).lstrip().replace(b"\r", b"\n")
    return b""


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """The file itself, or a temporary one with what it holds."""
    if inner_path(path) == path:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="meshdepth-") as folder:
        copy = Path(folder, inner_path(path).name)
        with _opened(path) as source, copy.open("wb") as target:
            while block := source.read(1 << 24):
                target.write(block)
                check_unpacked_size(target.tell())
        yield copy


def check_unpacked_size(size: int) -> None:
    """Refuse data that is small in its file but would fill the memory."""
    cause = f"Data of the file unpacks to {size:,} bytes or more"
    enforce("MESHDEPTH_MAX_UNPACKED_BYTES", size, cause, "Check that the file is what you expect")


def _opened(path: Path) -> BinaryIO:
    packer = _PACKERS.get(path.suffix.lower())
    return import_module(packer).open(path) if packer else path.open("rb")
