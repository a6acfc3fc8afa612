"""Reading XDMF 2 and 3, with its arrays in the text, in HDF5 or in plain binary files.

The first grid with points is the mesh. Other grids on the same points add their fields, so that the last step
of a time series stays, and their tagged facets, as FEniCS writes them.
"""

import re
from math import prod
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.cells.raw import Block, RawMesh, positions_by_value, ragged_blocks
from meshdepth.errors import MeshDepthError
from meshdepth.io.compressed import check_unpacked_size
from meshdepth.io.formats.scan import Scanner, Unsupported, count_in, parse_numbers, whole
from meshdepth.io.formats.vtk.xml import parse_xml

# Per code in a mixed topology: the name, the shape, and the number of nodes if that is fixed.
TOPOLOGIES = {
    1: ("Polyvertex", "polyvertex", 0),
    2: ("Polyline", "polyline", 0),
    3: ("Polygon", "polygon", 0),
    4: ("Triangle", "triangle", 3),
    5: ("Quadrilateral", "quad", 4),
    6: ("Tetrahedron", "tetra", 4),
    7: ("Pyramid", "pyramid", 5),
    8: ("Wedge", "wedge", 6),
    9: ("Hexahedron", "hexahedron", 8),
    34: ("Edge_3", "line", 3),
    35: ("Quadrilateral_9", "quad", 9),
    36: ("Triangle_6", "triangle", 6),
    37: ("Quadrilateral_8", "quad", 8),
    38: ("Tetrahedron_10", "tetra", 10),
    39: ("Pyramid_13", "pyramid", 13),
    40: ("Wedge_15", "wedge", 15),
    41: ("Wedge_18", "wedge", 18),
    48: ("Hexahedron_20", "hexahedron", 20),
    50: ("Hexahedron_27", "hexahedron", 27),
}
_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def read(data: bytes, path: Path) -> RawMesh:
    root = parse_xml(data)
    if root.tag != "Xdmf":
        raise ValueError(f"its root element is {root.tag[:40]!r}, and not 'Xdmf'")
    return _Reader(root, path.parent).read()


def _unsupported(what: str) -> Unsupported:
    return Unsupported(f"it has {what}", "vtk:read_xdmf")


def _type_of(element: Element, default: str = "") -> str:
    return (element.get(f"{element.tag}Type") or element.get("Type") or default).lower()


def _uniform_blocks(topology: Element, nodes: Indices) -> list[Block]:
    # Names may be shortened, as Tet_10 is.
    stem, _, count = _type_of(topology).partition("_")
    for name, shape, width in TOPOLOGIES.values():
        if len(stem) >= 3 and name.lower().startswith(stem) and name.partition("_")[2] == count:
            stated = nodes.shape[-1] if nodes.ndim > 1 else 2 if shape == "polyline" else 1
            nodes = nodes.reshape(
                -1, width or count_in(topology.get("NodesPerElement", str(stated)), "nodes")
            )
            return [Block(shape, nodes, np.arange(len(nodes)))]
    raise _unsupported(f"the topology {_type_of(topology)[:40]!r}")


def _mixed_blocks(stream: Indices) -> list[Block]:
    words, heads, position = stream.data, [], 0
    while position < len(stream):
        if words[position] not in TOPOLOGIES:
            raise _unsupported(f"cells of type {words[position]}")
        heads.append(position)
        position += 1 + (TOPOLOGIES[words[position]][2] or 1 + max(words[position + 1], 0))
    starts, blocks = np.array(heads, np.int64) + 1, []
    for code, rows in positions_by_value(stream[starts - 1]):
        _, shape, width = TOPOLOGIES[code]
        sizes = np.full(len(rows), width) if width else stream[starts[rows]]
        blocks += ragged_blocks(shape, stream, starts[rows] + (width == 0), sizes, rows)
    return blocks


class _Reader:
    def __init__(self, root: Element, folder: Path) -> None:
        self.root, self.folder = root, folder
        self.notes: list[str] = []

    def read(self) -> RawMesh:
        copies = self.root.findall(".//Information/Grid")
        grids = [grid for grid in self.root.iter("Grid") if grid.find("Grid") is None and grid not in copies]
        for collection in self.root.iter("Grid"):
            steps = collection.findall("Grid")
            if collection.get("CollectionType", "").lower() == "temporal" and len(steps) > 1:
                # The first step may hold the mesh for all.
                skipped = set(steps[:-1] if steps[-1].find("Topology") is not None else steps[1:-1])
                grids = [grid for grid in grids if grid not in skipped]
        grids.sort(key=lambda grid: grid.find("Geometry") is None)
        if not grids or (geometry := grids[0].find("Geometry")) is None or grids[0].find("Topology") is None:
            raise ValueError("it has no Grid with a Topology and a Geometry")
        raw = RawMesh(self._points(geometry), self._blocks(grids[0]), repairs=self.notes)
        first = list(raw.blocks)
        self._add_fields(raw, grids[0])
        tags: list[tuple[Indices, Indices]] = []
        for grid in grids[1:]:
            geometry = grid.find("Geometry")
            if geometry is not None and not np.array_equal(self._points(geometry), raw.points):
                raise _unsupported("several grids with different points")
            blocks = self._blocks(grid)
            if not blocks or (
                len(blocks) == len(first)
                and all(np.array_equal(a.nodes, b.nodes) for a, b in zip(blocks, first, strict=True))
            ):
                self._add_fields(raw, grid)
            tags += self._tags(raw, grid, blocks)
        if tags:
            labels = np.zeros(raw.cell_count, np.int64)
            for numbers, values in tags:
                labels[numbers] = values
            raw.add_labels(raw.labels_from(labels, {}))
            raw.pad_cell_data()
        if (information := grids[0].find("Information[@Name='meshdepth']")) is not None:
            raw.manifest = information.get("Value")
        elif text := grids[0].findtext("Information", "").strip():
            # meshio keeps the names of gmsh's groups here.
            maps = re.findall(r'<map key="([^"]*)" dim="(\d)">(\d+)<', text)
            raw.field_data = {name: np.array([int(number), int(k)]) for name, k, number in maps}
        return raw

    def _points(self, geometry: Element) -> NDArray[Any]:
        geometry = self._resolved(geometry)
        kind, arrays = _type_of(geometry, "xyz"), [self._array(item) for item in geometry.findall("DataItem")]
        if kind in ("x_y", "x_y_z"):
            return np.column_stack([array.ravel() for array in arrays])
        if kind not in ("x", "xy", "xyz") or not arrays:
            raise _unsupported(f"the geometry {kind[:40]!r}")
        return arrays[0].reshape(-1, len(kind))

    def _blocks(self, grid: Element) -> list[Block]:
        if (topology := grid.find("Topology")) is None:
            return []
        topology = self._resolved(topology)
        if (item := topology.find("DataItem")) is None:
            raise _unsupported(f"the topology {_type_of(topology)[:40]!r}")
        nodes = whole(self._array(item))
        is_mixed = _type_of(topology) == "mixed"
        blocks = (
            _mixed_blocks(nodes.ravel().astype(np.int64)) if is_mixed else _uniform_blocks(topology, nodes)
        )
        found, announced = sum(len(block.nodes) for block in blocks), topology.get("NumberOfElements")
        if announced and count_in(announced, "cells") != found:
            raise ValueError(f"it announces {int(announced):,} cells but holds {found:,}")
        base = count_in(topology.get("BaseOffset", "0"), "the first point")
        return [block._replace(nodes=block.nodes - base) for block in blocks]

    def _attributes(self, grid: Element, center: str, count: int) -> dict[str, NDArray[Any]]:
        arrays = {}
        for attribute in grid.findall("Attribute"):
            items, name = attribute.findall("DataItem"), attribute.get("Name", "unnamed")
            if attribute.get("Center", "Node").lower() != center:
                continue
            try:
                if len(items) != 1:
                    raise ValueError("it is not one array")
                values = self._array(items[0])
            except MeshDepthError:
                raise
            except (ValueError, LookupError, OSError) as cause:
                self.notes.append(f"Left out the field {name!r}, since {cause}.")
            else:
                if values.ndim > 1 and len(values) == 1 < count:  # one step of a time series
                    values = values[0]
                arrays[name] = values[:, 0] if values.shape[1:] == (1,) else values
        return arrays

    def _add_fields(self, raw: RawMesh, grid: Element) -> None:
        raw.point_data |= self._attributes(grid, "node", len(raw.points))
        raw.cell_data |= self._attributes(grid, "cell", raw.cell_count)

    def _tags(self, raw: RawMesh, grid: Element, blocks: list[Block]) -> list[tuple[Indices, Indices]]:
        """Add the cells of a later grid that are new, and return all its cells with their integer tags."""
        fields = list(self._attributes(grid, "cell", sum(len(b.nodes) for b in blocks)).values())
        tags = []
        for block in blocks:
            numbers = raw.find_cells(block.shape, block.nodes)
            numbers[numbers < 0] = raw.add_cells(block.shape, block.nodes[numbers < 0])
            is_tagged = len(fields) == 1 and fields[0].ndim == 1 and (fields[0] % 1 == 0).all()
            tags.append((numbers, whole(fields[0])[block.numbers] if is_tagged else np.zeros_like(numbers)))
        return tags

    def _resolved(self, element: Element) -> Element:
        """The element that this one refers to by a path from the root, or itself."""
        if (reference := element.get("Reference")) is None:
            return element
        location = ((element.text or "") if reference == "XML" else reference).strip()
        if (target := self.root.find(location.removeprefix("/Xdmf/").lstrip("/") or ".")) is None:
            raise ValueError(f"it refers to {location[:80]!r}, which it does not have")
        return target

    def _array(self, item: Element) -> NDArray[Any]:
        item = self._resolved(item)
        shape = [count_in(word, "values") for word in item.get("Dimensions", "").split()]
        layout = (item.get("ItemType") or item.get("Type") or "uniform").lower()
        if layout == "hyperslab":
            selection, source = (self._array(part) for part in item.findall("DataItem"))
            spans = whole(selection).reshape(3, -1).T.tolist()
            source = source.ravel() if len(spans) == 1 else source
            values = source[tuple(slice(start, start + step * count, step) for start, step, count in spans)]
            return values.reshape(shape or values.shape)
        if layout in ("function", "coordinates", "collection", "tree"):
            raise _unsupported(f"an array of the kind {layout!r}")
        kind = (item.get("NumberType") or item.get("DataType") or "float").lower()
        dtype = _KINDS[kind] + ("1" if "char" in kind else item.get("Precision", "4"))
        text, storage = (item.text or "").strip(), item.get("Format", "XML").upper()
        if storage == "XML":
            values = parse_numbers(text.encode(), dtype)
        elif storage == "BINARY":
            scanner = Scanner(self._beside(text).read_bytes(), ">" if item.get("Endian") == "Big" else "<")
            scanner.position = count_in(item.get("Seek", "0"), "bytes to skip")
            values = scanner.numbers(dtype, prod(shape))
        else:
            values = self._dataset(*text.rsplit(":", 1))
        if shape and values.size != prod(shape):
            raise ValueError(f"it announces {prod(shape):,} numbers in an array that holds {values.size:,}")
        return values.reshape(shape or values.shape)

    def _dataset(self, name: str, location: str) -> NDArray[Any]:
        import h5py

        with h5py.File(self._beside(name), "r") as file:
            if location not in file:
                raise ValueError(f"its companion '{name}' has no array {location!r}")
            dataset = file[location]
            if dataset.id.get_storage_size() < dataset.nbytes:
                check_unpacked_size(dataset.nbytes)
            return dataset[()]

    def _beside(self, name: str) -> Path:
        if not (path := self.folder / name).is_file():
            raise ValueError(f"its arrays are in '{path}', which does not exist")
        return path
