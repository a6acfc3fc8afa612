"""A library's reader in a child process, where its exit, crash, chatter or huge allocation does no harm."""

import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from meshdepth.cells.raw import RawMesh
from meshdepth.errors import DependencyError, MeshDepthError
from meshdepth.io.formats.scan import as_text, problem_in
from meshdepth.meshing.process import Stopped, run_apart
from meshdepth.runtime.limits import limit
from meshdepth.text import decoded, without_byte_order_mark

# What a reader may take to start, and then for each byte of its file. meshio's slowest need a tenth of this.
_BASE_SECONDS, _SECONDS_PER_BYTE = 15.0, 1e-5
_BASE_MEMORY, _MEMORY_PER_BYTE = 1 << 30, 100


def read_apart(reader: str, path: Path, has_companions: bool) -> RawMesh:
    """The result of a reader, named as "module:function". Whatever goes wrong becomes a ValueError."""
    neighbors = path.parent.iterdir() if has_companions else _namesakes(path)
    size = sum(file.stat().st_size for file in neighbors if file.is_file())
    memory = _BASE_MEMORY + 2 * int(limit("MESHDEPTH_MAX_UNPACKED_BYTES")) + _MEMORY_PER_BYTE * size
    # Companions may lie in any folder, so their size is unknown.
    seconds = (4 if has_companions else 1) * _BASE_SECONDS + _SECONDS_PER_BYTE * size
    arguments = {"reader": reader, "path": str(path.absolute())}
    try:
        result = run_apart(_read, arguments, label="Reading", seconds=seconds, memory=memory)
    except Stopped as stop:
        how = "did not come to an end" if stop.timed_out else "crashed"
        raise ValueError(f"its reader {how}, so it is damaged or uses a rare part of its format") from None
    if isinstance(result, str):
        raise ValueError(result)
    return result


def _namesakes(path: Path) -> list[Path]:
    """The file, and the other half of a pair of TetGen."""
    return (
        [path.with_suffix(".node"), path.with_suffix(".ele")] if path.suffix in (".node", ".ele") else [path]
    )


def _read(reader: str, path: str) -> RawMesh | str:
    """In the child: the mesh, or a clause that says what is wrong with the file."""
    module, _, function = reader.partition(":")
    try:
        raw = getattr(import_module(f"{__package__}.{module}"), function)(Path(path))
    except MeshDepthError:
        raise
    except ImportError as cause:
        raise DependencyError(f"Reading '{path}' needs a library that cannot be loaded: {cause}.") from None
    except MemoryError:
        return "it announces more data than MESHDEPTH_MAX_UNPACKED_BYTES allows for a file of its size"
    except Exception as cause:
        return problem_in(cause)
    raw.drop_unusable_fields()
    return raw


def first_success(*attempts: Callable[[], RawMesh]) -> RawMesh:
    """The first mesh that one of these gives. If all fail, the first one's error stands."""
    failures: list[Exception] = []
    for attempt in attempts:
        try:
            if (raw := attempt()).blocks:
                return raw
            failures.append(ValueError("no cells were found in it"))
        except Exception as cause:
            failures.append(cause)
    raise failures[0]


def text_of(path: Path) -> str:
    """A text file in any encoding and with any line ends."""
    return decoded(as_text(without_byte_order_mark(path.read_bytes())))


def scratch_file(name: str, contents: str | bytes) -> Path:
    """A file in a new folder, which goes away with the child's own."""
    path = Path(tempfile.mkdtemp(), name)
    path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return path
