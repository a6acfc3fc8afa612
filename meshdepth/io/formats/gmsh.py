"""Reading gmsh's .msh, versions 2 and 4.1, as text or binary."""

import re
from pathlib import Path

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.quadratic import QUADRATIC, node_names
from meshdepth.cells.raw import CORNERS, DIMENSIONS, Block, Label, RawMesh, positions_by_value, row_places
from meshdepth.io.formats.scan import Numbering, Scanner, Unsupported, count_in, parse_lines, whole
from meshdepth.mesh.topology import row_labels
from meshdepth.text import decoded

# Per shape, the number of nodes of each element type.
_WIDTHS = {
    "vertex": {15: 1},
    "line": {1: 2, 8: 3, 26: 4, 27: 5, 28: 6},
    "triangle": {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21},
    "quad": {3: 4, 10: 9, 16: 8, 36: 16, 37: 25, 38: 36, 39: 12, 40: 16, 41: 20},
    "tetra": {4: 4, 11: 10, 29: 20, 30: 35, 31: 56, 32: 22, 33: 28, 137: 16},
    "hexahedron": {5: 8, 12: 27, 17: 20, 92: 64, 93: 125, 94: 216, 99: 32},
    "wedge": {6: 6, 13: 18, 18: 15, 90: 40, 91: 75, 111: 24},
    "pyramid": {7: 5, 14: 14, 19: 13, 118: 30, 119: 55, 125: 21},
}
_KINDS = {code: (shape, width) for shape, widths in _WIDTHS.items() for code, width in widths.items()}

# The nodes after the corners, where gmsh's order is not VTK's. See meshdepth.cells.quadratic.
_NODES = {
    "tetra": "01 12 02 03 23 13",
    "pyramid": "01 03 04 12 14 23 24 34 0123",
    "wedge": "01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "hexahedron": "01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
}

_BY_GMSH = "gmsh:read_msh"


def read(data: bytes, path: Path) -> RawMesh:
    scanner = Scanner(data if b"\n" in data else data.replace(b"\r", b"\n"))
    raw = _Reader(scanner).read()
    # Each view that is appended to a file may bring the whole mesh again.
    while scanner.position < len(scanner.data):
        _copy_fields(_Reader(scanner).read(), raw)
    return raw


def read_in_order_of_tags(data: bytes) -> RawMesh:
    """For a file that gmsh has converted, which sorts the nodes by entity but keeps their numbers."""
    reader = _Reader(Scanner(data))
    raw, order = reader.read(), reader.nodes.order
    places = np.argsort(order)
    raw.points, raw.point_data = raw.points[order], {name: v[order] for name, v in raw.point_data.items()}
    raw.blocks = [block._replace(nodes=places[block.nodes]) for block in raw.blocks]
    return raw


def _copy_fields(source: RawMesh, target: RawMesh) -> None:
    """Give a mesh the fields of a copy of it, which may have more parts and another numbering."""
    places = row_places(source.points, target.points)
    if (places < 0).all():
        raise ValueError("it holds several different meshes")
    numbers = np.full(source.cell_count, -1)
    for block in source.blocks:
        numbers[block.numbers] = target.find_cells(block.shape, places[block.nodes])
    for place, where, count in (
        ("point_data", places, len(target.points)),
        ("cell_data", numbers, target.cell_count),
    ):
        for name, values in getattr(source, place).items():
            field = getattr(target, place)[name] = np.full((count, *values.shape[1:]), np.nan)
            field[where[where >= 0]] = values[where >= 0]


def _kind(code: int) -> tuple[str, int]:
    if code not in _KINDS:
        raise ValueError(f"it has elements of type {code}, which are not supported")
    return _KINDS[code]


def _in_vtk_order(shape: str, nodes: Indices) -> Indices:
    if shape not in _NODES or (shape, nodes.shape[1]) not in QUADRATIC:
        return nodes
    stored = [*map(str, range(CORNERS[shape])), *_NODES[shape].split()]
    return nodes[:, [stored.index(name) for name in node_names(shape, nodes.shape[1])]]


class _Reader:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.raw = RawMesh(np.empty((0, 3)))
        self.version, self.size_type, self.mesh_end = "", "u8", 0
        self.nodes = Numbering(np.empty(0, np.int64), "node")
        self.element_tags: list[Indices] = []
        self.element_numbers: list[Indices] = []
        # These three are keyed by dimension and tag.
        self.names: dict[tuple[int, int], str] = {}
        self.physicals_of_entity: dict[tuple[int, int], list[int]] = {}
        self.members: dict[tuple[int, int], list[Indices]] = {}

    def read(self) -> RawMesh:
        """Read to the end of the file, or to the header of the next mesh in it."""
        header = self.scanner.position
        while True:
            start, line = self.scanner.position, self.scanner.line()
            section = line[1:]
            header = start if section == "MeshFormat" else header
            if not line:
                break
            if section in ("Entities", "Nodes") and self.element_tags:
                if header < self.mesh_end:
                    raise Unsupported("it has its mesh in several sections", _BY_GMSH)
                self.scanner.position = header
                break
            if not line.startswith("$") or not (self.version or section in ("MeshFormat", "Comments")):
                raise ValueError(f"it has {line[:40]!r} where a section such as $MeshFormat should begin")
            end = f"$End{section}".encode()
            if self._read_section(section, end):
                if self.scanner.until(end).strip():
                    raise ValueError(f"its section ${section} holds more than it announces")
            else:
                self.scanner.until(end)
            self.scanner.line()
        if not self.element_tags:
            raise ValueError("it has no $Elements, so it is cut short or was saved before meshing")
        self.raw.add_labels(
            Label(*key, self.names.get(key), np.unique(np.concatenate(parts)))
            for key, parts in sorted(self.members.items())
        )
        return self.raw

    def _read_section(self, section: str, end: bytes) -> bool:
        """Read a section, or return False if it is of no use here."""
        is_old = self.version.startswith("2")
        if section == "MeshFormat":
            self._read_format()
        elif section == "PhysicalNames":
            for dimension, tag, name in re.findall(rb'(\d)\s+(-?\d+)\s+"(.*)"', self.scanner.until(end)):
                self.names[int(dimension), abs(int(tag))] = decoded(name)
        elif section in ("Entities", "PartitionedEntities"):
            self._read_entities(is_partitioned=section != "Entities")
        elif section == "Nodes":
            tags, self.raw.points = self._read_old_nodes() if is_old else self._read_nodes()
            self.nodes = Numbering(tags, "node")
        elif section == "Elements":
            if is_old:
                self._read_old_elements(end)
            else:
                self._read_elements()
            self.mesh_end = self.scanner.position
        elif section == "ParametricNodes":
            raise Unsupported("it has parametric nodes", _BY_GMSH)
        elif section in ("NodeData", "ElementData"):
            self._read_field(on_nodes=section == "NodeData")
        elif section == "MeshDepth":
            self.raw.manifest = decoded(self.scanner.until(end))
        else:
            return False
        return True

    def _read_format(self) -> None:
        self.version, is_binary, size = self.scanner.line().split()
        if not self.version.startswith(("2", "4.1")):
            raise Unsupported(f"it has version {self.version[:10]}", _BY_GMSH)
        self.scanner.byte_order = None
        if is_binary == "1":
            self.scanner.byte_order, self.size_type = "<", f"u{count_in(size, 'bytes in a number')}"
            if self.scanner.integers("i4", 1) != [1]:
                self.scanner.byte_order = ">"

    def _list(self) -> list[int]:
        return self.scanner.integers("i4", *self.scanner.integers(self.size_type, 1))

    def _read_entities(self, is_partitioned: bool) -> None:
        scanner = self.scanner
        if is_partitioned:
            _, ghost_count = scanner.integers(self.size_type, 2)
            scanner.numbers("i4", 2 * ghost_count)
        for dimension, count in enumerate(scanner.integers(self.size_type, 4)):
            for _ in range(count):
                (tag,), parent_dimension = scanner.integers("i4", 1), dimension
                if is_partitioned:
                    parent_dimension, _parent = scanner.integers("i4", 2)
                    self._list()
                scanner.numbers("f8", 6 if dimension else 3)
                physicals = self._list()
                # An interface between partitions repeats the tags of the entity that it cuts.
                self.physicals_of_entity[dimension, tag] = physicals if parent_dimension == dimension else []
                if dimension:
                    self._list()

    def _read_nodes(self) -> tuple[Indices, Floats]:
        scanner, tags, points = self.scanner, [np.empty(0, np.int64)], [np.empty((0, 3))]
        block_count, total, _, _ = scanner.integers(self.size_type, 4)
        for _ in range(block_count):
            dimension, _entity, is_parametric = scanner.integers("i4", 3)
            (count,) = scanner.integers(self.size_type, 1)
            tags.append(scanner.numbers(self.size_type, count).astype(np.int64))
            points.append(scanner.table("f8", count, 3 + dimension * is_parametric)[:, :3])
        _check_count(total, sum(map(len, tags)), "nodes")
        return np.concatenate(tags), np.concatenate(points)

    def _read_elements(self) -> None:
        scanner = self.scanner
        block_count, total, _, _ = scanner.integers(self.size_type, 4)
        for _ in range(block_count):
            dimension, entity, code = scanner.integers("i4", 3)
            shape, width = _kind(code)
            rows = scanner.table(self.size_type, scanner.integers(self.size_type, 1)[0], 1 + width)
            numbers = self.raw.add_cells(shape, _in_vtk_order(shape, self.nodes.positions(rows[:, 1:])))
            self.element_tags.append(rows[:, 0].astype(np.int64))
            self.element_numbers.append(numbers)
            for physical in filter(None, self.physicals_of_entity.get((dimension, entity), [])):
                self.members.setdefault((dimension, abs(physical)), []).append(numbers)
        _check_count(total, self.raw.cell_count, "elements")

    def _read_tagged_rows(self, count: int, columns: int) -> tuple[Indices, Floats]:
        if self.scanner.byte_order is None:
            rows = self.scanner.table("f8", count, 1 + columns)
            return whole(rows[:, 0]), rows[:, 1:]
        records = self.scanner.numbers([("tag", "i4"), ("values", "f8", (columns,))], count)
        return records["tag"], records["values"]

    def _read_old_nodes(self) -> tuple[Indices, Floats]:
        return self._read_tagged_rows(count_in(self.scanner.line(), "nodes"), 3)

    def _read_old_elements(self, end: bytes) -> None:
        total = count_in(self.scanner.line(), "elements")
        locate = (
            self._locate_text_elements if self.scanner.byte_order is None else self._locate_binary_elements
        )
        stream, heads, codes, label_counts, node_starts = locate(total, end)
        physicals = np.where(label_counts > 0, np.abs(stream[node_starts - label_counts]), 0)

        # An element of several physical groups is written once for each.
        originals, kinds = np.arange(total), []
        for code, rows in positions_by_value(codes):
            shape, width = _kind(code)
            nodes = self.nodes.positions(stream[node_starts[rows, None] + np.arange(width)])
            if np.ptp(physicals[rows]) > 0:
                labels = row_labels(nodes)
                originals[rows] = rows[np.unique(labels, return_index=True)[1][labels]]
            kinds.append((shape, nodes, rows))
        is_original = originals == np.arange(total)
        numbers = (np.cumsum(is_original) - 1)[originals]

        for shape, nodes, rows in kinds:
            keep = is_original[rows]
            self.raw.blocks.append(Block(shape, _in_vtk_order(shape, nodes[keep]), numbers[rows[keep]]))
            for physical, chosen in positions_by_value(physicals[rows]):
                if physical:
                    self.members.setdefault((DIMENSIONS[shape], physical), []).append(numbers[rows[chosen]])
        self.element_tags, self.element_numbers = [stream[heads]], [numbers]

    def _locate_text_elements(self, total: int, end: bytes) -> tuple[Indices, ...]:
        """The numbers, and each element's start, type, count of tags and start of nodes."""
        stream, heads, sizes = parse_lines(self.scanner.until(end), np.int64)
        _check_count(total, len(heads), "elements")
        codes, label_counts = stream[heads + 1], stream[heads + 2]
        for code, rows in positions_by_value(codes):
            if (sizes[rows] != 3 + label_counts[rows] + _kind(code)[1]).any():
                raise ValueError(f"an element of type {code} has the wrong number of nodes")
        return stream, heads, codes, label_counts, heads + 3 + label_counts

    def _locate_binary_elements(self, total: int, end: bytes) -> tuple[Indices, ...]:
        """The same, where a header of type, count and count of tags precedes each run of elements."""
        scanner, start = self.scanner, self.scanner.position
        stream = scanner.numbers("i4", (len(scanner.data) - start) // 4)
        words, position, found = stream.copy().data, 0, 0
        runs: list[int] = []
        while found < total and position + 3 <= len(stream) and words[position] in _KINDS:
            code, count, label_count = words[position : position + 3]
            if count <= 0 or label_count < 0:
                break
            size = 1 + label_count + _KINDS[code][1]
            runs += (position + 3 - found * size, count, size, code, label_count)
            position, found = position + 3 + count * size, found + count
        _check_count(total, found if position <= len(stream) else 0, "elements")
        scanner.position = start + 4 * position
        table = np.array(runs, np.int64).reshape(-1, 5)
        offsets, _, sizes, codes, label_counts = np.repeat(table, table[:, 1], axis=0).T
        heads = offsets + sizes * np.arange(total)
        return stream, heads, codes, label_counts, heads + 1 + label_counts

    def _read_tags(self) -> list[str]:
        count = count_in(self.scanner.line(), "tags of a field")
        if count > 100:
            raise ValueError(f"a field announces {count:,} tags")
        return [self.scanner.line() for _ in range(count)]

    def _read_field(self, on_nodes: bool) -> None:
        """A view. Of several time steps the last stays, and what a view leaves out is nan."""
        names, _times, integers = self._read_tags(), self._read_tags(), self._read_tags()
        components, count = count_in(integers[1], "components"), count_in(integers[2], "values")
        if components > 100:
            raise ValueError(f"a field announces {components:,} components")
        tags, rows = self._read_tagged_rows(count, components)
        if on_nodes:
            fields, total = self.raw.point_data, len(self.raw.points)
            places, found = self.nodes.find(tags)
        else:
            fields, total = self.raw.cell_data, self.raw.cell_count
            places, found = Numbering(np.concatenate(self.element_tags), "element").find(tags)
            places = np.concatenate(self.element_numbers)[places]
        name = names[0].removeprefix('"').removesuffix('"') if names else "data"
        shape = (total,) if components == 1 else (total, components)
        if name not in fields or fields[name].shape != shape:
            fields[name] = np.full(shape, np.nan)
        fields[name][places[found]] = rows[found].reshape(-1, *shape[1:])


def _check_count(announced: int, found: int, what: str) -> None:
    if announced != found:
        raise ValueError(f"it announces {announced:,} {what} but holds {found:,}")
