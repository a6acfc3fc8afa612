"""What VTK reads. It reports a fault and carries on with half a mesh, so its complaints are listened to."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyvista
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

from meshdepth.cells.raw import RawMesh
from meshdepth.errors import MeshError
from meshdepth.io.formats.scan import as_text
from meshdepth.io.formats.vtk.datasets import from_dataset
from meshdepth.io.libraries.guard import first_success, scratch_file, text_of
from meshdepth.text import decoded, without_byte_order_mark

_HEADER = re.compile(
    rb"\s*(# vtk DataFile[^\r\n]*)\s++(?:[^\r\n]*[\r\n])??\s*(ASCII|BINARY)\s", re.IGNORECASE
)
_FIELDS = re.compile(rb"(?<=\n)[ \t]*(?:POINT|CELL)_DATA +\d+\s", re.IGNORECASE)
_ARRAYS = re.compile(rb"(?<=\n)[ \t]*(?=(?:SCALARS|VECTORS|NORMALS|TENSORS|FIELD) +\S+ +\w)", re.IGNORECASE)
# VTK appends the pieces of these, each with its own copy of the points where they meet.
_IN_PIECES = (".pvtu", ".pvtk")
# Gambit counts the corners of a base row by row, and VTK takes them as if they went around it.
_ROW_BY_ROW = {"hexahedron": [0, 1, 3, 2, 4, 5, 7, 6], "pyramid": [0, 1, 3, 2, 4]}
# pyvista has no class for these.
_PARALLEL_READERS = {".pvtp": "vtkXMLPPolyDataReader", ".pvts": "vtkXMLPStructuredGridReader"}


def read(path: Path, suffix: str | None = None) -> RawMesh:
    """A file by its suffix, or by this one. Of a series, the last step."""
    suffix = suffix or path.suffix.lower()

    def load(with_fields: bool) -> Any:
        if suffix in _PARALLEL_READERS:
            from vtkmodules import vtkIOXML

            return _output(getattr(vtkIOXML, _PARALLEL_READERS[suffix])(), path)
        reader = pyvista.get_reader(path, force_ext=suffix)
        if isinstance(reader, pyvista.TimeReader) and reader.number_time_points > 1:
            reader.set_active_time_point(reader.number_time_points - 1)
        if not with_fields:
            reader.disable_all_point_arrays()
            reader.disable_all_cell_arrays()
        return _cell_zones(reader.read()) if suffix == ".cas" else reader.read()

    try:
        raw = from_dataset(_without_complaint(lambda: load(True), "ERROR"))
    except _Complaint as complaint:
        try:
            raw = from_dataset(_without_complaint(lambda: load(False), "ERROR"))
        except Exception:
            raise complaint from None
        raw.repairs.append(f"Left out the fields, since {complaint}.")
    raw.weld |= suffix in _IN_PIECES
    return raw


def _cell_zones(zones: Any) -> Any:
    """For each of Fluent's zones of faces, VTK repeats the cells beside them."""
    names = [name for name in zones.keys() if name and name.endswith((":fluid", ":solid"))]  # noqa: SIM118
    return pyvista.MultiBlock({name.rpartition(":")[0]: zones[name] for name in names}) if names else zones


def read_avs(path: Path) -> RawMesh:
    return read(path, ".inp")


def read_gambit(path: Path) -> RawMesh:
    # VTK crashes on spaces after a line, and on a section that is ended several times, as gmsh does.
    text = re.sub(r"(?<=\S)[ \t]+\n", "\n", text_of(path))
    raw = read(scratch_file("mesh.neu", re.sub(r"(ENDOFSECTION\n)+", r"\1", text)))
    for shape, nodes, _ in raw.blocks:
        if shape in _ROW_BY_ROW:
            a, b, c, d = raw.points[nodes[:, :4].T]
            is_crossed = ((b - a) * (c - d)).sum(axis=1) < 0
            nodes[is_crossed] = nodes[is_crossed][:, _ROW_BY_ROW[shape]]
    return raw


def read_xdmf(path: Path) -> RawMesh:
    from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

    # pyvista's class fails on a file without time steps.
    dataset = _without_complaint(lambda: _output(vtkXdmfReader(), path), "ERROR")
    return first_success(lambda: from_dataset(dataset))


def read_legacy(path: Path) -> RawMesh:
    data = without_byte_order_mark(path.read_bytes())
    if (header := _HEADER.match(data)) is None:
        raise ValueError("it does not begin with '# vtk DataFile', a title, and ASCII or BINARY")
    body, is_text = data[header.end() :], header[2].upper() == b"ASCII"
    if is_text:
        # VTK would round the digits of the text to single precision.
        body = re.sub(rb"(?im)^([ \t]*[^\s\d.+-].*[ \t])float\b", rb"\1double", as_text(body))
    mended = b"%s\ntitle\n%s\n%s" % (header[1], header[2], body)
    try:
        return from_dataset(_legacy_dataset(mended))
    except _Complaint as complaint:
        ends_abruptly = not data[-1:].isspace() and (not is_text or "reading ascii" in str(complaint))
        # Every field that we write can be read, unless its end is missing.
        if ends_abruptly or "reading binary" in str(complaint) or b"Written by meshdepth" in header[0]:
            raise ValueError("it ends within its data, so it is cut short") from None
    return _with_readable_fields(mended)


def _with_readable_fields(data: bytes) -> RawMesh:
    """VTK stops at the first field that it cannot read, so each is tried on its own."""
    headings, (geometry, *sections) = _FIELDS.findall(data), _FIELDS.split(data)
    dataset, notes = _legacy_dataset(geometry), []
    for heading, section in zip(headings, sections, strict=True):
        for array in filter(bytes.strip, _ARRAYS.split(b"\n" + section)):
            try:
                other = _legacy_dataset(geometry + heading + array)
            except _Complaint as complaint:
                line = decoded(array.strip().partition(b"\n")[0][:60])
                notes.append(f"Left out the field {line!r}, since {complaint}.")
            else:
                dataset.point_data.update(other.point_data)
                dataset.cell_data.update(other.cell_data)
    raw = from_dataset(dataset)
    raw.repairs += notes
    return raw


def _legacy_dataset(data: bytes) -> Any:
    from vtkmodules.vtkIOLegacy import vtkGenericDataObjectReader

    reader = vtkGenericDataObjectReader()
    for kind in ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields"):
        getattr(reader, f"ReadAll{kind}On")()
    # Data that ends early is only a warning to this reader.
    return _without_complaint(lambda: _output(reader, scratch_file("mesh.vtk", data)), "ERROR|Warning")


def _output(reader: Any, path: Path) -> Any:
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutputDataObject(0)


class _Complaint(ValueError):
    """VTK reported a fault."""


def _without_complaint(load: Callable[[], Any], severities: str) -> Any:
    """The dataset, unless VTK reports something of these severities while it is loaded."""
    window = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    try:
        dataset, failure = load(), None
    except (RuntimeError, OSError) as cause:
        dataset, failure = None, str(cause)
    report = re.search(rf"(?:{severities}): In .*\n(?:\w+ \(\w+\): *)?(.*)", window.GetOutput() or "")
    if report or dataset is None:
        words = report[1] if report else failure or "there is no dataset"
        raise _Complaint("VTK says: " + re.sub(r" for file:.*", "", words).strip(" .!"))
    if not (dataset.IsA("vtkDataSet") or dataset.IsA("vtkCompositeDataSet")):
        raise MeshError(f"It holds a {dataset.GetClassName()}, which is no mesh. Give a file with cells.")
    return pyvista.wrap(dataset)
