"""Where to cut off an unbounded support, and what that leaves out.

Setting the depth to zero on the rim of a box lowers it by at most the largest true depth on that rim,
and the integral of the cost along any ray to infinity bounds the true depth at its start.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.density.cost import CostFunction
from meshdepth.density.pdf import Layout, Pdf
from meshdepth.errors import DensityError

_OUTER_LANDMARKS = 48
# How many times wider than the grain a box may be, by dimension, before rounding spoils its mesh.
_WIDEST = {1: 1e40, 2: 1e10, 3: 1e8}
_RAY_RATIO = 1.5  # between the distances of successive nodes
_REMEDY = "Raise alpha, choose a phi that falls faster towards zero, or give bounds."


@dataclass(frozen=True, eq=False)
class Box:
    """The points ``axes @ y`` with ``low <= y <= high``, and the depth that is lost on their rim."""

    axes: Floats
    low: Floats
    high: Floats
    tail: float


def cut_off_tails(
    pdf: Pdf, layout: Layout, cost_of: CostFunction, axes: Floats, whitening: Floats, share: float
) -> Box:
    """A box along the columns of ``axes`` that holds the mass and all but a share of a typical depth.

    A step dx has the length |whitening @ dx|. If the support has edges, ``axes`` must be the identity.
    """
    dimension, inverse = pdf.dimension, np.linalg.inv(axes)
    sides = np.tile([-np.inf, np.inf], (dimension, 1)) if layout.support is None else layout.support.copy()
    grain = np.sqrt(np.diag(inverse @ layout.grain @ inverse.T))
    landmarks = layout.landmarks @ inverse.T
    rays = _Rays(lambda y: cost_of(_finite(pdf(y @ axes.T))), whitening @ axes, grain)
    _check_edges(rays, layout, sides)
    if np.isfinite(sides).all():
        return Box(axes, sides[:, 0], sides[:, 1], 0.0)

    _check_underflow(cost_of, float(np.median(pdf(layout.landmarks[:64]))), share)
    samples = landmarks[np.linspace(len(landmarks) // 4, 3 * len(landmarks) // 4, 7).astype(int) | 1]
    spreads = np.abs((samples - np.median(landmarks, axis=0)) / grain).max(axis=1) + 1
    typical = float(
        np.median([rays.escape(y, rays.directions, s) for y, s in zip(samples, spreads, strict=True)])
    )
    tail = 0.0
    for axis, side in np.argwhere(np.isinf(sides)):
        sign = 2 * side - 1
        sides[axis, side], lost = _push_out(rays, landmarks, axis, sign, share * typical)
        tail = max(tail, lost)
    return Box(axes, sides[:, 0], sides[:, 1], tail)


@dataclass(frozen=True, eq=False)
class _Rays:
    """Integrals of the cost along rays, in the coordinates of the box."""

    cost: Callable[[Floats], Floats]
    whitening: Floats
    grain: Floats

    @property
    def directions(self) -> Floats:
        """Along the axes and the diagonals, one grain long."""
        return (
            np.array([step for step in product([-1, 0, 1], repeat=len(self.grain)) if any(step)]) * self.grain
        )

    def escape(self, start: Floats, directions: Floats, scale: float) -> float:
        """The least integral from ``start``, about ``scale`` grains out, to infinity; inf if all diverge."""
        distances = np.exp(np.arange(np.log(1e-4), np.log(1e8 * scale), np.log(_RAY_RATIO)))
        points = start + directions[:, None] * distances[:, None]
        terms = self.cost(points.reshape(-1, len(start))).reshape(points.shape[:2]) * distances
        # Beyond the last node the cost is taken to follow a power law, so the terms are a geometric series.
        ratios = np.divide(terms[:, -1], terms[:, -2], out=np.zeros(len(terms)), where=terms[:, -2] > 0)
        rest = np.divide(
            terms[:, -1] * ratios, 1 - ratios, out=np.full(len(terms), np.inf), where=ratios < 1 - 1e-5
        )
        lengths = np.linalg.norm(directions @ self.whitening.T, axis=1)
        return float(np.min(lengths * np.log(_RAY_RATIO) * (terms.sum(axis=1) + rest)))


def _push_out(rays: _Rays, landmarks: Floats, axis: int, sign: int, allowed: float) -> tuple[float, float]:
    """Move one side of the box out until its tail is small. Gives its position and its tail."""
    center, grain = np.median(landmarks, axis=0), rays.grain[axis]
    reaches = sign * (landmarks[:, axis] - center[axis])
    outer = np.argsort(-reaches)[: min(_OUTER_LANDMARKS, np.count_nonzero(reaches > 0))]
    outward = rays.directions[sign * rays.directions[:, axis] > 0]
    widest = _WIDEST[len(center)] * grain
    margin = 0.25 * grain
    while True:
        reach = min(reaches.max() + margin, widest)
        # The side is costliest straight out from a landmark, or behind one as seen from the center.
        behind = center + (landmarks[outer] - center) * (reach / reaches[outer, None])
        starts = np.vstack([center, landmarks[outer], behind])
        starts[:, axis] = center[axis] + sign * reach
        start = starts[np.argmax(rays.cost(starts))]
        tail = rays.escape(start, outward, reach / grain)
        if tail == np.inf or allowed == np.inf:
            raise DensityError(
                "The integral of the cost over the tail of this distribution diverges, so the depth is "
                f"infinite: the cost must fall faster than 1 / distance. {_REMEDY}"
            )
        if tail <= allowed or reach == widest:
            return start[axis], tail
        margin *= 1.5 if margin < 100 * grain else 3


def _check_edges(rays: _Rays, layout: Layout, sides: Floats) -> None:
    """Refuse a cost that grows like 1 / distance, or faster, towards an edge of the support."""
    if layout.is_simplex:
        corners = np.vstack([np.zeros(len(sides)), np.eye(len(sides))])
        center, feet = corners.mean(axis=0), list((corners.sum(axis=0) - corners) / len(sides))
    else:
        center = np.median(layout.landmarks, axis=0) if np.isinf(sides).any() else sides.mean(axis=1)
        axes = np.arange(len(sides))
        feet = [
            np.where(axes == axis, sides[axis, side], center)
            for axis, side in np.argwhere(np.isfinite(sides))
        ]
    for foot in feet:
        near, far = rays.cost(foot + np.outer([1e-9, 1e-7], center - foot))
        if near > 99 * far > 0:
            raise DensityError(
                f"The integral of the cost diverges at the edge of the support near {foot.tolist()}, "
                "so the depth has no bound. Lower alpha, or give bounds inside the support."
            )


def _check_underflow(cost_of: CostFunction, density: float, share: float) -> None:
    least, typical = cost_of(np.array([1e-300, density]))
    if least > share * typical:
        raise DensityError(
            f"The cost is still {least:.3g} where the density is 1e-300, against {typical:.3g} in the "
            f"body, so its integral over the tail diverges or cannot be computed. {_REMEDY}"
        )


def _finite(density: Floats) -> Floats:
    """Far out, many formulas give nan for zero; and a single pole adds nothing to an integral."""
    return np.where(np.isfinite(density), density.clip(0), 0.0)
