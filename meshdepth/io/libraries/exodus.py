"""Exodus through meshio, which keeps the file's own nodes. Its blocks and side sets come from netCDF."""

from pathlib import Path
from typing import Any

import meshio
import numpy as np

from meshdepth.cells.raw import CORNERS, DIMENSIONS, Block, Label, RawMesh, positions_by_value
from meshdepth.io.libraries.guard import first_success
from meshdepth.io.objects.meshio import from_meshio
from meshdepth.mesh.core import Group
from meshdepth.text import decoded

# The first letters of an element's type say its shape.
_SHAPES = {
    **dict.fromkeys(["SPH", "CIR"], "vertex"),
    **dict.fromkeys(["BAR", "BEA", "TRU", "EDG", "ROD", "LIN"], "line"),
    **{"TRI": "triangle", "QUA": "quad", "SHE": "quad", "TET": "tetra"},
    **{"PYR": "pyramid", "WED": "wedge", "HEX": "hexahedron"},
}
# The corners of the sides 1, 2 and so on, in order around each.
_SIDES = {
    "line": "0 1",
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "013 123 032 021",
    "pyramid": "014 124 234 304 0321",
    "wedge": "0143 1254 0352 021 345",
    "hexahedron": "0154 1265 2376 0473 0321 4567",
}


def read(path: Path) -> RawMesh:
    def by_vtk() -> RawMesh:
        from meshdepth.io.libraries import vtk

        return vtk.read(path, ".exo")

    try:
        import netCDF4
    except ImportError:
        return by_vtk()
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        # The classic format gives zeros for what is beyond its end.
        announced = sum(array.size * array.dtype.itemsize for array in file.variables.values())
        if file.data_model.startswith("NETCDF3") and announced > path.stat().st_size:
            raise ValueError(f"it announces {announced:,} bytes but ends before them, so it is cut short")
        return first_success(lambda: _by_meshio(path, file.variables), by_vtk)


def _by_meshio(path: Path, arrays: dict[str, Any]) -> RawMesh:
    tables = {int(name[7:]): table for name, table in arrays.items() if name.startswith("connect")}
    # meshio knows only some spellings of the types. Our own process is the only one to see the rest.
    for table in tables.values():
        meshio.exodus._exodus.exodus_to_meshio_type[table.elem_type.upper()] = _shape(table)
    mesh = meshio.exodus.read(str(path))
    mesh.point_sets = {}
    raw = from_meshio(mesh)
    raw.weld = False
    blocks = dict(zip(tables, raw.blocks, strict=True))

    labels = [
        Label(DIMENSIONS[block.shape], *_title(arrays, "eb", index), block.numbers)
        for index, block in blocks.items()
    ]
    # Elements are counted through the blocks in the order of their indices.
    ordered = [(blocks[index], _is_shell(tables[index], arrays)) for index in sorted(blocks)]
    for index in _indices(arrays, "elem_ss"):
        elements, sides = (arrays[f"{part}_ss{index}"][:] - 1 for part in ("elem", "side"))
        added = _add_sides(raw, ordered, elements, sides)
        labels.append(
            Label(max(label.dimension for label in labels) - 1, *_title(arrays, "ss", index), added)
        )
    raw.add_labels(labels)
    raw.pad_cell_data()
    for index in _indices(arrays, "node_ns"):
        number, name = _title(arrays, "ns", index)
        is_taken = name in raw.groups or any(group.number == number for group in raw.groups.values())
        name = f"{name or number} (nodes)" if name in raw.groups or (is_taken and not name) else name
        points = arrays[f"node_ns{index}"][:] - 1
        raw.groups[name or str(number)] = Group(points=points, number=None if is_taken else number)
    return raw


def _shape(table: Any) -> str:
    shape = _SHAPES[table.elem_type.upper()[:3]]
    return {2: "line", 3: "triangle", 6: "triangle"}.get(table.shape[1], shape) if shape == "quad" else shape


def _is_shell(table: Any, arrays: dict[str, Any]) -> bool:
    """Whether the first two sides of these elements are their two faces."""
    is_in_space = "coordz" in arrays or ("coord" in arrays and len(arrays["coord"]) == 3)
    return "SHELL" in table.elem_type.upper() or (_shape(table) == "triangle" and is_in_space)


def _indices(arrays: dict[str, Any], prefix: str) -> list[int]:
    return [int(name.removeprefix(prefix)) for name in arrays if name.startswith(prefix)]


def _title(arrays: dict[str, Any], kind: str, index: int) -> tuple[int, str | None]:
    """The number and the name of a block or a set, which are counted from 1."""
    numbers, names = arrays.get(f"{kind}_prop1"), arrays.get(f"{kind}_names")
    name = "" if names is None else decoded(names[index - 1].tobytes().partition(b"\0")[0]).strip()
    return index if numbers is None else int(numbers[index - 1]), name or None


def _add_sides(raw: RawMesh, blocks: list[tuple[Block, bool]], elements: Any, sides: Any) -> Any:
    """Add these sides of these elements as cells that tag them, and return their numbers."""
    added, first = [np.empty(0, np.int64)], 0
    for block, is_shell in blocks:
        rows = np.flatnonzero((elements >= first) & (elements < first + len(block.nodes)))
        outlines = ["0123"[: CORNERS[block.shape]]] * 2 * is_shell + _SIDES.get(block.shape, "").split()
        for side, chosen in positions_by_value(sides[rows]):
            nodes = block.nodes[elements[rows[chosen], None] - first, list(map(int, outlines[side]))]
            added.append(raw.add_cells(("vertex", "line", "triangle", "quad")[nodes.shape[1] - 1], nodes))
        first += len(block.nodes)
    return np.concatenate(added)
