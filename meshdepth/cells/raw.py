"""A mesh as a file or another library holds it: cells of any shape, not yet split or welded."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.mesh.core import Group, Mesh, Provenance, provenance_of
from meshdepth.mesh.topology import row_labels

# The shapes with a fixed number of corners. A cell with more nodes than corners is of higher order.
CORNERS = {
    "vertex": 1,
    "line": 2,
    "triangle": 3,
    "quad": 4,
    "tetra": 4,
    "pyramid": 5,
    "wedge": 6,
    "hexahedron": 8,
}
DIMENSIONS = {
    **dict.fromkeys(["vertex", "polyvertex"], 0),
    **dict.fromkeys(["line", "polyline"], 1),
    **dict.fromkeys(["triangle", "quad", "polygon", "strip"], 2),
    **dict.fromkeys(["tetra", "pyramid", "wedge", "hexahedron"], 3),
}
SIMPLICES = ("vertex", "line", "triangle", "tetra")

Fields = dict[str, NDArray[Any]]


class Block(NamedTuple):
    """Cells of one shape and one number of nodes, which are in VTK's order."""

    shape: str
    nodes: Indices
    # Where each cell stands among all cells of the input, ascending. The pieces of one cell share its number.
    numbers: Indices


class Label(NamedTuple):
    """Cells of one dimension that share a number, and perhaps a name, as in a physical group of gmsh."""

    dimension: int
    number: int
    name: str | None
    cells: Indices


@dataclass
class RawMesh:
    """What a reader returns and a writer takes. Cell fields and groups go by `Block.numbers`."""

    points: NDArray[Any]
    blocks: list[Block] = field(default_factory=list)
    point_data: Fields = field(default_factory=dict)
    cell_data: Fields = field(default_factory=dict)
    groups: dict[str, Group] = field(default_factory=dict)
    # Arrays that belong to neither the points nor the cells.
    field_data: Fields = field(default_factory=dict)
    # The JSON text that meshdepth adds to the files it writes.
    manifest: str | None = None
    # Whether the format is one for surfaces, where coincident points are meant to be one.
    weld: bool = False
    representatives: NDArray[np.int64] | None = None
    repairs: list[str] = field(default_factory=list)
    # What was known of these cells before: their unit, say, or the cells that they were split from.
    origin: Provenance = field(default_factory=Provenance)

    @classmethod
    def of(cls, mesh: Mesh) -> "RawMesh":
        """A mesh taken apart again, with its fields and groups in new dicts."""
        origin = provenance_of(mesh)
        raw = cls(mesh.points, [], dict(mesh.point_data), dict(mesh.cell_data), dict(mesh.groups))
        raw.representatives, raw.repairs, raw.origin = origin.representatives, list(origin.repairs), origin
        for block in mesh.cells:
            raw.add_cells(SIMPLICES[block.shape[1] - 1], block)
        return raw

    @property
    def cell_count(self) -> int:
        return max((int(block.numbers[-1]) + 1 for block in self.blocks if len(block.numbers)), default=0)

    def add_cells(self, shape: str, nodes: Indices) -> Indices:
        """Append cells of one shape, and return their numbers."""
        start = self.cell_count
        numbers = np.arange(start, start + len(nodes))
        if len(nodes):
            self.blocks.append(Block(shape, nodes, numbers))
        return numbers

    def find_cells(self, shape: str, nodes: Indices) -> Indices:
        """The number of the cell of this shape on each row of nodes, in any order, or -1."""
        alike = [b for b in self.blocks if (b.shape, b.nodes.shape[1]) == (shape, nodes.shape[1])]
        known = np.concatenate([nodes[:0], *(block.nodes for block in alike)])
        numbers = np.concatenate([*(block.numbers for block in alike), [-1]])
        return numbers[row_places(np.sort(nodes, axis=1), np.sort(known, axis=1))]

    def nodes_of(self, cells: Indices) -> Indices:
        """The nodes of these cells, end to end."""
        return np.concatenate([block.nodes[np.isin(block.numbers, cells)].ravel() for block in self.blocks])

    def pad_cell_data(self) -> None:
        """Give the cell fields nan for the cells that were added after them."""
        for name, values in self.cell_data.items():
            if (missing := self.cell_count - len(values)) > 0:
                self.cell_data[name] = np.concatenate([values, np.full((missing, *values.shape[1:]), np.nan)])

    def drop_unusable_fields(self) -> None:
        """Leave out, with a note, the fields that are not numbers or do not have a row for everything."""
        for fields, count in ((self.point_data, len(self.points)), (self.cell_data, self.cell_count)):
            for name, values in list(fields.items()):
                if values.dtype.kind not in "biufc" or values.shape[:1] != (count,):
                    problem = "has the wrong length" if values.dtype.kind in "biufc" else "is not numeric"
                    self.repairs.append(f"Left out the field {name!r}, which {problem}.")
                    del fields[name]
        self.field_data = {name: v for name, v in self.field_data.items() if v.dtype.kind in "biuf"}

    def add_set(self, name: str, cells: Indices, points: Indices) -> None:
        """Make a group of an element set and a node set of one name. Either may be empty.

        For a face, Abaqus writes its nodes and the solid elements that touch it. As one group these
        would make a boundary a layer thick, so the elements get a name of their own.
        """
        cells, points = np.asarray(cells), np.asarray(points)
        if len(cells) and len(points) and not np.isin(self.nodes_of(cells), points).all():
            self.groups[name] = Group(points=points)
            self.groups[f"{name} (cells)"] = Group(cells)
        else:
            self.groups[name] = Group(cells, points)

    def add_labels(self, labels: Iterable[Label]) -> None:
        """Make groups of labelled cells. One without a name is called by its number."""
        named: dict[str, list[Label]] = {}
        numbered: dict[int, list[Label]] = {}
        for label in labels:
            if label.name:
                named.setdefault(label.name, []).append(label)
            else:
                numbered.setdefault(label.number, []).append(label)

        for name, parts in named.items():
            agree = len({part.number for part in parts}) == 1
            cells = np.sort(np.concatenate([part.cells for part in parts]))
            self.groups[name] = Group(cells, number=parts[0].number if agree else None)
            # A name that spans several numbers leaves each of them usable.
            for part in [] if agree else parts:
                numbered.setdefault(part.number, []).append(part)
        for number, parts in numbered.items():
            for part in parts:
                name = str(number)
                if len(parts) > 1 or name in self.groups:
                    name += f" ({('points', 'curves', 'surfaces', 'volumes')[part.dimension]})"
                self.groups[name] = Group(np.sort(part.cells).astype(np.int64), number=number)

    def labels_from(self, per_cell: Indices, names: dict[tuple[int, int], str]) -> list[Label]:
        """The labels given by one number per cell, 0 for none, and by names per dimension and number."""
        dimensions = np.empty(self.cell_count, np.int64)
        for block in self.blocks:
            dimensions[block.numbers] = DIMENSIONS[block.shape]
        return [
            Label(key % 4, key // 4, names.get((key % 4, key // 4)), cells)
            for key, cells in positions_by_value(4 * per_cell.astype(np.int64) + dimensions)
            if key // 4 != 0
        ]


def positions_by_value(values: Indices) -> list[tuple[int, NDArray[np.int64]]]:
    """Each distinct value, ascending, with the positions where it stands."""
    if len(values) == 0:
        return []
    order = np.argsort(values, kind="stable")
    starts = np.flatnonzero(np.diff(values[order])) + 1
    return [(int(values[part[0]]), part) for part in np.split(order, starts)]


def row_places(rows: NDArray[Any], table: NDArray[Any]) -> Indices:
    """Where each row stands in the table, or -1."""
    if np.array_equal(rows, table):
        return np.arange(len(rows))
    labels = row_labels(np.concatenate([table, rows]))
    places = np.full(len(labels), -1)
    places[labels[: len(table)]] = np.arange(len(table))
    return places[labels[len(table) :]]


def ranges(starts: Indices, sizes: Indices, step: int = 1) -> Indices:
    """The members of the ranges with these starts and sizes, end to end."""
    return np.repeat(starts - step * (np.cumsum(sizes) - sizes), sizes) + step * np.arange(sizes.sum())


def ragged_blocks(
    shape: str, stream: Indices, starts: Indices, sizes: Indices, numbers: Indices
) -> list[Block]:
    """Blocks of the cells ``stream[start : start + size]``, one for each size."""
    if len(sizes) and (sizes.min() < 0 or starts.min() < 0 or (starts + sizes).max() > len(stream)):
        raise ValueError("its cells run past the end of their list of points")
    return [
        Block(shape, stream[starts[rows, None] + np.arange(size)], numbers[rows])
        for size, rows in positions_by_value(sizes)
    ]
