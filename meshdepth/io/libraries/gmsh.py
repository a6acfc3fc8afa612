"""What gmsh reads: its own old versions, UNV, and the Nastran and MED files that meshio fails on.

gmsh runs as a script any file that it does not recognize, and any ``.opt`` file beside one. So it gets only
a lone copy, whose suffix or first bytes select a reader of data.
"""

import re
from pathlib import Path

from meshdepth.cells.raw import RawMesh
from meshdepth.io.formats.gmsh import read_in_order_of_tags
from meshdepth.io.libraries.guard import scratch_file, text_of
from meshdepth.meshing.session import gmsh_model, is_gmsh_failure
from meshdepth.text import without_byte_order_mark


def read_msh(path: Path) -> RawMesh:
    data = without_byte_order_mark(path.read_bytes())
    if b"\0" not in data:
        data = re.sub(r"\s*\n\s*", "\n", text_of(path)).encode()
    # gmsh goes by the very first bytes, so nothing may stand before them.
    if not (start := re.search(rb"^\$(MeshFormat|NO[DE])\s", data, re.MULTILINE)):
        raise ValueError("it does not begin with $MeshFormat or $NOD")
    if not re.search(rb"\$(ENDELM|EndElements)", data):
        raise ValueError("its elements have no end, so it is cut short")
    return converted("mesh.msh", data[start.start() :])


def read_unv(path: Path) -> RawMesh:
    text = text_of(path).rstrip() + "\n"
    bars = re.findall(r"(?m)^ {4}-1 *$", text)
    if not bars or len(bars) % 2 or not text.endswith(bars[-1] + "\n"):
        raise ValueError("its datasets do not each stand between two lines of -1, so it may be cut short")
    return converted("mesh.unv", text)


def converted(name: str, contents: str | bytes) -> RawMesh:
    """The mesh in a file of this name, by way of gmsh's current format."""
    source = scratch_file(name, contents)
    target = source.with_name("converted.msh")
    with gmsh_model() as gmsh:
        try:
            gmsh.merge(str(source))
            for option in ("Mesh.SaveAll", "Mesh.Binary"):
                gmsh.option.setNumber(option, 1)
            gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
            gmsh.write(str(target))
            gmsh.option.setNumber("PostProcessing.SaveMesh", 0)
            for view in gmsh.view.getTags():
                gmsh.view.write(view, str(target), append=True)
        except Exception as cause:
            if not is_gmsh_failure(cause):
                raise
            raise ValueError(f"gmsh says: {str(cause).replace(str(source), name)}") from None
    raw = read_in_order_of_tags(target.read_bytes())
    raw.groups = {name.strip(): group for name, group in raw.groups.items()}  # MED pads them.
    return raw
