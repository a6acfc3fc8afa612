"""Diffusion on a mesh with reflecting edges: a kernel estimate that respects the domain.

Heat that starts at the observations and spreads for the time t = bandwidth² / 2 is the Gaussian kernel
estimate in free space. On a domain it also keeps its mass, and goes around walls (Botev, Grotowski and
Kroese, 2010). The elements are linear with lumped masses, and each of a few implicit steps solves

    (M + t K / steps) ρ_next = M ρ.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg, splu

from meshdepth.arrays import Floats, Indices, in_3d
from meshdepth.errors import ConvergenceError
from meshdepth.mesh.core import Mesh, topology_of

STEPS = 8

# The factors of a larger solid fill in too much, while its few cells across let an iteration converge.
_MOST_TO_FACTOR_IN_3D = 5_000
_FLAT = 1e-9  # a cell's least height over its longest edge, below which it conducts no better


class Diffusion(NamedTuple):
    """The matrices of a mesh, with one row per point."""

    masses: Floats  # a point that is in no cell has 1, and no neighbor
    stiffness: sparse.csr_array
    piece: Indices  # the number of each point's connected piece
    can_factor: bool

    def spread(self, loads: Floats, bandwidth: float) -> Floats:
        """The density that these amounts at the points turn into. Each piece keeps its total."""
        step, density = self.step(bandwidth**2 / 2 / STEPS), loads / self.masses
        for _ in range(STEPS):
            density = step(density)
        # Obtuse cells can undershoot beside a peak.
        density = density.clip(min=0)
        wanted, held = np.bincount(self.piece, loads), np.bincount(self.piece, self.masses * density)
        return density * np.divide(wanted, held, out=np.zeros(len(held)), where=held > 0)[self.piece]

    def step(self, time: float) -> Callable[[Floats], Floats]:
        """One implicit step, as a function of the density. If `can_factor`, of several in columns too."""
        matrix = sparse.diags_array(self.masses) + time * self.stiffness
        if self.can_factor:
            # SuperLU's default padding of supernodes doubles the time on a mesh.
            options = {"relax": 1, "panel_size": 4, "options": {"SymmetricMode": True}}
            factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0, **options)
            return lambda density: factors.solve((self.masses * density.T).T)
        scale = 1 / np.sqrt(matrix.diagonal())
        scaled = (sparse.diags_array(scale) @ matrix @ sparse.diags_array(scale)).tocsr()

        def iterate(density: Floats) -> Floats:
            solution, failure = cg(scaled, scale * self.masses * density, density / scale, rtol=1e-8)
            if failure:
                raise ConvergenceError("The diffusion did not converge. Remove the mesh's flattest cells.")
            return scale * solution

        return iterate


def diffusion_on(mesh: Mesh) -> Diffusion:
    """Assemble the matrices. Pass this to `derived`."""
    count, points = len(mesh.points), in_3d(mesh.points)
    masses, links = np.zeros(count), []
    for k, cells in topology_of(mesh).simplices.items():
        measures, conductances = _cell_matrices(points[cells.T])
        masses += np.bincount(cells.ravel(), np.repeat(measures / (k + 1), k + 1), count)
        one, other = np.array(list(combinations(range(k + 1), 2))).T
        ends = (cells.T[one].ravel(), cells.T[other].ravel())
        links.append(sparse.csr_array((conductances.ravel(), ends), shape=(count, count)))
    between = sum(links[1:], links[0])
    between = between + between.T
    stiffness = (sparse.diags_array(between.sum(axis=1)) - between).tocsr()
    masses[masses == 0] = 1.0
    piece = connected_components(between, directed=False)[1]
    return Diffusion(masses, stiffness, piece, mesh.dimension < 3 or count <= _MOST_TO_FACTOR_IN_3D)


def _cell_matrices(corners: Floats) -> tuple[Floats, Floats]:
    """From corners (k + 1, m, 3): each cell's measure, and −∫ ∇λ_i · ∇λ_j for each pair of its corners."""
    k, edges = len(corners) - 1, corners[1:] - corners[0]
    # The side opposite each corner, as a vector along the gradient of λ or turned from it by a right angle.
    if k == 1:
        measures = np.linalg.norm(edges[0], axis=1)
        sides = [np.ones((len(measures), 1))]
    elif k == 2:
        measures = np.linalg.norm(np.cross(*edges), axis=1) / 2
        sides = [edges[1], -edges[0]]
    else:
        sides = [np.cross(edges[i - 2], edges[i - 1]) / 2 for i in range(3)]
        measures = np.abs(np.einsum("md,md->m", sides[0], edges[0])) / 3
    sides = [-np.sum(sides, axis=0), *sides]
    lengths = np.abs(edges).max(axis=(0, 2))
    measures = np.maximum(measures, _FLAT * np.maximum(lengths, _FLAT * lengths.max()) ** k)
    products = np.array([np.einsum("md,md->m", one, other) for one, other in combinations(sides, 2)])
    return measures, -products / (k**2 * measures)
