"""Linear finite elements for −ε Δu + n·∇u = f on any mesh, assembled by scikit-fem.

Each cell is laid flat in coordinates of its own, in which the metric is Euclidean, so one code serves curves,
surfaces and solids. Each row is divided by its point's lumped mass. The rows then read as the equation at a
point, ε can vary from point to point without adding a term ∇ε·∇u, and where cells of different dimension
meet, their equations can be averaged whatever the unit of length.

All matrices have the same pattern, so an operator is only the array of its entries.
"""

from functools import cached_property, reduce
from itertools import combinations
from math import factorial, sqrt

import numpy as np
import skfem
from scipy import sparse
from skfem.models.poisson import laplace

from meshdepth.arrays import Floats, Indices
from meshdepth.density.problem import Problem
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import in_cells
from meshdepth.runtime.jit import kernel

# A cell is given at least this height, as a share of its longest edge, so that it has a gradient.
_LEAST_HEIGHT = 1e-6

# A tetrahedron is a sliver if it is less full than this share of what is usual at its corners.
_SLIVER = 0.02

# In a thin plate or a boundary layer, a viscosity as long as the edges would swamp the cost.
_MOST_WIDTHS = 3

_MESH_TYPES = {1: skfem.MeshLine1, 2: skfem.MeshTri1, 3: skfem.MeshTet1}


class Elements:
    """The finite elements of a problem's mesh, with its cost and its metric.

    Attributes
    ----------
    pattern : sparse matrix
        The pairs of points that share a cell, and each point with itself.
    rows, diagonal : ndarray
        The row of each entry, and the diagonal entry of each row.
    diffusion : ndarray
        The operator −Δ.
    load : ndarray
        The mean of the cost around each point.
    edge_length : ndarray
        The mean length of the edges around each point.
    """

    def __init__(self, problem: Problem) -> None:
        mesh = problem.cost.mesh
        count, kinds = len(mesh.points), topology_of(mesh).simplices
        self._blocks = [_Block(problem, k) for k in kinds]
        self.pattern = sum((block.pairs() for block in self._blocks), sparse.eye_array(count, format="csr"))
        self.pattern.sort_indices()
        self.rows = np.repeat(np.arange(count), np.diff(self.pattern.indptr))
        self.diagonal = np.flatnonzero(self.rows == self.pattern.indices)
        # At a joint, each dimension has an equal share.
        dimensions = np.sum([block.mass > 0 for block in self._blocks], axis=0)
        for block in self._blocks:
            block.join(self.matrix(np.arange(self.pattern.nnz, dtype=np.int32)), dimensions)
        self.diffusion = self._operator([block.stiffness for block in self._blocks])
        self.load = self._mean([block.cost for block in self._blocks])
        self.edge_length = self._mean([block.size for block in self._blocks])

    def matrix(self, entries: Floats | Indices) -> sparse.csr_array:
        return sparse.csr_array((entries, self.pattern.indices, self.pattern.indptr), self.pattern.shape)

    def edge_costs(self) -> sparse.csr_array:
        """The cost of each edge, in the cheapest of its cells."""
        costs = np.full(self.pattern.nnz, np.inf)
        for block in self._blocks:
            pairs = combinations(range(len(block.corners)), 2)
            for (i, j), lengths in zip(pairs, block.lengths, strict=True):
                for slots in block.slots[i, j], block.slots[j, i]:
                    np.minimum.at(costs, slots, lengths * block.cost)
        return self.matrix(costs)

    def size(self, values: Floats) -> Floats:
        """The mean edge length around each point, or less if the cells are thin along the gradient."""
        widths = self._mean([block.width(values) for block in self._blocks])
        return np.minimum(self.edge_length, _MOST_WIDTHS * widths)

    def transport(self, values: Floats) -> Floats:
        """The operator n·∇, where n is the direction of the gradient of ``values``."""
        entries = np.zeros(self.pattern.nnz)
        for b in self._blocks:
            _add_transport(values, b.corners, b.hats, b.shares, b.weights, b.slots, entries)
        return entries

    @cached_property
    def transport_bound(self) -> Floats:
        """The most that each entry of `transport` can be, whatever the direction."""
        return self._operator([b.shares * np.linalg.norm(b.hats, axis=1)[None] for b in self._blocks])

    def gradient(self, values: Floats) -> Floats:
        """The mean differential around each point, in the coordinates of the mesh."""
        in_space = [np.einsum("km,kdm->dm", block.slope(values), block.axes) for block in self._blocks]
        return np.column_stack([self._mean(list(component)) for component in zip(*in_space, strict=True)])

    def _mean(self, per_cell: list[Floats]) -> Floats:
        return np.sum([b.weights * b.lump(v) for b, v in zip(self._blocks, per_cell, strict=True)], axis=0)

    def _operator(self, per_cell: list[Floats]) -> Floats:
        """The sum of the cells' matrices, each of shape (k + 1, k + 1, m), with the rows weighted."""
        entries = np.zeros(self.pattern.nnz)
        for block, local in zip(self._blocks, per_cell, strict=True):
            weighted = block.weights[block.corners][:, None] * local
            entries += np.bincount(block.slots.ravel(), weighted.ravel(), len(entries))
        return entries


class _Block:
    """The cells of one dimension. The last axis of an array counts the cells."""

    def __init__(self, problem: Problem, k: int) -> None:
        mesh = problem.cost.mesh
        cells = topology_of(mesh).simplices[k]
        rows = np.argsort(reduce(np.minimum, cells.T), kind="stable")  # for the processor's cache
        self.corners = np.ascontiguousarray(cells[rows].T)
        self.cost = problem.cost.on_cells(k)[rows].mean(axis=1)
        self._point_count, whitening = len(mesh.points), _whitening(problem, k, rows)
        origin, *others = (mesh.points.T.take(corner, axis=1) for corner in self.corners)
        edges = [other - origin for other in others]
        if whitening is not None:
            edges = [np.einsum("mij,jm->im", whitening, edge) for edge in edges]
        self.lengths = np.array([np.linalg.norm(a - b, axis=0) for a, b in combinations([0, *edges], 2)])
        longest = self.lengths.max(axis=0)
        longest[longest == 0] = longest.mean() or np.ptp(mesh.points) or 1.0
        flat, axes = _lay_flat(edges, _LEAST_HEIGHT * longest)
        self.axes = axes if whitening is None else np.einsum("mij,kim->kjm", whitening, axes)
        self.size = np.maximum(self.lengths.mean(axis=0), _LEAST_HEIGHT * longest)

        numbers = np.arange(self.corners.size).reshape(k + 1, -1)
        loose = _MESH_TYPES[k](flat.reshape(k, -1), numbers, sort_t=False)
        centroid_rule = np.full((k, 1), 1 / (k + 1)), np.array([1 / factorial(k)])
        basis = skfem.CellBasis(loose, loose.elem(), quadrature=centroid_rule, disable_doflocs=True)
        self.stiffness = laplace.elemental(basis).data.reshape(k + 1, k + 1, -1)
        self.hats = np.array([hat.grad[..., 0] for (hat,) in basis.basis])  # gradients, shape (k + 1, k, m)
        self.shares = basis.dx[:, 0] / (k + 1)  # the integral of a hat function
        self.mass = self.lump(np.ones(len(self.cost)))
        if k == 3:
            self._loosen_slivers(self.shares / longest**3)

    def _loosen_slivers(self, fullness: Floats) -> None:
        """A flat cell among full ones ties its corners to a linear function, and a sheet of them locks."""
        counts = np.bincount(self.corners.ravel(), minlength=self._point_count)
        around = np.bincount(self.corners.ravel(), np.tile(fullness, 4), self._point_count)
        usual = (around[self.corners] / counts[self.corners]).min(axis=0)
        share = fullness / usual
        self.stiffness = self.stiffness * np.where(share < _SLIVER, share**2, 1)

    def pairs(self) -> sparse.csr_array:
        """The matrix that is positive where two points share a cell."""
        starts = np.arange(0, self.corners.size + 1, len(self.corners))
        members = np.ones(self.corners.size, bool), self.corners.T.ravel(), starts
        incidence = sparse.csr_array(members, (len(self.cost), self._point_count))
        return incidence.T.tocsr() @ incidence

    def join(self, numbered: sparse.csr_array, dimensions: Indices) -> None:
        """Find the entry of each pair of corners, and the weight of this block in each row."""
        self.slots = np.array([[numbered[row, column] for column in self.corners] for row in self.corners])
        self.weights = np.divide(1, self.mass * dimensions, out=np.zeros(len(self.mass)), where=self.mass > 0)

    def lump(self, per_cell: Floats) -> Floats:
        """The integral against each hat function."""
        shares = per_cell * self.shares
        return np.sum([np.bincount(corner, shares, self._point_count) for corner in self.corners], axis=0)

    def slope(self, values: Floats) -> Floats:
        """The gradient in each cell's own coordinates, shape (k, m)."""
        # Differences, so that a constant has no gradient even in a sliver.
        return np.einsum("im,ikm->km", values[self.corners[1:]] - values[self.corners[0]], self.hats[1:])

    def width(self, values: Floats) -> Floats:
        """The longest chord of each cell along the gradient."""
        slope = self.slope(values)
        rate = np.abs(np.einsum("km,ikm->im", slope, self.hats)).sum(axis=0)
        return np.divide(2 * np.linalg.norm(slope, axis=0), rate, out=self.size.copy(), where=rate > 0)


@kernel
def _add_transport(
    values: Floats,
    corners: Indices,
    hats: Floats,
    shares: Floats,
    weights: Floats,
    slots: Indices,
    entries: Floats,
) -> None:
    """Newton's method needs this operator in every step, and its general assembly costs ten times as much."""
    k = hats.shape[1]
    for cell in range(len(shares)):
        x = y = z = 0.0
        for i in range(1, k + 1):
            rise = values[corners[i, cell]] - values[corners[0, cell]]
            x += rise * hats[i, 0, cell]
            y += rise * hats[i, 1, cell] if k > 1 else 0.0
            z += rise * hats[i, 2, cell] if k > 2 else 0.0
        length = sqrt(x * x + y * y + z * z)
        if length > 0:
            for j in range(k + 1):
                rate = x * hats[j, 0, cell] + y * hats[j, 1 % k, cell] + z * hats[j, 2 % k, cell]
                for i in range(k + 1):
                    entries[slots[i, j, cell]] += weights[corners[i, cell]] * shares[cell] * (rate / length)


def _whitening(problem: Problem, k: int, rows: Indices) -> Floats | None:
    """For these cells, the W that gives a step dx the length ``|W @ dx|``, shape (m, d, d)."""
    if problem.metric is None:
        return None
    centroids = in_cells(problem.cost.mesh, k, rows, np.full(k + 1, 1 / (k + 1)))
    return np.asarray(np.linalg.cholesky(problem.metric.at(centroids), upper=True), float)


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
