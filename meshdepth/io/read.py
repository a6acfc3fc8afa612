"""A `Mesh` from a file, or from another library's mesh."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from meshdepth.cells.assemble import assemble
from meshdepth.cells.raw import RawMesh
from meshdepth.errors import FileError, MeshDepthError, MeshDepthWarning, MeshError, OptionError
from meshdepth.io.atomic import PathLike, as_path
from meshdepth.io.manifest import unpack
from meshdepth.io.objects import from_object, groups_from_fields
from meshdepth.mesh.core import Mesh
from meshdepth.meshing.cad.read import CAD_SUFFIXES, mesh_cad
from meshdepth.text import without_byte_order_mark

# Per suffix: the module in formats/, and how such a file begins, if it has a mark.
_FORMATS = {
    ".msh": ("gmsh", rb"\$MeshFormat"),
    ".vtu": ("vtk.xml", rb"(<\?xml[^>]*>\s*)?<VTKFile[^>]*UnstructuredGrid"),
    ".vtp": ("vtk.xml", rb"(<\?xml[^>]*>\s*)?<VTKFile[^>]*PolyData"),
    ".vtk": ("vtk.legacy", rb"# vtk DataFile"),
    ".stl": ("stl", rb"solid\b.*\s+facet"),
    ".obj": ("obj", rb"((#|mtllib|o |g ).*\s+)*+v\s"),
    ".ply": ("ply", rb"ply\s"),
    ".off": ("off", rb"[STCN]*OFF\s"),
    ".mesh": ("medit", rb"MeshVersionFormatted"),
    ".meshb": ("medit", None),
    ".inp": ("abaqus.deck", rb"(\*\*.*\s+)*+\*(heading|node|part)"),
    ".xdmf": ("xdmf", rb"(<[?!][^>]*>\s*)*+<Xdmf"),
    ".xmf": ("xdmf", None),
}
_NOT_MESHES = {
    rb"version https://git-lfs": "It is a Git LFS pointer: fetch the real file with 'git lfs pull'.",
    rb"<!doctype html|<html": "It is a web page: download the raw file instead.",
    rb"\x1f\x8b|PK\x03\x04": "It is compressed: unpack it first.",
    rb"ISO-10303-21": "It looks like a .step file: give it that suffix.",
}


def read_mesh(path: PathLike, *, size: float | None = None, weld: bool | None = None) -> Mesh:
    """Read a mesh file, or mesh a CAD file.

    Cells of other shapes are split into simplices. No point is added, moved or reordered.

    Parameters
    ----------
    path : str or path
        A file of gmsh, VTK, Medit, Abaqus or XDMF, or an STL, OBJ, PLY or OFF surface. A .step,
        .iges or .brep part is meshed by gmsh, as is a .geo script, which is a program: read only one
        that you trust. A meshio, pyvista or scikit-fem mesh may be given instead of a path.
    size : float, optional
        The length of the edges, when a CAD file is meshed.
    weld : bool, optional
        Whether points in the same place count as one. By default they do in the surface formats,
        and not in the finite-element formats, where a slit is deliberate.

    Returns
    -------
    Mesh
        With the file's groups and fields.
    """
    if weld is not None and not isinstance(weld, bool | np.bool_):
        raise OptionError(f"weld is {weld!r}. Give True, False, or None to go by the format.")
    if isinstance(path, str | os.PathLike) and (file := as_path(path)).suffix.lower() in CAD_SUFFIXES:
        mesh = mesh_cad(file, size)
        return _converted(mesh, weld) if weld else mesh
    if size is not None:
        raise OptionError(
            f"size is {size!r}, but the input is already a mesh. Leave size out: "
            f"it is for shapes and for {', '.join(sorted(CAD_SUFFIXES))} files."
        )
    if not isinstance(path, str | os.PathLike):
        return _converted(path, weld)
    raw, _ = read_raw(file, weld)
    with explained(file):
        return assemble(raw, weld)


def as_mesh(mesh: Any) -> Mesh:
    """A `Mesh` from whatever a user may pass as one."""
    return mesh if isinstance(mesh, Mesh) else read_mesh(mesh)


def read_raw(path: Path, weld: bool | None = None) -> tuple[RawMesh, dict[str, Any]]:
    """The contents of a data file, and its manifest if meshdepth wrote it."""
    suffix = path.suffix.lower()
    with explained(path):
        _check_source(path)
        reader = import_module(f"meshdepth.io.formats.{_FORMATS[suffix][0]}")
        raw = reader.read(without_byte_order_mark(path.read_bytes()), path)
        if suffix == ".stl" and weld is not False:
            raw = reader.without_copies(raw)
        manifest = unpack(raw)
        if not manifest:
            groups_from_fields(raw)
        return raw, manifest


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file causes into an error that names the file and a remedy."""
    try:
        yield
    except MeshError as cause:
        raise MeshError(f"Cannot use '{path}'. {cause} {_identify(path) or ''}".strip()) from None
    except (MeshDepthError, MeshDepthWarning, ImportError, MemoryError):
        raise
    except OSError as cause:
        raise FileError(f"Cannot read '{path}': {cause.strerror or cause}. Check the file.") from None
    except Exception as cause:
        problem = (
            str(cause) if type(cause) is ValueError else f"it is damaged ({type(cause).__name__}: {cause})"
        )
        remedy = _identify(path) or "Check that it is complete and has the right suffix, or export it again."
        raise FileError(
            f"Cannot read '{path}' as {path.suffix.lower()}: {problem[:300]}. {remedy}"
        ) from cause


def _converted(mesh: object, weld: bool | None) -> Mesh:
    try:
        raw = from_object(mesh)
        if not unpack(raw):
            groups_from_fields(raw)
    except MeshDepthError:
        raise
    except ValueError as cause:
        raise MeshError(f"Cannot use this {type(mesh).__name__}: {cause}.") from None
    return assemble(raw, weld)


def _check_source(path: Path) -> None:
    if not path.exists():
        raise FileError(f"The file '{path}' does not exist. Check its name and folder.")
    if not path.is_file():
        raise FileError(
            f"'{path}' is {'a folder' if path.is_dir() else 'no regular file'}. Give a mesh file."
        )
    if path.stat().st_size == 0:
        raise FileError(f"The file '{path}' is empty. Export or copy it again.")
    if path.suffix.lower() not in _FORMATS:
        remedy = _identify(path) or (
            f"Use one of {', '.join([*_FORMATS, *sorted(CAD_SUFFIXES)])}; "
            "or open it with meshio or pyvista, and pass their mesh."
        )
        problem = f"the suffix {path.suffix!r} is unknown" if path.suffix else "it has no suffix"
        raise FileError(f"Cannot read '{path}': {problem}. {remedy}")


def _identify(path: Path) -> str | None:
    """A sentence about what the file seems to be, if that is not what its suffix says."""
    with path.open("rb") as file:
        start = without_byte_order_mark(file.read(2048)).lstrip()
    own = _FORMATS.get(path.suffix.lower(), ("", None))[0]
    marks = {
        mark: f"It looks like a {suffix} file: give it that suffix."
        for suffix, (module, mark) in _FORMATS.items()
        if mark and module != own
    }
    return next((text for mark, text in (_NOT_MESHES | marks).items() if re.match(mark, start, re.I)), None)
