"""Linear finite elements for −ε Δu + n·∇u = f on any mesh, assembled by scikit-fem.

Each cell is laid flat in coordinates of its own, so one code serves curves, surfaces and solids.
Each row is divided by its point's lumped mass. The rows then read as the equation at a point, ε can
vary from point to point without adding a term ∇ε·∇u, and where cells of different dimension meet,
their equations can be averaged whatever the unit of length.
"""

from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy import sparse
from skfem.helpers import dot, grad
from skfem.models.poisson import laplace

from meshdepth.arrays import Floats
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.function import MeshFunction

# A cell is given at least this height, as a share of its longest edge, so that it has a gradient.
_LEAST_HEIGHT = 1e-6

# In a thin plate or a boundary layer, a viscosity as long as the edges would swamp the cost.
_MOST_WIDTHS = 3

_MESH_TYPES = {1: skfem.MeshLine1, 2: skfem.MeshTri1, 3: skfem.MeshTet1}


@skfem.BilinearForm
def _transport(u: Any, v: Any, w: Any) -> Any:
    return dot(w.direction, grad(u)) * v


@skfem.BilinearForm
def _steepest_transport(u: Any, v: Any, w: Any) -> Any:
    return np.sqrt(dot(grad(u), grad(u))) * v


class Elements:
    """The finite elements of a mesh, with a cost on them.

    Attributes
    ----------
    diffusion : sparse matrix
        The operator −Δ.
    load : ndarray
        The mean of the cost around each point.
    """

    def __init__(self, cost: MeshFunction) -> None:
        points, simplices = cost.mesh.points, topology_of(cost.mesh).simplices
        self._blocks = [_Block(points, cells) for cells in simplices.values()]
        # At a joint, each dimension has an equal share.
        dimensions = sum((block.mass > 0).astype(float) for block in self._blocks)
        self._weights = [
            np.divide(1, block.mass * dimensions, out=np.zeros(len(points)), where=block.mass > 0)
            for block in self._blocks
        ]
        self.diffusion = self._rows([block.assemble(laplace) for block in self._blocks])
        self.load = self._mean([cost.on_cells(k).mean(axis=1) for k in simplices])

    def size(self, values: Floats) -> Floats:
        """The mean edge length around each point, or less if the cells are thin along the gradient."""
        edges = self._mean([block.size for block in self._blocks])
        return np.minimum(edges, _MOST_WIDTHS * self._mean([block.width(values) for block in self._blocks]))

    def transport(self, values: Floats) -> sparse.csr_array:
        """The operator n·∇, where n is the direction of the gradient of ``values``."""
        return self._rows([b.assemble(_transport, direction=b.direction(values)) for b in self._blocks])

    @cached_property
    def transport_bound(self) -> sparse.csr_array:
        """The most that each entry of `transport` can be, whatever the direction."""
        return self._rows([block.assemble(_steepest_transport) for block in self._blocks])

    def gradient(self, values: Floats) -> Floats:
        """The mean gradient around each point, in the coordinates of the mesh."""
        in_space = [np.einsum("km,kdm->dm", block.slope(values), block.axes) for block in self._blocks]
        return np.column_stack([self._mean(list(component)) for component in zip(*in_space, strict=True)])

    def _mean(self, per_cell: list[Floats]) -> Floats:
        parts = zip(self._blocks, self._weights, per_cell, strict=True)
        return np.sum([weights * block.lump(values) for block, weights, values in parts], axis=0)

    def _rows(self, matrices: list[sparse.csr_array]) -> sparse.csr_array:
        first, *others = (sparse.diags_array(w) @ m for w, m in zip(self._weights, matrices, strict=True))
        return sum(others, first)


class _Block:
    """The cells of one dimension."""

    def __init__(self, points: Floats, cells: NDArray[np.int32]) -> None:
        self._point_count, self._corners = len(points), np.ascontiguousarray(cells.T)
        k = cells.shape[1] - 1
        positions = [points.T[:, corner] for corner in self._corners]
        lengths = np.array([np.linalg.norm(a - b, axis=0) for a, b in combinations(positions, 2)])
        longest = lengths.max(axis=0)
        longest[longest == 0] = longest.mean() or np.ptp(points) or 1.0
        flat, self.axes = _lay_flat([p - positions[0] for p in positions[1:]], _LEAST_HEIGHT * longest)
        self.size = np.maximum(lengths.mean(axis=0), _LEAST_HEIGHT * longest)

        # The joined mesh numbers the unknowns, and the loose cells give the geometry.
        mesh_type = _MESH_TYPES[k]
        joined = mesh_type(np.zeros((k, len(points))), self._corners, sort_t=False)
        loose = mesh_type(flat.reshape(k, -1), np.arange(cells.size).reshape(k + 1, -1), sort_t=False)
        centroid_rule = np.full((k, 1), 1 / (k + 1)), np.array([1 / np.prod(np.arange(1, k + 1))])
        self._basis = skfem.CellBasis(
            joined, joined.elem(), skfem.MappingAffine(loose), quadrature=centroid_rule, disable_doflocs=True
        )
        self.mass = self.lump(np.ones(len(cells)))

    def assemble(self, form: skfem.BilinearForm, **fields: Floats) -> sparse.csr_array:
        matrix = sparse.csr_array(form.assemble(self._basis, **fields))
        matrix.resize(self._point_count, self._point_count)
        return matrix

    def lump(self, per_cell: Floats) -> Floats:
        """The integral against each hat function."""
        shares = per_cell * self._basis.dx[:, 0] / len(self._corners)
        return np.sum([np.bincount(corner, shares, self._point_count) for corner in self._corners], axis=0)

    def slope(self, values: Floats) -> Floats:
        """The gradient in each cell's own coordinates, shape (k, m)."""
        # Differences, so that a constant has no gradient even in a sliver.
        rises = values[self._corners[1:]] - values[self._corners[0]]
        pairs = zip(rises, self._basis.basis[1:], strict=True)
        return np.sum([rise * hat.grad[..., 0] for rise, (hat,) in pairs], axis=0)

    def direction(self, values: Floats) -> Floats:
        """The unit gradient, or zero where there is none, shape (k, m, 1)."""
        slope = self.slope(values)
        length = np.linalg.norm(slope, axis=0)
        return np.divide(slope, length, out=np.zeros_like(slope), where=length > 0)[..., None]

    def width(self, values: Floats) -> Floats:
        """The longest chord of each cell along the gradient."""
        direction = self.direction(values)
        rate = np.sum([np.abs(dot(direction, hat.grad)) for (hat,) in self._basis.basis], axis=0)[:, 0]
        return np.divide(2, rate, out=self.size.copy(), where=rate > 0)


def _lay_flat(edges: list[Floats], least_height: Floats) -> tuple[Floats, Floats]:
    """Gram–Schmidt on the k edges from each cell's first corner, each of shape (d, m).

    Returns the corners in the new axes, shape (k, k + 1, m), and the axes, shape (k, d, m).
    """
    k = len(edges)
    flat, axes = np.zeros((k, k + 1, len(least_height))), np.empty((k, *edges[0].shape))
    for j, edge in enumerate(edges):
        for i in range(j):
            flat[i, j + 1] = (axes[i] * edge).sum(axis=0)
            edge = edge - flat[i, j + 1] * axes[i]
        height = np.linalg.norm(edge, axis=0)
        flat[j, j + 1] = np.maximum(height, least_height)
        axes[j] = np.where(height >= least_height, edge, 0) / flat[j, j + 1]
    return flat, axes
