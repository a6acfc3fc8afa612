"""From cells as they were stored to a `Mesh`: weld, split, and carry groups and fields along."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Indices
from meshdepth.cells.raw import CORNERS, Block, RawMesh, ranges
from meshdepth.cells.seams.close import closed
from meshdepth.cells.seams.find import seams_of
from meshdepth.cells.split import split_cells
from meshdepth.cells.weld import weld_points
from meshdepth.errors import MeshError
from meshdepth.mesh.core import Mesh, with_provenance
from meshdepth.mesh.validate import checked_fields, checked_indices, checked_points

# Cells keep the input's order, unless their dimension changes more often than this.
_MAX_BLOCKS = 10_000
_CLOSING_ROUNDS = 4


def assemble(raw: RawMesh, weld: bool | None = None) -> Mesh:
    """The mesh of simplices, with the same points in the same order. See `read_mesh` for ``weld``."""
    if weld is not None:
        raw = replace(raw, weld=bool(weld), origin=replace(raw.origin, keeps_slits=not weld))
    mesh = _built(raw)
    # Closing a seam can uncover another, as where three meshes meet along a line.
    for _ in range(_CLOSING_ROUNDS if weld else 0):
        if not seams_of(mesh):
            break
        mesh = _built(closed(mesh))
    return mesh


def _built(raw: RawMesh) -> Mesh:
    blocks = [block for block in raw.blocks if block.nodes.size]
    if not any(block.nodes.shape[1] > 1 for block in blocks):
        raise MeshError(
            f"There are {len(raw.points):,} points but no cells. Export the mesh with its elements, "
            f"or use cloud_depth for bare points. {' '.join(raw.repairs[:3])}".strip()
        )
    points, repairs = checked_points(raw.points), list(raw.repairs)
    blocks = [_checked(block, len(points)) for block in blocks]

    representatives, unwelded = raw.representatives, np.arange(len(points))
    if raw.weld:
        found = weld_points(points, blocks)
        if count := int((found != unwelded).sum()):
            repairs.append(f"Welded {count:,} points to others in the same place.")
            blocks = [block._replace(nodes=found.astype(np.int32)[block.nodes]) for block in blocks]
            representatives = found if representatives is None else found[representatives]

    simplices, conversions = split_cells(points, blocks)
    cells, parents = _in_input_order(simplices)
    is_unsplit = np.array_equal(parents, np.arange(raw.cell_count))
    cell_data, groups = checked_fields(raw.cell_data, raw.cell_count, "cell"), raw.groups
    if not is_unsplit:
        cell_data = {name: values[parents] for name, values in cell_data.items()}
        children = _Children(parents, raw.cell_count)
        groups = {
            name: replace(group, cells=children.of(group.cells, name)) for name, group in groups.items()
        }

    provenance = replace(raw.origin, representatives=representatives, repairs=(*repairs, *conversions))
    if not is_unsplit or representatives is not raw.origin.representatives:
        provenance = replace(provenance, geometry=None)  # It knew the earlier cells.
    if not is_unsplit:
        earlier = provenance.parent_cells
        provenance = replace(
            provenance,
            parent_cells=parents if earlier is None else earlier[parents],
            input_cell_count=provenance.input_cell_count or raw.cell_count,
        )
    return with_provenance(
        provenance, points, cells, groups=groups, point_data=raw.point_data, cell_data=cell_data
    )


def _checked(block: Block, point_count: int) -> Block:
    nodes = np.asarray(block.nodes)
    if nodes.ndim != 2 or nodes.shape[1] < CORNERS.get(block.shape, 1):
        raise MeshError(
            f"Cells of the kind {block.shape!r} have shape {nodes.shape}, which is too few nodes. "
            "Check the cell types."
        )
    if nodes.dtype.kind == "f" and (nodes == np.floor(nodes)).all() and np.isfinite(nodes).all():
        nodes = np.clip(nodes, -1, 2**31).astype(np.int64)
    checked = checked_indices(nodes.ravel(), point_count, "A cell", "point")
    return block._replace(nodes=checked.astype(np.int32).reshape(nodes.shape))


def _in_input_order(blocks: list[Block]) -> tuple[list[Indices], NDArray[np.int64]]:
    """Runs of simplices of one dimension, ordered by the cell that they came from, and that cell."""
    parents = np.concatenate([block.numbers for block in blocks]).astype(np.int64)
    if (np.diff(parents) >= 0).all():
        return [block.nodes for block in blocks], parents
    sizes = [len(block.nodes) for block in blocks]
    order = np.argsort(parents, kind="stable")
    owners = np.repeat(np.arange(len(blocks), dtype=np.int8), sizes)[order]
    breaks = np.flatnonzero(np.diff(owners)) + 1
    if len(breaks) > _MAX_BLOCKS:
        return [block.nodes for block in blocks], parents
    offsets = np.cumsum([0, *sizes])
    runs = zip(owners[np.append(0, breaks)], np.split(order, breaks), strict=True)
    return [blocks[owner].nodes[rows - offsets[owner]] for owner, rows in runs], parents[order]


class _Children:
    """The simplices of each input cell, found in a time that does not depend on the size of the mesh."""

    def __init__(self, parents: NDArray[np.int64], cell_count: int) -> None:
        self.order = np.argsort(parents, kind="stable")
        self.counts = np.bincount(parents, minlength=cell_count)
        self.starts = np.cumsum(self.counts) - self.counts

    def of(self, cells: Indices, group: str) -> NDArray[np.int64]:
        cells = checked_indices(cells, len(self.counts), f"The group {group!r}", "cell")
        return np.sort(self.order[ranges(self.starts[cells], self.counts[cells])])
