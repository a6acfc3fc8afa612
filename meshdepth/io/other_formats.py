"""Formats that meshio or pyvista reads for us."""

from importlib import import_module
from pathlib import Path

from meshdepth.io.objects import from_object
from meshdepth.mesh.raw import RawMesh

_MESHIO = {
    **dict.fromkeys([".bdf", ".nas", ".fem"], "nastran"),
    **dict.fromkeys([".e", ".exo", ".ex2"], "exodus"),
    ".med": "med",
    ".su2": "su2",
    ".vol": "netgen",
}
SUFFIXES = (*_MESHIO,)


def read(path: Path) -> RawMesh:
    # meshio.read itself would print, and exit on a bad file.
    return from_object(import_module(f"meshio.{_MESHIO[path.suffix.lower()]}").read(str(path)))
