"""The cost of a density that is known by its logarithm, as it may lie beyond the range of floats."""

from collections.abc import Callable
from typing import Any

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.cost import cost_function, exponent
from meshdepth.errors import DensityError, warn

_LOG_RANGE = 600.0  # e^600 is 1e260, which leaves room for lengths and sums


class LogCost:
    """φ(ρ) as a function of log ρ, fitted to the range of a sample's ``log_density``."""

    def __init__(
        self,
        log_density: Floats,
        alpha: float | str,
        phi: Callable[..., Any] | None,
        dimension: int,
    ) -> None:
        cost_function(alpha, phi, dimension)  # for its checks
        self._alpha, self._phi, self._dimension, self._shift = alpha, phi, dimension, 0.0
        peak = float(log_density.max() if phi else self._log_power(log_density).max())
        if abs(peak) <= _LOG_RANGE:
            return
        size = f"about 1e{peak / np.log(10):.0f} in {dimension} dimensions, beyond the range of floats"
        if phi:
            raise DensityError(f"The density is {size}. Use alpha='normalized' in place of phi.")
        self._shift = peak
        warn(f"The largest cost is {size}, so all depths are divided by it. Use alpha='normalized'.")

    def __call__(self, log_density: Floats) -> Floats:
        """The cost."""
        if self._phi:
            density = np.exp(np.minimum(log_density, _LOG_RANGE))
            return cost_function(self._alpha, self._phi, self._dimension)(density)
        return np.exp(np.minimum(self._log_power(log_density) - self._shift, _LOG_RANGE))

    def _log_power(self, log_density: Floats) -> Floats:
        return exponent(self._alpha, self._dimension) * log_density
