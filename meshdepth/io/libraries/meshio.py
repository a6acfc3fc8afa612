"""What meshio reads, with the groups that it keeps in other places or drops."""

import io
import re
from contextlib import suppress
from pathlib import Path

import meshio

from meshdepth.cells.raw import RawMesh
from meshdepth.errors import MeshError
from meshdepth.io.formats.pieces import joined
from meshdepth.io.libraries.guard import first_success, scratch_file, text_of
from meshdepth.io.objects.meshio import from_meshio

# meshio's module for each suffix that needs nothing more. meshio.read would exit on a fault.
_MODULES = {
    **{".vol": "netgen", ".f3grid": "flac3d", ".post": "permas", ".dato": "permas"},
    **{f".{name}": name for name in ("mdpa", "ugrid", "h5m", "hmf", "wkt")},
}
_TEXTS = (".vol", ".mdpa", ".post", ".dato", ".wkt")
# gmsh writes these, by their types in VTK.
_SU2_SECOND_ORDER = {
    21: ("line3", 3),
    22: ("triangle6", 6),
    23: ("quad8", 8),
    24: ("tetra10", 10),
    25: ("hexahedron20", 20),
    28: ("quad9", 9),
    29: ("hexahedron27", 27),
}
_NASTRAN_GRID = re.compile(r"(?m)^GRID(?:\*?,[^,]*,([^,]*)|\*.{19}(.{16})| .{11}(.{8}))")


def read(path: Path) -> RawMesh:
    suffix = path.suffix.lower()
    if suffix == ".wkt" and (text := text_of(path)).count("(") != text.count(")"):
        raise ValueError("its brackets do not close, so it is cut short")
    raw = _read(_MODULES[suffix], scratch_file(f"mesh{suffix}", text_of(path)) if suffix in _TEXTS else path)
    raw.weld = suffix == ".wkt"
    return raw


def read_avs(path: Path) -> RawMesh:
    header, *lines = _lines(path, comment="#")
    points, cells, *_ = header.split()
    if len(lines) < int(points) + int(cells):
        raise ValueError(f"it announces {points} nodes and {cells} cells in {len(lines):,} lines")

    def read_with(header: str) -> RawMesh:
        return _read("avsucd", scratch_file("mesh.avs", "\n".join([header, *lines, ""])))

    return first_success(lambda: read_with(header), lambda: _noted(read_with(f"{points} {cells} 0 0 0")))


def read_su2(path: Path) -> RawMesh:
    # Only this process, which ends with the file, sees the longer tables.
    for code, (name, width) in _SU2_SECOND_ORDER.items():
        meshio.su2._su2.su2_to_meshio_type[code], meshio.su2._su2.su2_type_to_numnodes[code] = name, width
    text = re.sub(r" *=", "=", "\n".join([*_lines(path, comment="%"), ""]))
    # The halo of a periodic or partitioned mesh is a marker of points, which meshio does not know.
    text = re.sub(r"(?m)^MARKER_TAG=\s*SEND_RECEIVE\n.*\nSEND_TO=.*\n(?:\d.*\n)*", "", text)
    zones = re.split(r"(?m)^IZONE=.*\n", text)
    return joined([(_su2_zone(zone), ()) for zone in zones[1:] or zones], weld=False)


def _su2_zone(text: str) -> RawMesh:
    # meshio takes only numbers for the names of markers.
    names = re.findall(r"(?m)^MARKER_TAG=\s*(.*)", text)
    text, *markers = re.split(r"(?m)^MARKER_TAG=.*", text)
    text += "".join(f"MARKER_TAG={number}{marker}" for number, marker in enumerate(markers, 1))
    raw = _read("su2", scratch_file("mesh.su2", re.sub(r"(?m)^MARKER_ELEMS=\s*0\n", "", text)))
    announced = sum(map(int, re.findall(r"(?m)^(?:NELEM|MARKER_ELEMS)=\s*(\d+)", text)))
    if raw.cell_count != announced:
        raise ValueError(f"it announces {announced:,} elements but holds {raw.cell_count:,}")
    labels = raw.labels_from(raw.cell_data.pop("su2:tag"), {})
    raw.add_labels(label._replace(name=names[label.number - 1]) for label in labels)
    return raw


def read_nastran(path: Path) -> RawMesh:
    text = re.sub(r"(?m)^\$.*\n", "", _with_includes(path, ()).upper().expandtabs(8))
    control, begins, bulk = text.rpartition("BEGIN BULK")
    if (begins and "ENDDATA" not in bulk) or "BEGIN BULK" in control or "BEGIN SUPER" in text:
        raise ValueError("it does not have one section from BEGIN BULK to ENDDATA, so it may be cut short")
    if any("".join(system).strip(" 0") for system in _NASTRAN_GRID.findall(bulk)):
        raise MeshError("Its GRID points are in local coordinate systems. Export them in the basic one.")
    # Springs and gaps have no extent. meshio takes a shell's angle and offset for further nodes.
    bulk = re.sub(r"(?m)^(?:CELAS|CBUSH|CGAP).*\n(?:[+* ,].*\n)*", "", bulk)
    for cards, fields in (("CTRIA3|CTRIAR", 6), ("CQUAD4|CQUADR", 7)):
        kept = rf"(?:{cards})(?:(?:,[^,\n]*){{{fields - 1}}}| [^,\n]{{{8 * fields - 7}}})"
        bulk = re.sub(rf"(?m)^({kept}).*\n(?:[+ ,].*\n)*", r"\1\n", bulk)
    text = ("BEGIN BULK" if begins else "BEGIN BULK\n") + f"{bulk}\nENDDATA\n"
    return first_success(
        lambda: _read("nastran", scratch_file("mesh.bdf", text)), lambda: _by_gmsh("mesh.bdf", text)
    )


def _with_includes(path: Path, parents: tuple[Path, ...]) -> str:
    if path.resolve() in parents:
        raise ValueError(f"'{path.name}' includes itself")

    def included(match: re.Match[str]) -> str:
        if not (source := path.parent / match[1].replace("\\", "/")).is_file():
            raise ValueError(f"it includes '{source}', which does not exist")
        return _with_includes(source, (*parents, path.resolve()))

    return re.sub(r"(?im)^INCLUDE\s+['\"]?([^'\"\n]*[^'\"\s]).*\n", included, text_of(path))


def read_med(path: Path) -> RawMesh:
    return first_success(lambda: _read("med", path), lambda: _by_gmsh("mesh.med", path.read_bytes()))


def read_cgns(path: Path) -> RawMesh:
    # What meshio writes under this suffix is not CGNS to any other program.
    return first_success(lambda: _by_vtk(path, ".cgns"), lambda: _read("cgns", path))


def read_fluent(path: Path) -> RawMesh:
    # Fluent gives cells by their faces, and meshio would return those for the mesh.
    data = path.read_bytes()
    if not re.search(rb"\([23]01\d\s*\(", data):  # no binary section
        data = text_of(path).encode()
    if not re.search(rb"\((20|30)?13\s*\(\s*[1-9a-f]", data):
        return _read("ansys", scratch_file("mesh.msh", data))
    # VTK crashes on a zone that has no name.
    named = {int(zone) for zone in re.findall(rb"\((?:39|45)\s*\(\s*(\d+)", data)}
    for section, number in re.findall(rb"\((?:20|30)?(1[23])\s*\(\s*([1-9a-f][\da-f]*) ", data):
        if (zone := int(number, 16)) not in named:
            data += b"\n(39 (%d %s %d)())\n" % (zone, b"fluid" if section == b"12" else b"wall", zone)
    return _by_vtk(scratch_file("mesh.cas", data), ".cas")


def read_tecplot(path: Path) -> RawMesh:
    source = scratch_file("mesh.dat", text := text_of(path))
    if len(re.findall(r"(?im)^\s*ZONE\b", text)) > 1:  # meshio stops after the first
        return _by_vtk(source, ".dat")
    return first_success(lambda: _read("tecplot", source), lambda: _by_vtk(source, ".dat"))


def read_tetgen(path: Path) -> RawMesh:
    if not path.with_suffix(".ele").is_file():
        raise MeshError("It has no .ele file beside it. Add that, or use cloud_depth for bare points.")
    if not path.with_suffix(".node").is_file():
        raise MeshError("It has no .node file beside it. Add that.")
    nodes, cells = (_lines(path.with_suffix(suffix), comment="#") for suffix in (".node", ".ele"))
    if not nodes or not cells:
        raise ValueError("its .node or its .ele file is blank")
    if nodes[0].split()[1:2] == ["2"]:
        raise MeshError("It is a flat mesh of Triangle, which meshio does not read. Use Mesh(points, cells).")
    source = scratch_file("mesh.node", "\n".join(nodes).expandtabs(1))
    source.with_suffix(".ele").write_text("\n".join(cells).expandtabs(1))
    return _read("tetgen", source)


def read_dolfin(path: Path) -> RawMesh:
    # meshio takes every NAME_*.xml beside the file for a field on the cells, and fails on those of facets.
    source = scratch_file("mesh.xml", path.read_bytes())
    if b"<dolfin" in source.read_bytes() and b"<mesh " not in source.read_bytes():
        raise MeshError("It holds values of DOLFIN, but no mesh. Give the file of the mesh that they are on.")
    for size, vertices in re.findall(rb'(?s)<vertices size="(\d+)"(.*?)</vertices>', source.read_bytes()):
        if vertices.count(b"<vertex") != int(size):
            raise ValueError(f"it announces {int(size):,} vertices but holds {vertices.count(b'<vertex'):,}")
    raw = _read("dolfin", source)
    for companion in path.parent.glob("*.xml"):
        if name := re.fullmatch(rf"{re.escape(path.stem)}(_[^.]+\.xml)", companion.name):
            copy = source.with_name(f"mesh{name[1]}")
            copy.write_bytes(companion.read_bytes())
            with suppress(Exception):
                raw.cell_data |= _read("dolfin", source).cell_data
            copy.unlink()
    return raw


class _Impatient(io.BufferedReader):
    """A file that tells a reader to stop, where it would wait at the end forever."""

    misses = 0

    def _counted(self, data: bytes) -> bytes:
        self.misses += not data
        if self.misses > 1000:
            raise ValueError("it ends within a section, so it is cut short")
        return data

    def read(self, size: int | None = -1) -> bytes:
        return self._counted(super().read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._counted(super().read1(size))

    def readline(self, size: int | None = -1) -> bytes:
        return self._counted(super().readline(size))


def _read(module: str, path: Path) -> RawMesh:
    with _Impatient(io.FileIO(path)) as file:
        source = io.TextIOWrapper(file, "utf-8") if module == "tecplot" else file
        mesh = getattr(meshio, module).read(source if module in ("tecplot", "mdpa", "ansys") else str(path))
    raw = from_meshio(mesh)
    raw.weld = False
    return raw


def _by_vtk(path: Path, suffix: str) -> RawMesh:
    from meshdepth.io.libraries import vtk

    return vtk.read(path, suffix)


def _by_gmsh(name: str, contents: str | bytes) -> RawMesh:
    from meshdepth.io.libraries.gmsh import converted

    return converted(name, contents)


def _noted(raw: RawMesh) -> RawMesh:
    raw.repairs.append("Left out the fields, which cannot be read.")
    return raw


def _lines(path: Path, comment: str) -> list[str]:
    """The lines of a text file without comments, and without those that are then blank."""
    return [kept for line in text_of(path).split("\n") if (kept := line.partition(comment)[0].strip())]
