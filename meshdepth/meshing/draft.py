"""What gmsh hands over, and how it becomes a `Mesh` that knows its true geometry.

gmsh takes about a hundred times longer for a vertex than the refiner does. So for a fine mesh it makes one
that is 2, 4 or 8 times too coarse, whose edges are then halved onto the true geometry.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, Indices
from meshdepth.cells.raw import RawMesh
from meshdepth.mesh.core import Mesh, provenance_of, with_provenance
from meshdepth.mesh.geometry import Geometry
from meshdepth.mesh.size import expected_vertices, size_for
from meshdepth.mesh.topology import faces_within, rows_in
from meshdepth.meshing.patches import Patch, Projection, sampled
from meshdepth.meshing.session import Entity, extract_raw, is_gmsh_failure

_DEFAULT_VERTICES = 10_000
# Below the first count, gmsh is quick enough. The second keeps a draft from being crude.
_DIRECT_VERTICES, _LEAST_DRAFT_VERTICES = 12_000, 1_500

# By gmsh's type of element, the simplices that it may be split into. A quadrilateral has two diagonals.
_SIMPLICES = {1: [[0, 1]], 2: [[0, 1, 2]], 3: [[0, 1, 2], [0, 2, 3], [0, 1, 3], [1, 2, 3]]}


@dataclass(frozen=True, eq=False)
class Draft:
    """A mesh from gmsh, whose edges have the length ``size`` once they are halved ``halvings`` times."""

    raw: RawMesh
    geometry: Geometry | None
    size: float | None = None
    halvings: int = 0


def take_draft(gmsh: Any, columns: int, patches: Mapping[Entity, Patch]) -> Draft:
    """The current model's mesh, with the cells that lie on each of the curved entities."""
    raw, index_of_tag = extract_raw(gmsh, columns)
    cells: dict[int, list[Indices]] = {}
    entities: dict[int, list[Indices]] = {}
    for number, (k, tag) in enumerate(patches):
        kinds, _, node_lists = gmsh.model.mesh.getElements(k, tag)
        # A script's compound surface has cells that reach from one face into the next.
        parts = [(k, tag), *gmsh.model.mesh.getEmbedded(k, tag)]
        own = np.concatenate([gmsh.model.mesh.getNodes(*part, True, False)[0] for part in parts])
        for kind, nodes in zip(kinds, node_lists, strict=True):
            # gmsh's types 1, 2 and 3 have one node more than their number.
            corners = np.where(np.isin(nodes, own), index_of_tag[nodes], -1).reshape(-1, kind + 1)
            simplices = corners[(corners >= 0).all(axis=1)][:, _SIMPLICES[kind]].reshape(-1, k + 1)
            cells.setdefault(k, []).append(simplices)
            entities.setdefault(k, []).append(np.full(len(simplices), number))
    if not cells:
        return Draft(raw, None)

    def joined(parts: dict[int, list[Indices]]) -> dict[int, Indices]:
        return {k: np.concatenate(own, dtype=np.int32) for k, own in parts.items()}

    return Draft(raw, Geometry(joined(cells), joined(entities), Projection(tuple(patches.values()))))


def sample_patches(gmsh: Any) -> dict[Entity, Patch]:
    """A spline for each curve and surface of the model that is not flat."""
    model = gmsh.model
    candidates = [
        entity
        for entity in model.getEntities(1) + model.getEntities(2)
        if not model.getType(*entity).startswith(("Line", "Plane", "Discrete"))
    ]
    # Samples are spent in vain on an entity with kinks, so a model of many gets fewer for each.
    most = int(np.clip(1_000_000 / max(len(candidates), 1), 1_200, 70_000))
    patches: dict[Entity, Patch] = {}
    for entity in candidates:
        evaluate: Callable[[Floats], Floats] = partial(model.getValue, *entity)
        try:
            lower, upper = model.getParametrizationBounds(*entity)
            patch = sampled(evaluate, lower, upper, most if entity[0] == 2 else 1_200)
        except Exception as cause:  # The curve at a pole, for one, may have no parametrization.
            if not is_gmsh_failure(cause):
                raise
            continue
        if patch is not None:
            patches[entity] = patch
    return patches


def default_size(measures: Mapping[int, float]) -> float:
    """The size for a part that was given none, from its length, area and volume."""
    measures = {k: measure for k, measure in measures.items() if k > 1 or len(measures) == 1}
    return size_for(measures, _DEFAULT_VERTICES)


def halvings_to_try(measures: Mapping[int, float], size: float) -> range:
    """How often a draft might be halved to reach the size, from the most down to none."""
    most = 0
    if max(measures) > 1 and expected_vertices(measures, size) > _DIRECT_VERTICES:
        while expected_vertices(measures, size * 2 ** (most + 1)) > _LEAST_DRAFT_VERTICES:
            most += 1
    return range(most, -1, -1)


def is_fit(draft: Draft) -> bool:
    """Whether halving gives about the cells that gmsh would: no detail squeezes them, no bend warps them."""
    if not draft.halvings or draft.size is None:
        return True
    points, cells = draft.raw.points, draft.raw.blocks[0].nodes
    cells = np.concatenate(
        [block.nodes for block in draft.raw.blocks if block.nodes.shape[1] == cells.shape[1]]
    )
    lengths = np.linalg.norm(points[cells] - points[np.roll(cells, 1, axis=1)], axis=2)
    if np.quantile(lengths.min(axis=1), 0.02) < 0.5 * draft.size * 2**draft.halvings:
        return False
    geometry = draft.geometry
    if geometry is None:
        return True
    for k, curved in geometry.cells.items():
        ends = points[np.stack([curved, np.roll(curved, 1, axis=1)], axis=2).reshape(-1, 2)]
        bulges = geometry.project(k, np.repeat(geometry.entities[k], k + 1), ends) - ends.mean(axis=1)
        # An eighth of the angle that the edge spans: at least a dozen edges to a circle.
        if not (np.linalg.norm(bulges, axis=1) <= np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / 15).all():
            return False
    return True


def finish(draft: Draft, **facts: Any) -> Mesh:
    """The mesh at its final size. ``facts`` are further fields of its provenance."""
    # The child process imports this module too, and should not wait for numba.
    from meshdepth.cells.assemble import assemble
    from meshdepth.refine.subdivide import subdivide

    mesh = assemble(draft.raw)
    geometry = draft.geometry and _on_cells(draft.geometry, mesh)
    provenance = replace(provenance_of(mesh), geometry=geometry, size=draft.size, **facts)
    mesh = with_provenance(provenance, mesh.points, mesh.cells, groups=mesh.groups)
    for _ in range(draft.halvings):
        mesh = subdivide(mesh)
    return mesh


def _on_cells(geometry: Geometry, mesh: Mesh) -> Geometry | None:
    """Without the edges and faces that the mesh lacks: other diagonals, and entities that were left out."""
    cells, entities = {}, {}
    for k, curved in geometry.cells.items():
        marked = np.zeros(len(mesh.points), bool)
        marked[curved] = True
        faces = [faces_within(block, k + 1, marked) for block in mesh.cells if block.shape[1] > k]
        if (kept := rows_in(np.sort(curved, axis=1), np.concatenate([curved[:0], *faces]))).any():
            cells[k], entities[k] = curved[kept], geometry.entities[k][kept]
    return replace(geometry, cells=cells, entities=entities) if cells else None
