"""The local problem of fast marching, with the vertex x that is being updated at the origin.

    u(x) = the least u(y) + |y| (f(x) + f(y)) / 2 over the points y of a face opposite x.

The cost f is linear on the face. The depth u is linear too, less ½ λ(1 − λ) c along each edge, where the
*bend* c is its second derivative in λ. The closed form for linear u and constant f starts Newton's method.
Only lengths and dot products enter, so the same formulas serve in the plane, on surfaces and in solids.
Nothing squares a cost, which may be as small as 1e-300.
"""

from math import inf, sqrt
from typing import NamedTuple

from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline

_NEWTON_STEPS = 1
_ROUNDING = 1e-12  # A step that seems worse by no more than this has still found a better direction.
_FAR_OUTSIDE = 0.5  # Newton's method will not bring a start this far outside the face back into it.
_SHARPEST_TURN = 0.5


class Corner(NamedTuple):
    """A vertex of the face, as seen from x."""

    vertex: Index
    offset: Vector
    value: float
    cost: float


@inline
def over_edge(a: Corner, b: Corner, cost: float, bend: float) -> tuple[float, float]:
    """The least value through a point inside the edge ab, or inf, and the share λ of the way to b."""
    edge = minus(b.offset, a.offset)
    span = dot(edge, edge)
    nearest = -dot(a.offset, edge) / span
    altitude = along(a.offset, edge, nearest)
    height = dot(altitude, altitude)  # squared, as is span
    rise, cost_rise = b.value - a.value, (b.cost - a.cost) / 2

    run = rise / ((cost + a.cost + cost_rise) / 2)
    share = nearest - run * sqrt(height / (span * max(span - run * run, 1e-30 * span)))
    best, best_share = inf, -1.0
    if not -_FAR_OUTSIDE < share < 1 + _FAR_OUTSIDE:
        return best, best_share
    for step in range(_NEWTON_STEPS + 1):
        share = min(max(share, 0.0), 1.0)
        if share == best_share:
            break
        aside = span * (share - nearest)
        square = height + aside * (share - nearest)
        length, mean_cost = sqrt(square), (cost + a.cost) / 2 + share * cost_rise
        value = share * (rise - bend * (1 - share) / 2) + length * mean_cost
        if not value <= best + _ROUNDING * length * mean_cost:
            break
        best, best_share = value, share
        # The first two derivatives in λ, each times length³.
        slope = square * (length * (rise + bend * (share - 0.5)) + square * cost_rise + aside * mean_cost)
        curvature = square * (length * bend + 2 * aside * cost_rise) + span * height * mean_cost
        if step == _NEWTON_STEPS or not curvature > 0:
            break
        share -= slope / curvature
    return (a.value + best if 0 < best_share < 1 else inf), best_share


@inline
def over_triangle(
    a: Corner, b: Corner, c: Corner, cost: float, bends: tuple[float, float, float]
) -> tuple[float, float, float]:
    """The least value through a point inside the triangle abc, or inf, and the shares λ, μ of b and c.

    The bends are those of ab, ac and bc.
    """
    to_b, to_c = minus(b.offset, a.offset), minus(c.offset, a.offset)
    gram = dot(to_b, to_b), dot(to_b, to_c), dot(to_c, to_c)
    unit = 1 / (cost / 2 + (a.cost + b.cost + c.cost) / 6)  # Values and costs are in units of the mean cost.
    rise = (b.value - a.value) * unit, (c.value - a.value) * unit
    cost_rise = (b.cost - a.cost) * unit / 2, (c.cost - a.cost) * unit / 2
    bend_b, bend_c, twist = bends[0] * unit, bends[1] * unit, (bends[0] + bends[1] - bends[2]) * unit / 2

    nearest = _solve(gram, (-dot(a.offset, to_b), -dot(a.offset, to_c)))
    altitude = along(along(a.offset, to_b, nearest[0]), to_c, nearest[1])
    uphill = _solve(gram, rise)
    reach = sqrt(dot(altitude, altitude) / (1 - uphill[0] * rise[0] - uphill[1] * rise[1]))
    lam, mu = nearest[0] - reach * uphill[0], nearest[1] - reach * uphill[1]

    best, best_lam, best_mu = inf, 0.0, 0.0
    for _ in range(_NEWTON_STEPS + 1):
        if not min(lam, mu, 1 - lam - mu) > -_FAR_OUTSIDE:
            break
        foot = along(along(a.offset, to_b, lam), to_c, mu)
        length = norm(foot)
        mean_cost = (cost + a.cost) * unit / 2 + lam * cost_rise[0] + mu * cost_rise[1]
        sag = (lam * (1 - lam) * bend_b + mu * (1 - mu) * bend_c) / 2 - lam * mu * twist
        value = lam * rise[0] + mu * rise[1] - sag + length * mean_cost
        if not value <= best + _ROUNDING * length:
            break
        best, best_lam, best_mu = value, lam, mu

        grow_b, grow_c = dot(foot, to_b) / length, dot(foot, to_c) / length  # derivatives of the length
        slope = (
            rise[0] + bend_b * (lam - 0.5) + twist * mu + grow_b * mean_cost + length * cost_rise[0],
            rise[1] + bend_c * (mu - 0.5) + twist * lam + grow_c * mean_cost + length * cost_rise[1],
        )
        stiffness = mean_cost / length
        hessian = (
            bend_b + stiffness * (gram[0] - grow_b * grow_b) + 2 * grow_b * cost_rise[0],
            twist + stiffness * (gram[1] - grow_b * grow_c) + grow_b * cost_rise[1] + grow_c * cost_rise[0],
            bend_c + stiffness * (gram[2] - grow_c * grow_c) + 2 * grow_c * cost_rise[1],
        )
        step = _solve(hessian, slope)
        lam, mu = lam - step[0], mu - step[1]
    inside = min(best_lam, best_mu, 1 - best_lam - best_mu) > 0
    return (a.value + best / unit if inside else inf), best_lam, best_mu


@inline
def arrival(foot: Vector, cost: float, foot_cost: float, cost_gradient: Vector) -> Vector:
    """The gradient at x of a path from the foot: f̄ t + ½ L ∇f, rescaled to the length f(x)."""
    square = dot(foot, foot)
    turn = scaled(cost_gradient, square / (cost + foot_cost))
    # In a sliver, or across a jump, ∇f means nothing.
    direction = minus(turn, foot) if dot(turn, turn) < _SHARPEST_TURN**2 * square else scaled(foot, -1.0)
    return scaled(direction, cost / norm(direction) if square > 0 else 0.0)


@inline
def cost_gradient_in_triangle(a: Corner, b: Corner, cost: float) -> Vector:
    """The gradient of the linear cost in the triangle xab."""
    normal = cross(a.offset, b.offset)
    mixed = along(scaled(b.offset, a.cost - cost), a.offset, cost - b.cost)
    return cross(mixed, scaled(normal, 1 / dot(normal, normal)))


@inline
def cost_gradient_in_tetrahedron(a: Corner, b: Corner, c: Corner, cost: float) -> Vector:
    """The gradient of the linear cost in the tetrahedron xabc."""
    facing_a = cross(b.offset, c.offset)
    total = along(scaled(facing_a, a.cost - cost), cross(c.offset, a.offset), b.cost - cost)
    return scaled(along(total, cross(a.offset, b.offset), c.cost - cost), 1 / dot(a.offset, facing_a))


@inline
def _solve(matrix: tuple[float, float, float], right: tuple[float, float]) -> tuple[float, float]:
    """Solve with the symmetric matrix [[m0, m1], [m1, m2]]."""
    scale = 1 / (matrix[0] * matrix[2] - matrix[1] * matrix[1])
    return (
        (matrix[2] * right[0] - matrix[1] * right[1]) * scale,
        (matrix[0] * right[1] - matrix[1] * right[0]) * scale,
    )
