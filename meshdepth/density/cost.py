"""From density to cost: φ(ρ), or ρ to the power α."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import DensityError, OptionError

CostFunction = Callable[[Floats], Floats]  # from densities to costs


def exponent(alpha: float | str, dimension: float) -> float:
    """``alpha`` as a number."""
    if isinstance(alpha, str) and alpha == "normalized":
        return 1 / dimension
    if not isinstance(alpha, Real) or not 0 <= float(alpha) < np.inf:
        raise OptionError(
            f"alpha is {alpha!r}. Give a number that is not negative, or 'normalized' for 1 / dimension."
        )
    return float(alpha)


def cost_function(alpha: float | str, phi: Callable[[Floats], Any] | None, dimension: float) -> CostFunction:
    """The function from densities to costs. It refuses a cost that is negative or not finite.

    An obstacle stays one: an infinite density has an infinite cost.
    """
    power = exponent(alpha, dimension)
    if phi is not None and not callable(phi):
        raise OptionError(f"phi is {phi!r}. Give a function of an array of densities, such as np.sqrt.")
    if phi is not None and alpha != 1:
        raise OptionError(f"Both phi and alpha={alpha!r} are given, and each sets the cost. Give only one.")

    def cost_of(density: Floats) -> Floats:
        if phi is None and power == 1:
            return density
        if density.max(initial=0.0) == np.inf:
            cost, is_open = np.full(density.shape, np.inf), density < np.inf
            cost[is_open] = cost_of(density[is_open])
            return cost
        with np.errstate(all="ignore"):
            cost = density**power if phi is None else _apply(phi, density)
        if (bad := first_invalid(cost)) is not None:
            remedy = "Rescale the density or lower alpha" if phi is None else "Change phi"
            raise DensityError(
                f"The cost is {cost.flat[bad]:.6g} where the density is {density.flat[bad]:.6g}. "
                f"{remedy}, so that the cost is finite and not negative."
            )
        return cost

    return cost_of


def first_invalid(values: Floats, *, obstacles: bool = False) -> int | None:
    """The flat index of the first value that is negative or nan; or infinite, unless that is an obstacle."""
    if values.size == 0 or (values.min() >= 0 and (obstacles or values.max() < np.inf)):
        return None
    return int(np.argmin((values >= 0) & (obstacles | (values < np.inf))))


def _apply(phi: Callable[[Floats], Any], density: Floats) -> Floats:
    remedy = "It must take an array of densities and give one cost for each, as np.sqrt does."
    try:
        result = phi(density.copy())
    except (TypeError, ValueError) as error:
        raise DensityError(f"phi failed with: {error}. {remedy}") from error
    cost = as_floats(result, "The values of phi", DensityError)
    if cost.shape not in ((), density.shape):
        raise DensityError(f"phi turned shape {density.shape} into {cost.shape}. {remedy}")
    return np.array(np.broadcast_to(cost, density.shape))
