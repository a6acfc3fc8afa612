"""Update a vertex x from one face opposite it: a corner, an edge or a triangle.

An acute face gives no value below those of its corners. Holding second order to that *floor* makes the
result independent of how ties in the heap are broken.
"""

import numpy as np

from meshdepth.mesh.vectors import along, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.bends import bend_of
from meshdepth.solvers.marching.front import Front, Visit, improves, label, store
from meshdepth.solvers.marching.unfolding import is_obtuse
from meshdepth.solvers.marching.updates import (
    Corner,
    arrival,
    cost_gradient_in_tetrahedron,
    cost_gradient_in_triangle,
    over_edge,
    over_triangle,
)


@inline
def try_corner(front: Front, visit: Visit, x: Index, cost: float, a: Corner) -> None:
    """Update x along its edge to a."""
    length = norm(a.offset)
    value = a.value + length * (cost + a.cost) / 2
    if improves(front, visit, x, value, label(a), 0.0):
        store(front, x, value, scaled(a.offset, -cost / length if length > 0 else 0.0))


@inline
def try_edge(front: Front, visit: Visit, x: Index, cost: float, a: Corner, b: Corner, hidden: float) -> None:
    """Update x from inside the edge ab, of which a share next to a may be hidden."""
    obtuse = front.status[x].reopens and is_obtuse(a.offset, b.offset)
    floor = min(a.value, b.value) if obtuse else max(a.value, b.value)
    value, share, gauge = np.inf, 0.0, 0.0
    if floor < front.nodes[x].value:
        bend, gauge = bend_of(front, x, a, b, cost)
        value, share = over_edge(a, b, cost, bend)
        value = max(value, floor) if share > hidden else np.inf
    if improves(front, visit, x, value, label(a) + label(b), gauge):
        foot = along(a.offset, minus(b.offset, a.offset), share)
        foot_cost = a.cost + share * (b.cost - a.cost)
        store(front, x, value, arrival(foot, cost, foot_cost, cost_gradient_in_triangle(a, b, cost)))


@inline
def try_triangle(front: Front, visit: Visit, x: Index, cost: float, a: Corner, b: Corner, c: Corner) -> None:
    """Update x from inside the triangle abc."""
    floor = _causal_floor(a, b, c)
    value, lam, mu, gauge = np.inf, 0.0, 0.0, 0.0
    if floor < front.nodes[x].value:
        ab = bend_of(front, x, a, b, cost)
        ac = bend_of(front, x, a, c, cost)
        bc = bend_of(front, x, b, c, cost)
        value, lam, mu = over_triangle(a, b, c, cost, (ab[0], ac[0], bc[0]))
        value, gauge = max(value, floor), max(ab[1], ac[1], bc[1])
    if improves(front, visit, x, value, label(a) + label(b) + label(c), gauge):
        foot = along(along(scaled(a.offset, 1 - lam - mu), b.offset, lam), c.offset, mu)
        foot_cost = (1 - lam - mu) * a.cost + lam * b.cost + mu * c.cost
        gradient = arrival(foot, cost, foot_cost, cost_gradient_in_tetrahedron(a, b, c, cost))
        store(front, x, value, gradient)


@inline
def _causal_floor(a: Corner, b: Corner, c: Corner) -> float:
    """A path that arrives through a face passes each corner that is acute to both of the others."""
    ab, ac, bc = is_obtuse(a.offset, b.offset), is_obtuse(a.offset, c.offset), is_obtuse(b.offset, c.offset)
    return max(
        min(a.value, b.value, c.value),
        0.0 if ab or ac else a.value,
        0.0 if ab or bc else b.value,
        0.0 if ac or bc else c.value,
    )
