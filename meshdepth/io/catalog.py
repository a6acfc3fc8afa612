"""The formats: their suffixes, how their files begin, and what reads them."""

import re
from pathlib import Path
from typing import NamedTuple

from meshdepth.io.compressed import inner_suffix, start_of


class Format(NamedTuple):
    """A reader is a module of `formats`, or a module of `libraries` with a function after a colon."""

    name: str
    suffixes: str
    mark: bytes | None = None  # a regular expression for its start
    reader: str | None = None
    has_companions: bool = False  # the bulk of the data may be in other files
    is_vague: bool = False  # the mark tells it only from the others of its suffix

    def begins(self, start: bytes) -> bool:
        return self.mark is not None and re.match(self.mark, start, re.IGNORECASE) is not None


_XML = rb"(<[?!][^>]*>\s*)*+"
_MSH = ".msh .msh2 .msh4 .msh1 .gmsh"
_ROW = rb"[ \t]*\d+(?:[ \t]+\d+){%d}[ \t]*[\r\n]"

# Of those that share a suffix, the first whose mark fits is taken, or else the first.
FORMATS = (
    Format("gmsh", _MSH, rb"\$MeshFormat", "gmsh"),
    Format("gmsh 1", _MSH, rb"\$NO[DE]\s", "gmsh:read_msh"),
    Format("VTK XML", ".vtu", _XML + rb"<VTKFile[^>]*\"UnstructuredGrid", "vtk.xml"),
    Format("VTK XML", ".vtp", _XML + rb"<VTKFile[^>]*\"PolyData", "vtk.xml"),
    Format("legacy VTK", ".vtk", rb"# vtk DataFile", "vtk:read_legacy"),
    Format("STL", ".stl", rb"solid\b.*\s+facet", "stl"),
    Format("OBJ", ".obj", rb"((#|mtllib|o |g ).*\s+)*+v\s", "obj"),
    Format("PLY", ".ply", rb"ply\s", "ply"),
    Format("OFF", ".off", rb"[STCN]*OFF\s", "off"),
    Format("Medit", ".mesh .meshb", rb"(#.*\s+)*+MeshVersionFormatted", "medit"),
    Format("Abaqus", ".inp", rb"(\*\*.*\s+)*+\*[a-z]", "abaqus.deck"),
    Format("XDMF", ".xdmf .xmf", _XML + rb"<Xdmf", "xdmf", has_companions=True),
    Format("AVS UCD", ".avs .ucd .inp", rb"(#.*\s+)*+" + _ROW % 4, "meshio:read_avs", is_vague=True),
    Format("binary AVS UCD", ".avs .ucd .inp", rb"\x07", "vtk:read_avs", is_vague=True),
    Format("Fluent", ".cas .msh", rb"\(\d+ ", "meshio:read_fluent"),
    Format(
        "Exodus", ".exo .e .ex2 .exii .gen .g", rb"CDF[\x01\x02\x05]|\x89HDF", "exodus:read", is_vague=True
    ),
    Format("Fluent's CFF", ".h5", rb"\x89HDF(?s:.*)meshes", "vtk:read", has_companions=True, is_vague=True),
    Format("BYU", ".g", rb"\d+\s+\d+\s+\d+\s", "vtk:read", is_vague=True),
    Format("CGNS", ".cgns", None, "meshio:read_cgns", has_companions=True),
    Format("SU2", ".su2", rb"(%.*\s+)*+(NDIME|NZONE)\s*=", "meshio:read_su2"),
    Format(
        "Nastran", ".bdf .nas .fem .dat", rb"(?s:.*?\n)??(BEGIN BULK|CEND|GRID[ *,])", "meshio:read_nastran"
    ),
    Format("Tecplot", ".tec .dat", rb"(#.*\s+)*+(TITLE|VARIABLES)\s*=", "meshio:read_tecplot"),
    Format("MED", ".med .rmed", None, "meshio:read_med"),
    Format("UNV", ".unv", rb"-1\s+\d+\s", "gmsh:read_unv"),
    Format("TetGen", ".node .ele", None, "meshio:read_tetgen"),
    Format("DOLFIN", ".xml", _XML + rb"<dolfin", "meshio:read_dolfin"),
    Format("Netgen", ".vol", rb"(#.*\s+)*+mesh3d", "meshio:read"),
    Format("a format of meshio", ".f3grid .mdpa .post .dato .ugrid .h5m .hmf .wkt", None, "meshio:read"),
    Format("Gambit", ".neu", None, "vtk:read_gambit"),
    Format("VTK XML", ".vti .vtr .vts", None, "vtk:read"),
    Format(
        "a format of VTK",
        ".pvtu .pvtp .pvti .pvtr .pvts .pvtk .vtm .vtmb .vtpd .pvd .series .vtkhdf .hdf .glb .gltf .case "
        ".foam .vrt .p3d .nek5000 .res .grdecl .facet .tri .3ds .wrl .vrml .dem .segy .sgy .cube "
        ".slc .mha .mhd .nii .nrrd .nhdr .mnc .dcm .tif .tiff",
        None,
        "vtk:read",
        has_companions=True,
    ),
    # Nothing reads these.
    Format("MFEM", ".mesh .mfem", rb"(#.*\s+)*+MFEM "),
    Format("FreeFem", ".msh", _ROW % 2 + rb"\s*\S+[ \t]+\S+[ \t]+\d+\s", is_vague=True),
    Format(
        "Netgen's neutral format", ".mesh", rb"areamesh2|NETGEN|\d+\s*[\r\n]\s*(\S+[ \t]+){2}\S+\s*[\r\n]"
    ),
    Format("TrueGrid", ".mesh", rb"TrueGrid"),
    Format("Ogre", ".mesh", rb"..\[MeshSerializer"),
    Format("some program's own HDF5 layout", ".h5", rb"\x89HDF", is_vague=True),
    Format("COMSOL", ".mphtxt .mphbin", rb"# Created by COMSOL"),
    Format("libMesh", ".xda .xdr", rb"libMesh|LIBM "),
    Format("Hermes", ".mesh3d"),
    Format("Elmer", ".header .nodes .elements .boundary .grd"),
    Format("CalculiX results", ".frd"),
    Format("DUNE", ".dgf"),
    Format("Ansys", ".cdb"),
    Format("LS-DYNA", ".k .key"),
    Format("3MF", ".3mf"),
    Format("COLLADA", ".dae .zae"),
    Format("FBX", ".fbx"),
    Format("DXF", ".dxf"),
    Format("AMF", ".amf"),
    Format("X3D", ".x3d"),
)
_POINT_CLOUDS = (".xyz", ".pts", ".pcd", ".las", ".laz", ".e57")
_NOT_MESHES = {
    rb"version https://git-lfs": "It is a Git LFS pointer: fetch the real file with 'git lfs pull'.",
    rb"<!doctype html|<html": "It is a web page: download the raw file instead.",
    rb"\x1f\x8b|PK\x03\x04": "It is compressed: unpack it first.",
    rb"ISO-10303-21": "It looks like a .step file: give it that suffix.",
}


def format_of(path: Path) -> Format | None:
    """The format that the file's suffix stands for. Where it stands for several, the content decides."""
    candidates = [kind for kind in FORMATS if inner_suffix(path) in kind.suffixes.split()]
    start = start_of(path) if len(candidates) > 1 else b""
    return next((kind for kind in candidates if kind.begins(start)), candidates[0] if candidates else None)


def unreadable(kind: Format) -> str:
    """What to tell the owner of a sound file that nothing reads."""
    return (
        f"It is a file of {kind.name}, which neither meshdepth, meshio, VTK nor gmsh reads. "
        "Export the mesh from its program as .vtu, .vtk or gmsh's .msh."
    )


def identify(path: Path) -> str | None:
    """A sentence about what the file seems to be, if that is not what its suffix says."""
    start, suffix, own = start_of(path), inner_suffix(path), format_of(path)
    if suffix in _POINT_CLOUDS:
        return "Such a file holds bare points: load them into an array, and use cloud_depth."
    for mark, sentence in _NOT_MESHES.items():
        if re.match(mark, start, re.IGNORECASE):
            return sentence
    if own is not None and own.begins(start):
        return None
    for kind in FORMATS:
        if kind.begins(start) and not kind.is_vague and (own is None or kind.reader != own.reader):
            if kind.reader is None:
                return unreadable(kind)
            return f"It looks like a {kind.suffixes.split()[0]} file: give it that suffix."
    if own is not None and own.mark is not None and b"\0" not in start:
        return (
            f"It does not begin like a file of {own.name}. If it is intact, it has a format that nothing "
            "here reads: export the mesh as .vtu, .vtk or gmsh's .msh."
        )
    return None
