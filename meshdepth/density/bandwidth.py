"""The bandwidth of a diffusion estimate, by least-squares cross-validation.

The diffusion damps the mesh's mode of frequency λ by g = (1 + λ t / steps)^−steps. If the observations
have the power P in that mode, of which N is each one's product with itself, then up to a constant the
integrated squared error is about

    Σ g² P − 2 g (P − N).

N is the power that the observations have with random signs. The Lanczos method condenses either power
into a few dozen frequencies, so all bandwidths together cost about as much as one diffusion.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh_tridiagonal

from meshdepth.arrays import Floats
from meshdepth.density.diffusion import STEPS, Diffusion

# Plain cross-validation now and then takes noise for detail. This is Gu and Wang's (2003) guard.
_CAUTION = 1.4
_CANDIDATES = 200
_IMPLICIT_STEPS = 12


class Spectrum(NamedTuple):
    """Frequencies and their powers, with one row for each set of loads."""

    frequencies: Floats
    powers: Floats


def choose_bandwidth(
    diffusion: Diffusion, loads: Floats, scrambled: Floats, least: float, most: float
) -> float:
    """The best bandwidth in a range. ``scrambled`` has columns of the ``loads`` with random signs."""
    densities = np.column_stack([loads, scrambled]) / diffusion.masses[:, None]
    # What is uniform on a piece stays, whatever the bandwidth.
    by_piece = sparse.csr_array((diffusion.masses, (diffusion.piece, np.arange(len(loads)))))
    densities -= (by_piece @ densities / by_piece.sum(axis=1)[:, None])[diffusion.piece]
    frequencies, powers = _spectrum(diffusion, densities, least * most / 8 / STEPS)
    bandwidths = np.geomspace(most, least, _CANDIDATES)
    kept = (1 + bandwidths[:, None, None] ** 2 / 2 / STEPS * frequencies) ** -STEPS
    noise = (kept * powers)[:, 1:].sum(axis=2).mean(axis=1)
    risks = (kept[:, 0] ** 2 - 2 * kept[:, 0]) @ powers[0] + 2 * _CAUTION * noise
    return float(bandwidths[np.argmin(risks)])


def _spectrum(diffusion: Diffusion, densities: Floats, time: float) -> Spectrum:
    masses = diffusion.masses
    if diffusion.can_factor:
        # An implicit step of a middling time tells the low frequencies apart, however small some cells are.
        damping, powers = _lanczos(diffusion.step(time), masses, densities, _IMPLICIT_STEPS)
        return Spectrum((1 / damping.clip(1e-20, 1) - 1) / time, powers)
    rates = (sparse.diags_array(1 / masses) @ diffusion.stiffness).tocsr()
    frequencies, powers = _lanczos(rates.dot, masses, densities, round(3 * len(masses) ** (1 / 3)))
    return Spectrum(frequencies.clip(min=0), powers)


def _lanczos(apply: Callable[[Floats], Floats], masses: Floats, start: Floats, steps: int) -> Spectrum:
    """Gauss's quadrature for the spectrum of each column, under an operator symmetric in the masses."""

    def normalized(columns: Floats) -> tuple[Floats, Floats]:
        norms = np.sqrt(masses @ columns**2)
        return columns / np.where(norms > 0, norms, 1.0), norms

    diagonal, beside = np.zeros((2, steps, start.shape[1]))
    (current, norms), previous = normalized(start), np.zeros_like(start)
    for step in range(steps):
        following = apply(current) - beside[step - 1] * previous
        diagonal[step] = masses @ (following * current)
        previous, (current, beside[step]) = current, normalized(following - diagonal[step] * current)
    pairs = [eigh_tridiagonal(*column) for column in zip(diagonal.T, beside[:-1].T, strict=True)]
    shares = np.array([vectors[0] ** 2 for _, vectors in pairs])
    return Spectrum(np.array([values for values, _ in pairs]), norms[:, None] ** 2 * shares)
