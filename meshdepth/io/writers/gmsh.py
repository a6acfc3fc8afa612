"""Writing gmsh's binary .msh 4.1, with physical groups and views."""

import struct
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.cells.raw import SIMPLICES, RawMesh, positions_by_value

_ELEMENT_TYPES = (15, 1, 2, 4)


class _Entity(NamedTuple):
    """The cells of one dimension that are in the same groups."""

    dimension: int
    tag: int
    groups: list[str]
    numbers: Indices
    nodes: Indices


def write(raw: RawMesh, path: Path) -> None:
    entities = _entities(raw)
    physicals = _physical_tags(raw, entities)
    with path.open("wb") as file:
        _write_section(file, "MeshFormat", b"4.1 1 8\n", struct.pack("<i", 1))
        names = [f'\n{dimension} {tag} "{name}"' for (name, dimension), tag in physicals.items()]
        if names:
            _write_section(file, "PhysicalNames", f"{len(names)}{''.join(names)}".encode())
        _write_entities(file, raw, entities, physicals)

        # All nodes go to one entity, which keeps their order.
        point_count, owner = len(raw.points), max(entities, key=lambda entity: entity.dimension)
        header = struct.pack(
            "<4Q3iQ", 1, point_count, 1, point_count, owner.dimension, owner.tag, 0, point_count
        )
        tags = np.arange(1, point_count + 1, dtype="<u8")
        _write_section(file, "Nodes", header, tags.tobytes(), raw.points.astype("<f8").tobytes())
        _write_elements(file, entities, raw.cell_count)

        for name, values in raw.point_data.items():
            _write_view(file, "NodeData", name, values)
        order = np.concatenate([entity.numbers for entity in entities])
        for name, values in raw.cell_data.items():
            _write_view(file, "ElementData", name, values[order])
        _write_section(file, "MeshDepth", (raw.manifest or "").encode())


def _entities(raw: RawMesh) -> list[_Entity]:
    """In the order of their first cells, so that the cells keep their order where they can."""
    # Each group in turn splits the classes of cells that it meets.
    classes = np.concatenate([np.full(len(block.nodes), block.nodes.shape[1] - 1) for block in raw.blocks])
    kinds: list[tuple[int, list[str]]] = [(dimension, []) for dimension in range(4)]
    for name, group in raw.groups.items():
        met, places = np.unique(classes[group.cells], return_inverse=True)
        classes[group.cells] = len(kinds) + places
        kinds += [(kinds[index][0], [*kinds[index][1], name]) for index in met]

    # The blocks of each shape as one table, and each cell's row in its table.
    tables, rows = {}, np.empty(raw.cell_count, np.int64)
    for dimension, shape in enumerate(SIMPLICES):
        if blocks := [block for block in raw.blocks if block.shape == shape]:
            tables[dimension] = np.concatenate([block.nodes for block in blocks])
            rows[np.concatenate([block.numbers for block in blocks])] = np.arange(len(tables[dimension]))

    entities, tags = [], [count(1) for _ in range(4)]
    for index, numbers in sorted(positions_by_value(classes), key=lambda item: item[1][0]):
        dimension, groups = kinds[index]
        entities.append(
            _Entity(dimension, next(tags[dimension]), groups, numbers, tables[dimension][rows[numbers]])
        )
    return entities


def _physical_tags(raw: RawMesh, entities: list[_Entity]) -> dict[tuple[str, int], int]:
    """By name and dimension: a group's own number if that is free, or else a new one."""
    dimensions: dict[str, set[int]] = {name: set() for name in raw.groups}
    for entity in entities:
        for name in entity.groups:
            dimensions[name].add(entity.dimension)
    wanted = {group.number for group in raw.groups.values()}
    fresh = (tag for tag in count(1) if tag not in wanted)
    physicals, taken = {}, set()
    for name, group in raw.groups.items():
        tag = group.number or 0
        if not 0 < tag < 2**31 or any((dimension, tag) in taken for dimension in dimensions[name]):
            tag = next(fresh)
        for dimension in sorted(dimensions[name]):
            physicals[name, dimension] = tag
            taken.add((dimension, tag))
    return physicals


def _write_entities(
    file: BinaryIO, raw: RawMesh, entities: list[_Entity], physicals: dict[tuple[str, int], int]
) -> None:
    parts = [struct.pack("<4Q", *(sum(entity.dimension == k for entity in entities) for k in range(4)))]
    box = [*raw.points.min(axis=0), *raw.points.max(axis=0)]
    for entity in sorted(entities, key=lambda entity: entity.dimension):
        # meshio fails unless all entities have a physical tag, or none has. 0 stands for no group.
        tags = [physicals[name, entity.dimension] for name in entity.groups] or ([0] if physicals else [])
        place = box if entity.dimension else raw.points[entity.nodes[0, 0]]
        parts.append(struct.pack(f"<i{len(place)}dQ{len(tags)}i", entity.tag, *place, len(tags), *tags))
        parts.append(struct.pack("<Q", 0) if entity.dimension else b"")
    _write_section(file, "Entities", *parts)


def _write_elements(file: BinaryIO, entities: list[_Entity], total: int) -> None:
    parts, first = [struct.pack("<4Q", len(entities), total, 1, total)], 1
    for dimension, tag, _, _, nodes in entities:
        parts.append(struct.pack("<3iQ", dimension, tag, _ELEMENT_TYPES[dimension], len(nodes)))
        parts.append(np.column_stack([first + np.arange(len(nodes)), nodes + 1]).astype("<u8").tobytes())
        first += len(nodes)
    _write_section(file, "Elements", *parts)


def _write_view(file: BinaryIO, section: str, name: str, values: NDArray[Any]) -> None:
    rows = values.reshape(len(values), -1)
    records = np.empty(len(rows), [("tag", "<i4"), ("values", "<f8", rows.shape[1:])])
    records["tag"], records["values"] = np.arange(1, len(rows) + 1), rows
    header = f'1\n"{name}"\n1\n0.0\n3\n0\n{rows.shape[1]}\n{len(rows)}\n'
    _write_section(file, section, header.encode(), records.tobytes())


def _write_section(file: BinaryIO, name: str, *parts: bytes) -> None:
    file.writelines([f"${name}\n".encode(), *parts, f"\n$End{name}\n".encode()])
