"""What a mesh holds, how well it is shaped and what is wrong with it, as plain values."""

from itertools import combinations
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import SIMPLICES, Block
from meshdepth.cells.seams.find import count_seam_facets, seam_place, seams_of
from meshdepth.cells.weld import first_linked, weld_points
from meshdepth.mesh.core import CELL_NAMES, Group, Mesh, provenance_of, to_welded, topology_of
from meshdepth.mesh.groups import group_points
from meshdepth.mesh.measure import simplex_measures
from meshdepth.mesh.topology import faces_of, row_labels

# A cell of lower quality is flat, up to rounding.
_FLAT = 1e-12


def survey(mesh: Mesh) -> dict[str, Any]:
    """The findings of ``meshdepth info``."""
    topology = topology_of(mesh)
    used = mesh.points[topology.in_use]
    edges, qualities = _edges_and_qualities(mesh)
    components = _components(mesh)
    return {
        "points": len(mesh.points),
        "cells": sum(len(cells) for cells in topology.simplices.values()),
        "cell_types": {CELL_NAMES[k]: len(cells) for k, cells in topology.simplices.items()},
        "tag_cells": topology.tag_count,
        "dimension": mesh.dimension,
        "measure": mesh.measure,
        "bounds": [used.min(axis=0).tolist(), used.max(axis=0).tolist()],
        "boundary_points": int(mesh.boundary.sum()),
        "boundary_facets": sum(len(facets) for facets in topology.boundary_facets.values()),
        "interior_points": int((topology.in_use & ~topology.on_boundary).sum()),
        "components": len(np.unique(components[topology.in_use])),
        "closed_components": len(np.setdiff1d(components[topology.in_use], components[topology.on_boundary])),
        "edge_length": _spread(edges),
        "quality": _spread(qualities),
        "groups": {name: _describe_group(mesh, group) for name, group in mesh.groups.items()},
        "point_fields": {name: _describe_field(values) for name, values in mesh.point_data.items()},
        "cell_fields": {name: _describe_field(values) for name, values in mesh.cell_data.items()},
        "defects": _defects(mesh, qualities),
        "seam_place": seam_place(mesh).tolist() if seams_of(mesh) else None,
        "repairs": list(provenance_of(mesh).repairs),
    }


def _spread(values: Floats) -> dict[str, float]:
    return {"min": float(values.min()), "mean": float(values.mean()), "max": float(values.max())}


def _edges_and_qualities(mesh: Mesh) -> tuple[Floats, Floats]:
    """The lengths of the edges, once per cell, and each cell's measure over that of a regular one.

    The regular cell has the same mean square edge length.
    """
    edges, qualities = [], []
    for k, cells in topology_of(mesh).simplices.items():
        pairs = combinations(range(k + 1), 2)
        lengths = np.array([simplex_measures(mesh.points, cells[:, pair]) for pair in pairs])
        regular = np.mean(lengths**2, axis=0) ** (k / 2) * np.sqrt((k + 1) / 2**k) / factorial(k)
        measures = simplex_measures(mesh.points, cells)
        edges.append(lengths.ravel())
        qualities.append(np.divide(measures, regular, out=np.zeros(len(cells)), where=regular > 0))
    return np.concatenate(edges), np.concatenate(qualities)


def _components(mesh: Mesh) -> Indices:
    blocks = topology_of(mesh).simplices.values()
    starts = np.concatenate([np.repeat(cells[:, 0], cells.shape[1] - 1) for cells in blocks])
    ends = np.concatenate([cells[:, 1:].ravel() for cells in blocks])
    return first_linked(len(mesh.points), starts, ends)


def _describe_group(mesh: Mesh, group: Group) -> dict[str, Any]:
    ends = np.cumsum([len(block) for block in mesh.cells])
    dimensions = np.array([block.shape[1] - 1 for block in mesh.cells])
    counts = np.bincount(dimensions[np.searchsorted(ends, group.cells, "right")])
    return {
        "number": None if group.number is None else int(group.number),
        "cell_types": {CELL_NAMES[k]: int(count) for k, count in enumerate(counts) if count},
        "points": len(group_points(mesh, group)),
    }


def _describe_field(values: NDArray[Any]) -> dict[str, Any]:
    finite = values[np.isfinite(values)] if values.dtype.kind in "biuf" else np.empty(0)
    return {
        "type": values.dtype.name,
        "components": int(np.prod(values.shape[1:])),
        "min": float(finite.min()) if finite.size else None,
        "max": float(finite.max()) if finite.size else None,
    }


def _defects(mesh: Mesh, qualities: Floats) -> dict[str, int]:
    topology = topology_of(mesh)
    blocks = [Block(SIMPLICES[k], cells, topology.cell_numbers[k]) for k, cells in topology.simplices.items()]
    non_manifold, miswound = (
        _facet_defects(topology.simplices[mesh.dimension]) if mesh.dimension > 1 else (0, 0)
    )
    return {
        "seam_facets": count_seam_facets(mesh),
        "unused_points": int((~to_welded(mesh, topology.in_use)).sum()),
        "coincident_points": int((weld_points(mesh.points, blocks) != np.arange(len(mesh.points))).sum()),
        "repeated_cells": topology.repeated_count,
        "collapsed_cells": topology.collapsed_count,
        "flat_cells": int((qualities < _FLAT).sum()),
        "non_manifold_facets": non_manifold,
        "mixed_winding_facets": miswound,
    }


def _facet_defects(cells: NDArray[np.int32]) -> tuple[int, int]:
    """The counts of facets in more than two cells, and of those between cells of opposite winding."""
    k = cells.shape[1] - 1
    labels = row_labels(faces_of(cells, k))
    inversions = sum(first > second for first, second in combinations(cells.T, 2))
    # Cells of one winding give the facet between them opposite signs.
    signs = (-1) ** (np.asarray(inversions)[:, None] + np.arange(k + 1))
    counts = np.bincount(labels)
    return int((counts > 2).sum()), int(((counts == 2) & (np.bincount(labels, signs.ravel()) != 0)).sum())
