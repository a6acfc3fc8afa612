"""One mesh from the pieces, blocks or zones of a file."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from meshdepth.arrays import in_3d
from meshdepth.cells.raw import DIMENSIONS, Fields, RawMesh
from meshdepth.cells.weld import distinct_points
from meshdepth.mesh.core import Group


def joined(pieces: Sequence[tuple[RawMesh, Sequence[str]]], weld: bool = True) -> RawMesh:
    """The pieces as one, with a group for each of their names.

    Each has its own copy of the points where they meet, hence the welding. A piece of a lower dimension, such
    as a patch of the boundary, uses the points of the others, and lacks their fields without costing them.
    """
    pieces = sorted((piece for piece in pieces if len(piece[0].points)), key=lambda p: -_dimension(p[0]))
    if len(pieces) <= 1:
        return pieces[0][0] if pieces else RawMesh(np.empty((0, 3)))
    parts = [part for part, _ in pieces]
    bodies = [part for part in parts if _dimension(part) == _dimension(parts[0])]
    is_mixed = len({part.points.shape[1] for part in parts}) > 1
    points = np.concatenate([in_3d(part.points) if is_mixed else part.points for part in parts])

    first, copies = distinct_points(points)
    is_kept = np.arange(len(points)) < sum(len(body.points) for body in bodies)
    is_kept[first] = True
    places = np.cumsum(is_kept) - 1
    places = np.where(is_kept, places, places[first[copies]])

    raw, start = RawMesh(points[is_kept], weld=weld), 0
    members: dict[str, list[Group]] = {}
    for part, names in pieces:
        own, offset = places[start : start + len(part.points)], raw.cell_count
        start += len(part.points)
        for block in part.blocks:
            if block.nodes.size and block.nodes.min() < 0:
                raise ValueError("a cell refers to a point with a negative index")
            raw.blocks.append(block._replace(nodes=own[block.nodes], numbers=block.numbers + offset))
        raw.repairs += [repair for repair in part.repairs if repair not in raw.repairs]
        for name, group in (dict.fromkeys(names, Group(np.arange(part.cell_count))) | part.groups).items():
            members.setdefault(name, []).append(
                replace(group, cells=group.cells + offset, points=own[group.points])
            )
    for name, groups in members.items():
        cells, nodes = (
            np.concatenate([getattr(group, of) for group in groups]) for of in ("cells", "points")
        )
        if len(cells) < raw.cell_count:  # A name over all pieces tells nothing apart.
            raw.groups[name] = Group(cells, nodes, groups[0].number)

    point_data = _shared([p.point_data for p in parts], [len(p.points) for p in parts], len(bodies))
    raw.point_data = {name: values[is_kept] for name, values in point_data.items()}
    raw.cell_data = _shared([p.cell_data for p in parts], [p.cell_count for p in parts], len(bodies))
    return raw


def _dimension(raw: RawMesh) -> int:
    return max((DIMENSIONS[block.shape] for block in raw.blocks), default=0)


def _shared(fields: list[Fields], counts: list[int], required: int) -> Fields:
    """The fields that the first ``required`` pieces all have, with nan where a later one lacks them."""
    shared = {}
    for name, model in fields[0].items():
        shapes = [(count, *model.shape[1:]) for count in counts]
        fits = [name in own and own[name].shape == shape for own, shape in zip(fields, shapes, strict=True)]
        if all(fits[:required]):
            rows = zip(fields, shapes, fits, strict=True)
            shared[name] = np.concatenate(
                [own[name] if fit else np.full(shape, np.nan) for own, shape, fit in rows]
            )
    return shared
