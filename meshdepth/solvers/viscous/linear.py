"""The linear solves inside Newton's method."""

import numpy as np
import pyamg
from scipy import sparse
from scipy.sparse.linalg import bicgstab, splu

from meshdepth.arrays import Floats

# Below this many unknowns, factoring is quicker than multigrid.
_LEAST_FOR_MULTIGRID = 4_000
# Above this many, the factors of a solid's matrix take gigabytes.
_MOST_TO_FACTOR_IN_3D = 100_000


def solve_linear(matrix: sparse.csr_array, right_side: Floats, dimension: int) -> Floats:
    """Solve a convection–diffusion system. The caller checks the residual: the answer may be poor, or nan."""
    diagonal = np.abs(matrix.diagonal())
    diagonal[diagonal == 0] = 1
    matrix, right_side = sparse.diags_array(1 / diagonal) @ matrix, right_side / diagonal
    # SciPy's tests for a breakdown are absolute.
    scale = np.abs(right_side).max() or 1.0
    if dimension > 1 and len(right_side) >= _LEAST_FOR_MULTIGRID:
        solution, converged = _by_multigrid(matrix, right_side / scale)
        if converged or (dimension == 3 and len(right_side) > _MOST_TO_FACTOR_IN_3D):
            return solution * scale
    return _by_factoring(matrix, right_side)


def _by_multigrid(matrix: sparse.csr_array, right_side: Floats) -> tuple[Floats, bool]:
    # PyAMG takes 32-bit indices only.
    indices, starts = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    matrix = sparse.csr_array((matrix.data, indices, starts), shape=matrix.shape)
    with np.errstate(all="ignore"):
        try:
            # Classical interpolation prints to standard output when it meets a zero.
            levels = pyamg.ruge_stuben_solver(
                matrix,
                strength=("classical", {"theta": 0.25, "norm": "min"}),
                interpolation="direct",
                max_coarse=300,
                coarse_solver="splu",
            )
            solution, failure = bicgstab(
                matrix, right_side, rtol=1e-7, maxiter=100, M=levels.aspreconditioner()
            )
        except RuntimeError:  # The coarsest matrix is singular.
            return np.full(len(right_side), np.nan), False
    return solution, not failure


def _by_factoring(matrix: sparse.csr_array, right_side: Floats) -> Floats:
    try:
        # The pattern is symmetric and the diagonal is strong, which halves the fill.
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
    except RuntimeError:  # The matrix is singular.
        return np.full(len(right_side), np.nan)
    return factors.solve(right_side)
