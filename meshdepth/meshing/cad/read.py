"""Mesh a gmsh script or a CAD file."""

import re
from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from meshdepth.errors import FileError, MeshError
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.size import checked_length
from meshdepth.meshing.cad.part import Attempt, mesh_part
from meshdepth.meshing.cad.script import mesh_script
from meshdepth.meshing.draft import Draft, finish
from meshdepth.meshing.process import Stopped, run_apart
from meshdepth.meshing.session import load_mesher, mesh_apart
from meshdepth.text import without_byte_order_mark

_FORMATS = {".geo": "geo", ".step": "step", ".stp": "step", ".iges": "iges", ".igs": "iges", ".brep": "brep"}
CAD_SUFFIXES = tuple(_FORMATS)

# How each data format begins. An IGES line has its section letter in column 73.
_OPENINGS = {
    "step": re.compile(rb"\s*(/\*.*?\*/\s*)?ISO-10303-21", re.DOTALL),
    "iges": re.compile(rb"[^\r\n]{72}[SGC] *\d+"),
    "brep": re.compile(rb"\s*(DBRep_DrawableShape\s+)?CASCADE Topology"),
}
# And how it ends. OpenCASCADE reads part of a truncated file without a word, or never returns.
_ENDINGS = {
    "step": re.compile(rb"END-ISO-10303-21"),
    "iges": re.compile(rb"T *\d+[\s\x1a]*\Z"),
    "brep": re.compile(rb"\*\s+[-+ie]\d+ \d+(\s+0)?\s*\Z"),
}

# Each does less of our own. After them comes plain gmsh.
_ATTEMPTS = (
    Attempt(quick=True, sewn=True, joined=True, sized=True),
    Attempt(sewn=True, joined=True, sized=True),
    Attempt(quick=True, sewn=True, sized=True),
    Attempt(sized=True),
    Attempt(quick=True, sewn=True, joined=True, sized=True, fineness=3),  # A thin wall's sides may cross.
    Attempt(sewn=True, joined=True),
)


def mesh_cad(path: str | PathLike[str], size: float | None = None) -> Mesh:
    """Mesh a .geo, STEP, IGES or BREP file. Only a file named .geo is run as a script."""
    path = Path(path)
    size = None if size is None else checked_length(size)
    kind = _checked_format(path)
    load_mesher()
    if kind == "geo":
        return finish(mesh_apart(mesh_script, path=str(path), size=size))
    # OpenCASCADE converts these formats from the unit that they state.
    unit = None if kind == "brep" else "mm"
    request = {"path": str(path), "size": size, "kind": kind}
    draft, attempt = _draft_part(request)
    mesh = finish(draft, unit=unit)
    if size is not None:
        return mesh
    # This loads numba, which reading a mesh file should not wait for.
    from meshdepth.meshing.walls import fineness_for_walls, with_walls_resolved

    if attempt.sized and attempt.fineness == 1 and (fineness := fineness_for_walls(mesh)) > 1:
        finer = replace(attempt, fineness=fineness)
        with suppress(MeshError):
            mesh = finish(mesh_apart(mesh_part, **request, attempt=finer), unit=unit)
    return with_walls_resolved(mesh)


def _draft_part(request: dict[str, Any]) -> tuple[Draft, Attempt]:
    """The first attempt that succeeds, with its result. A crash ends only its own."""
    can_join = True
    for attempt in _ATTEMPTS:
        changes_size = attempt.fineness > 1 or not attempt.sized
        if (attempt.joined and not can_join) or (changes_size and request["size"] is not None):
            continue
        try:
            return run_apart(mesh_part, request | {"attempt": attempt}, label="Meshing"), attempt
        except MeshError:
            continue
        except Stopped as stop:
            can_join &= not stop.timed_out
    return mesh_apart(mesh_part, **request, attempt=Attempt()), Attempt()


def _checked_format(path: Path) -> str:
    kind = _FORMATS.get(path.suffix.lower())
    if kind is None:
        raise FileError(f"{str(path)!r} is not a geometry. Give a file that ends in {', '.join(_FORMATS)}.")
    try:
        content = path.read_bytes()
    except OSError as cause:
        raise FileError(f"Cannot read {str(path)!r}: {cause.strerror}. Check the path.") from None
    text = without_byte_order_mark(content)
    opening, ending = text[:4096], text[-65536:]
    if not opening:
        raise FileError(f"{str(path)!r} is empty. Export or copy it again.")
    if kind == "geo" and b"\0" in content[:4096]:
        raise FileError(f"{str(path)!r} is not a gmsh script. Save it as UTF-8 text, or correct its suffix.")
    if kind != "geo" and not _OPENINGS[kind].match(opening):
        raise FileError(
            f"{str(path)!r} does not begin like a {kind.upper()} file: it starts with {opening[:24]!r}. "
            "Give it the suffix of its real format."
        )
    if kind != "geo" and not _ENDINGS[kind].search(ending):
        raise FileError(f"{str(path)!r} is not complete: its end is missing. Export or copy it again.")
    return kind
