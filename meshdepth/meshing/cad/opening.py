"""What goes wrong alike when gmsh opens a script or a part."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from meshdepth.errors import FileError, MeshError
from meshdepth.meshing.process import announce
from meshdepth.meshing.session import is_gmsh_failure


@contextmanager
def opening(gmsh: Any, path: str) -> Iterator[None]:
    """Name the file in gmsh's errors, and refuse one that leaves the model empty."""
    announce("Reading the geometry")
    try:
        yield
    except Exception as cause:
        if not is_gmsh_failure(cause):
            raise
        # The readers of CAD formats say only that they could not read, and name a temporary copy.
        detail = "" if str(cause).startswith("Could not read") else f": {str(cause)[:300]}"
        raise FileError(
            f"gmsh cannot read {path!r}{detail}. Check that it is complete and opens in gmsh."
        ) from None
    if gmsh.model.getDimension() < 1:
        raise MeshError(f"{path!r} defines no curve, surface or volume. Check that the file is complete.")
