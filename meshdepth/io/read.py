"""A `Mesh` from a file, or from another library's mesh."""

import os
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
from meshdepth.io.catalog import Format, format_of, identify, unreadable
from meshdepth.io.compressed import inner_path, inner_suffix, unpacked
from meshdepth.io.formats.scan import Unsupported, problem_in
from meshdepth.io.formats.stl import without_copies
from meshdepth.io.geography.read import MAP_SUFFIXES, is_map, read_map
from meshdepth.io.libraries.guard import read_apart
from meshdepth.io.manifest import unpack
from meshdepth.io.objects.convert import from_object
from meshdepth.io.objects.meshio import groups_from_fields
from meshdepth.mesh.core import Mesh
from meshdepth.meshing.cad.read import CAD_SUFFIXES, mesh_cad
from meshdepth.meshing.examples import example_or_same
from meshdepth.text import without_byte_order_mark


def read_mesh(
    path: PathLike, *, size: float | None = None, weld: bool | None = None, solid: bool = False
) -> Mesh:
    """Read a mesh file, or mesh a CAD file.

    Cells of other shapes are split into simplices. No point is added, moved or reordered.

    Parameters
    ----------
    path : str or path
        A mesh file of gmsh, VTK, Abaqus, Exodus or any other format that meshio or pyvista reads, or an
        STL, OBJ, PLY or OFF surface. A .step, .iges or .brep part is meshed by gmsh, as is a .geo
        script, which is a program: read only one that you trust. The name of an example geometry, or a
        meshio, pyvista, trimesh or scikit-fem mesh, may be given instead. The polygons of a map are meshed:
        GeoJSON, a shapefile, a GeoPackage, or an object with ``__geo_interface__``.
    size : float, optional
        The length of the edges, when a CAD file or a map is meshed or a surface is filled. On the
        Earth it is in kilometers.
    weld : bool, optional
        True closes seams: unjoined blocks, hanging nodes, and contacts whose meshes do not match. False
        says that they are slits, and meant. By default, points in the same place count as one in the
        surface formats, and a solve warns of any seam that is left.
    solid : bool, default False
        Fill a closed surface with tetrahedra.

    Returns
    -------
    Mesh
        With the file's groups and fields.
    """
    if weld is not None and not isinstance(weld, bool | np.bool_):
        raise OptionError(f"weld is {weld!r}. Give True, False, or None to go by the format.")
    if not isinstance(solid, bool | np.bool_):
        raise OptionError(f"solid is {solid!r}. Give True or False.")
    source = example_or_same(path)
    file = _checked_file(as_path(source)) if isinstance(source, str | os.PathLike) else None
    if is_map(source):
        if solid:
            raise OptionError("A map is an area, with no inside to fill. Leave solid out.")
        return read_map(source, size)
    if file and file.suffix.lower() in CAD_SUFFIXES:
        mesh = mesh_cad(file, size)
        mesh = mesh if weld is None else _converted(mesh, weld)
        if mesh.dimension == 3:
            return mesh
    elif size is not None and not solid:
        raise OptionError(
            f"size is {size!r}, but the input is already a mesh. Leave size out: "
            f"it is for shapes, maps, {', '.join(sorted(CAD_SUFFIXES))} files and for filling a surface."
        )
    elif file:
        raw, _ = read_raw(file, weld)
        with explained(file):
            mesh = assemble(raw, weld)
    else:
        mesh = _converted(source, weld)
    if solid:
        from meshdepth.meshing.solid.fill import fill_surface

        return fill_surface(mesh, size)
    return mesh


def as_mesh(mesh: Any) -> Mesh:
    """A `Mesh` from whatever a user may pass as one."""
    return mesh if isinstance(mesh, Mesh) else read_mesh(mesh)


def read_raw(path: Path, weld: bool | None = None) -> tuple[RawMesh, dict[str, Any]]:
    """The contents of a data file, and its manifest if meshdepth wrote it."""
    with explained(path):
        kind = _checked_format(_checked_file(path))
        with unpacked(path) as source:
            raw = _contents(kind, source, inner_path(path))
        if kind.reader == "stl" and weld is not False:
            raw = without_copies(raw)
        raw.drop_unusable_fields()
        return raw, _restore_groups(raw)


def _restore_groups(raw: RawMesh) -> dict[str, Any]:
    """Turn arrays back into groups, by our manifest or by a converter's habits, and return the manifest."""
    if not (manifest := unpack(raw)):
        groups_from_fields(raw)
    return manifest


def _contents(kind: Format, source: Path, name: Path) -> RawMesh:
    """``source`` holds the data, and the files that it refers to lie beside ``name``."""
    reader = kind.reader or ""
    if ":" in reader:
        return read_apart(reader, source, kind.has_companions)
    try:
        parser = import_module(f"meshdepth.io.formats.{reader}")
        return parser.read(without_byte_order_mark(source.read_bytes()), name)
    except Unsupported as part:
        try:
            return read_apart(part.reader, source, kind.has_companions)
        except MeshDepthError:
            raise
        except ValueError as cause:
            raise ValueError(str(cause) if str(part) in str(cause) else f"{part}, and {cause}") from None


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn whatever a damaged file causes into an error that names the file and a remedy."""
    try:
        yield
    except MeshError as cause:
        raise MeshError(f"Cannot use '{path}'. {cause} {identify(path) or ''}".strip()) from None
    except (MeshDepthError, MeshDepthWarning, ImportError, MemoryError):
        raise
    except OSError as cause:
        raise FileError(f"Cannot read '{path}': {cause.strerror or cause}. Check the file.") from None
    except Exception as cause:
        remedy = identify(path) or "Check that it is complete and has the right suffix, or export it again."
        raise FileError(
            f"Cannot read '{path}' as {inner_suffix(path)}: {problem_in(cause)[:300]}. {remedy}"
        ) from cause


def _converted(mesh: object, weld: bool | None) -> Mesh:
    try:
        raw = from_object(mesh)
        _restore_groups(raw)
    except MeshDepthError:
        raise
    except ValueError as cause:
        raise MeshError(f"Cannot use this {type(mesh).__name__}: {cause}.") from None
    return assemble(raw, weld)


def _checked_file(path: Path) -> Path:
    with explained(path):
        if not path.exists():
            raise FileError(f"The file '{path}' does not exist. Check its name and folder.")
        if not path.is_file():
            raise FileError(f"'{path}' is {'a folder' if path.is_dir() else 'no regular file'}. Give a file.")
        if path.stat().st_size == 0:
            raise FileError(f"The file '{path}' is empty. Export or copy it again.")
    return path


def _checked_format(path: Path) -> Format:
    if inner_path(path) != path and inner_suffix(path) in (*CAD_SUFFIXES, *MAP_SUFFIXES):
        raise FileError(f"Cannot read '{path}': parts and maps cannot be compressed. Unpack it first.")
    if (kind := format_of(path)) is None:
        remedy = identify(path) or (
            "Use a format of gmsh, VTK or meshio, such as .msh, .vtu, .inp, .exo, .stl or .obj, "
            f"or a part as {', '.join(sorted(CAD_SUFFIXES))}."
        )
        problem = (
            f"the suffix {suffix!r} is unknown" if (suffix := inner_suffix(path)) else "it has no suffix"
        )
        raise FileError(f"Cannot read '{path}': {problem}. {remedy}")
    if kind.reader is None:
        raise FileError(f"Cannot read '{path}'. {unreadable(kind)}")
    return kind
