"""The linear solves inside Newton's method.

With the unknowns in the order of their depth, transport makes a matrix nearly triangular. Its incomplete
factors are then nearly exact, and cost only a few products. Multigrid takes over where diffusion rules.
"""

from contextlib import suppress

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, bicgstab, splu

from meshdepth.arrays import Floats, Indices
from meshdepth.runtime.jit import kernel

# Below this many unknowns, factoring is quicker than iterating.
_LEAST_TO_ITERATE = 4_000
# Above this many, the factors of a solid's matrix take gigabytes.
_MOST_TO_FACTOR_IN_3D = 100_000
_MOST_ITERATIONS = 150


class LinearSolver:
    """Solves convection–diffusion systems of one pattern, for the points in ``order``, upstream first."""

    def __init__(self, pattern: sparse.csr_array, order: Indices, dimension: int, tolerance: float) -> None:
        numbered = sparse.csr_array((np.arange(pattern.nnz), pattern.indices, pattern.indptr), pattern.shape)
        part = numbered[order][:, order]
        part.sort_indices()
        self._order, self._entries, self._dimension = order, part.data, dimension
        self._tolerance = tolerance
        # PyAMG takes 32-bit indices only.
        self._pattern = part.indices.astype(np.int32), part.indptr.astype(np.int32)
        self._rows = np.repeat(np.arange(len(order)), np.diff(part.indptr))
        self._diagonal = np.flatnonzero(self._rows == part.indices).astype(np.int32)
        iterates = dimension > 1 and len(order) >= _LEAST_TO_ITERATE
        self._methods = [self._incomplete_factors, _multigrid] if iterates else []

    def solve(self, entries: Floats, right_side: Floats) -> Floats:
        """Zero at the other points. The caller checks the residual: the answer may be poor, or nan."""
        entries = entries.take(self._entries)
        diagonal = np.abs(entries[self._diagonal])
        diagonal[diagonal == 0] = 1
        matrix = sparse.csr_array((entries / diagonal.take(self._rows), *self._pattern), (len(diagonal),) * 2)
        solution, right_side = np.zeros(len(right_side)), right_side[self._order] / diagonal
        # SciPy's tests for a breakdown are absolute.
        scale = np.abs(right_side).max() or 1.0
        solution[self._order] = scale * self._by_any_method(matrix, right_side / scale)
        return solution

    def _by_any_method(self, matrix: sparse.csr_array, right_side: Floats) -> Floats:
        solution = np.full(len(right_side), np.nan)
        for method in self._methods:
            # A RuntimeError means that the coarsest matrix of the multigrid is singular.
            with np.errstate(all="ignore"), suppress(RuntimeError):
                solution, failure = bicgstab(
                    matrix, right_side, rtol=self._tolerance, maxiter=_MOST_ITERATIONS, M=method(matrix)
                )
                if not failure:
                    return solution
            self._methods = self._methods[-1:]  # The next matrix will be much like this one.
        if self._dimension == 3 and len(right_side) > _MOST_TO_FACTOR_IN_3D:
            return solution
        return _by_factoring(matrix, right_side)

    def _incomplete_factors(self, matrix: sparse.csr_array) -> LinearOperator:
        factors = matrix.data.copy(), *self._pattern, self._diagonal
        _factor(*factors, np.full(matrix.shape[0], -1, np.int32))

        def precondition(residual: Floats) -> Floats:
            _substitute(*factors, result := residual.copy())
            return result

        return LinearOperator(matrix.shape, precondition, dtype=float)


@kernel
def _factor(entries: Floats, columns: Indices, starts: Indices, diagonal: Indices, places: Indices) -> None:
    """ILU(0) in place, with the reciprocals of the pivots on the diagonal. SciPy has none."""
    for row in range(len(diagonal)):
        for entry in range(starts[row], starts[row + 1]):
            places[columns[entry]] = entry
        for entry in range(starts[row], diagonal[row]):
            above = columns[entry]
            entries[entry] *= entries[diagonal[above]]
            for other in range(diagonal[above] + 1, starts[above + 1]):
                place = places[columns[other]]
                if place >= starts[row]:
                    entries[place] -= entries[entry] * entries[other]
        entries[diagonal[row]] = 1 / entries[diagonal[row]]


@kernel
def _substitute(entries: Floats, columns: Indices, starts: Indices, diagonal: Indices, x: Floats) -> None:
    for row in range(len(x)):
        rest = x[row]
        for entry in range(np.uint32(starts[row]), np.uint32(diagonal[row])):
            rest -= entries[entry] * x[np.uint32(columns[entry])]
        x[row] = rest
    for row in range(len(x) - 1, -1, -1):
        rest = x[row]
        for entry in range(np.uint32(diagonal[row] + 1), np.uint32(starts[row + 1])):
            rest -= entries[entry] * x[np.uint32(columns[entry])]
        x[row] = rest * entries[diagonal[row]]


def _multigrid(matrix: sparse.csr_array) -> LinearOperator:
    import pyamg

    # Classical interpolation prints to standard output when it meets a zero.
    return pyamg.ruge_stuben_solver(
        matrix.copy(),
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        interpolation="direct",
        max_coarse=300,
        coarse_solver="splu",
    ).aspreconditioner()


def _by_factoring(matrix: sparse.csr_array, right_side: Floats) -> Floats:
    try:
        # The pattern is symmetric and the diagonal is strong, which halves the fill.
        factors = splu(matrix.tocsc(), "MMD_AT_PLUS_A", 0.01, options={"SymmetricMode": True})
    except RuntimeError:  # The matrix is singular.
        return np.full(len(right_side), np.nan)
    return factors.solve(right_side)
