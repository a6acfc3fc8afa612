"""A scikit-fem mesh, with its named boundaries and subdomains."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from meshdepth.arrays import Indices
from meshdepth.cells.quadratic import node_names
from meshdepth.cells.raw import RawMesh
from meshdepth.mesh.core import Group

# Per reference cell: its shape, and where its corners are in VTK's order.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CELLS: dict[str, tuple[str, Sequence[tuple[int, ...]]]] = {
    "RefLine": ("line", [(0,), (1,)]),
    "RefTri": ("triangle", [(0, 0), (1, 0), (0, 1)]),
    "RefQuad": ("quad", _SQUARE),
    "RefTet": ("tetra", [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]),
    "RefWedge": ("wedge", [(x, y, z) for z in (0, 1) for x, y in ((0, 0), (1, 0), (0, 1))]),
    "RefHex": ("hexahedron", [(x, y, z) for z in (0, 1) for x, y in _SQUARE]),
}


def from_skfem(mesh: Any) -> RawMesh:
    """Its points are ``mesh.doflocs``, which for first-order cells are ``mesh.p``."""
    element = mesh.elem()
    shape, corners = _CELLS[element.refdom.__name__]
    nodes = np.asarray(mesh.dofs.element_dofs).T
    names = node_names(shape, nodes.shape[1])
    wanted = np.array([np.mean([corners[int(corner)] for corner in name], axis=0) for name in names])
    columns = np.abs(wanted[:, None] - element.doflocs).sum(axis=2).argmin(axis=1)

    raw = RawMesh(np.asarray(mesh.doflocs).T)
    raw.add_cells(shape, nodes[:, columns])
    for name, cells in (mesh.subdomains or {}).items():
        raw.groups[str(name)] = Group(np.asarray(cells))
    for name, facets in (mesh.boundaries or {}).items():
        cells = raw.groups.get(str(name), Group()).cells
        raw.add_set(str(name), cells, _facet_points(mesh, np.asarray(facets)))
    return raw


def _facet_points(mesh: Any, facets: Indices) -> Indices:
    if len(facets) == 0 or mesh.doflocs.shape[1] == mesh.nvertices:
        return np.unique(mesh.facets[:, facets.astype(np.int64)])
    return np.unique(mesh.dofs.get_facet_dofs(facets).all())
