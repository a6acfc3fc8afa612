"""The local problem of fast marching, with the vertex x that is being updated at the origin.

    u(x) = the least u(y) + |y| (f(x) + f(y)) / 2 over the points y of a face opposite x.

The cost f is linear on the face. The depth u there is a *cone*: the distance to some apex, times the mean
cost, plus a constant. The values at the corners and the curvature κ of its fronts fix it. κ = 0 is a plane,
and κ < 0 converges on its apex. What the cone leaves of the second derivative along each edge is the
*rest* c, which takes off ½ λ(1 − λ) c.

The straight line to the apex is exact at constant cost, and otherwise starts Newton's method. Only lengths
and dot products enter, so the same formulas serve in the plane, on surfaces and in solids. Depths are
divided by the mean cost, so that nothing squares a cost, which may be as small as 1e-300.
"""

from math import inf, sqrt
from typing import NamedTuple

from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline

_NEWTON_STEPS = 3
_SMALL_GAIN = 5e-4  # Below this share of the step's length, Newton's parabola is trusted.
_FAR_OUTSIDE = 0.5  # Newton's method will not bring a start this far outside the face back into it.
_ROUNDING = 1e-11
_AT_APEX = 1e-10  # There a square root magnifies rounding. The corner or the seed at the apex serves instead.
_SHARPEST_TURN = 0.5

Triple = tuple[float, float, float]


class Corner(NamedTuple):
    """A vertex of the face, as seen from x."""

    vertex: Index
    offset: Vector
    value: float
    cost: float


class Step(NamedTuple):
    """The last piece of a path to x."""

    value: float  # inf if the best foot is not in the face
    foot: Vector
    foot_cost: float
    curvature: float  # of the front at x
    is_inside: bool  # False if the foot was held back at an edge of a triangle


@inline
def no_step() -> Step:
    return Step(inf, (0.0, 0.0, 0.0), 0.0, 0.0, False)


@inline
def over_edge(a: Corner, b: Corner, cost: float, unit: float, rise: float, kappa: float, rest: float) -> Step:
    """The best step from the edge ab, along which ``unit`` · u rises so, with κ at the mean of its ends."""
    edge = minus(b.offset, a.offset)
    span = dot(edge, edge)
    across = span - rise * rise
    share = toward_apex(a.offset, edge, rise, kappa)
    if not -_FAR_OUTSIDE < share < 1 + _FAR_OUTSIDE:
        return no_step()

    base_cost, cost_rise = (cost + a.cost) * unit / 2, (b.cost - a.cost) * unit / 2
    best, best_share, curvature = inf, 0.0, 0.0
    for _ in range(_NEWTON_STEPS):
        wanted, share = share, min(max(share, 0.0), 1.0)
        if best < inf and share == best_share:
            best_share = wanted
            break
        foot, mean_cost, both = (
            along(a.offset, edge, share),
            base_cost + share * cost_rise,
            share * (1 - share),
        )
        middle = 1 + kappa * rise * (share - 0.5)
        length, square = norm(foot), middle * middle - both * across * kappa * kappa
        if not square > _AT_APEX:
            break
        radius = sqrt(square)
        value = share * rise - both * (across * kappa / (middle + radius) + rest / 2) + length * mean_cost
        if not value < best:
            break
        best, best_share, curvature = value, share, kappa / (radius + kappa * length)
        if (cost_rise == 0) & (rest == 0):  # The straight line is the best.
            best_share = wanted
            break

        by_length, by_radius = 1 / length, 1 / radius
        uphill, growth = (rise + kappa * span * (share - 0.5)) * by_radius, dot(foot, edge) * by_length
        slope = uphill + rest * (share - 0.5) + growth * mean_cost + length * cost_rise
        stiffness = kappa * (span - uphill * uphill) * by_radius + rest + 2 * growth * cost_rise
        stiffness += (span - growth * growth) * by_length * mean_cost
        if not stiffness > 0:
            best_share = wanted
            break
        change = slope / stiffness
        share -= change
        if change * slope < 2 * _SMALL_GAIN * length:
            best, best_share = best - change * slope / 2, share
            break
    if not -_ROUNDING < best_share < 1 + _ROUNDING:
        return no_step()
    foot_cost = a.cost + best_share * (b.cost - a.cost)
    value = a.value + best * (cost / 2 + (a.cost + b.cost) / 4)
    return Step(value, along(a.offset, edge, best_share), foot_cost, curvature, True)


@inline
def toward_apex(offset: Vector, edge: Vector, rise: float, kappa: float) -> float:
    """The share of the edge at which the line from x to the apex crosses it; inf if x is past a focus."""
    span = dot(edge, edge)
    normal = cross(offset, edge)
    # How far x is from the edge's line, and κ times how far the apex is, each times the edge's length.
    height = sqrt(dot(normal, normal))
    depth = sqrt(max((span - rise * rise) * (1 - span * kappa * kappa / 4), 0.0))
    total = (depth + kappa * height) * span
    return ((kappa * span / 2 - rise) * height - dot(offset, edge) * depth) / total if total > 0 else inf


@inline
def over_triangle(
    a: Corner,
    b: Corner,
    c: Corner,
    cost: float,
    unit: float,
    rises: tuple[float, float],
    kappa: float,
    rests: Triple,
) -> Step:
    """As `over_edge`, with the rises from a to b and c, and the rests of ab, ac and bc."""
    to_b, to_c = minus(b.offset, a.offset), minus(c.offset, a.offset)
    gram = dot(to_b, to_b), dot(to_b, to_c), dot(to_c, to_c)
    at_a = 1 - kappa * (rises[0] + rises[1]) / 3  # κ times the distance from a to the apex
    downhill = _toward_apex_from_a(gram, rises, kappa, at_a)
    lam, mu = _crossing(a.offset, to_b, to_c, gram, downhill, kappa, at_a)

    base_cost = (cost + a.cost) * unit / 2
    cost_rise = (b.cost - a.cost) * unit / 2, (c.cost - a.cost) * unit / 2
    across = gram[0] - rises[0] ** 2, gram[1] - rises[0] * rises[1], gram[2] - rises[1] ** 2
    rest = rests[0], (rests[0] + rests[1] - rests[2]) / 2, rests[1]
    best, best_lam, best_mu, curvature, is_inside = inf, 0.0, 0.0, 0.0, True
    for _ in range(_NEWTON_STEPS):
        if not min(lam, mu, 1 - lam - mu) > -_FAR_OUTSIDE:
            break
        foot = along(along(a.offset, to_b, lam), to_c, mu)
        linear, bow = lam * rises[0] + mu * rises[1], _bow(across, lam, mu)
        middle, mean_cost = at_a + kappa * linear, base_cost + lam * cost_rise[0] + mu * cost_rise[1]
        length, square = norm(foot), middle * middle - bow * kappa * kappa
        if not square > _AT_APEX:
            break
        radius = sqrt(square)
        value = linear - bow * kappa / (middle + radius) - _bow(rest, lam, mu) / 2 + length * mean_cost
        if not value < best:
            break
        best, best_lam, best_mu, curvature = value, lam, mu, kappa / (radius + kappa * length)

        by_length, by_radius = 1 / length, 1 / radius
        up_b = (kappa * (gram[0] * lam + gram[1] * mu) - downhill[0]) * by_radius
        up_c = (kappa * (gram[1] * lam + gram[2] * mu) - downhill[1]) * by_radius
        grow_b, grow_c = dot(foot, to_b) * by_length, dot(foot, to_c) * by_length
        slope = (
            up_b + rest[0] * (lam - 0.5) + rest[1] * mu + grow_b * mean_cost + length * cost_rise[0],
            up_c + rest[2] * (mu - 0.5) + rest[1] * lam + grow_c * mean_cost + length * cost_rise[1],
        )
        of_cone, of_step = kappa * by_radius, mean_cost * by_length
        hessian = (
            rest[0]
            + of_cone * (gram[0] - up_b * up_b)
            + of_step * (gram[0] - grow_b * grow_b)
            + 2 * grow_b * cost_rise[0],
            rest[1]
            + of_cone * (gram[1] - up_b * up_c)
            + of_step * (gram[1] - grow_b * grow_c)
            + grow_b * cost_rise[1]
            + grow_c * cost_rise[0],
            rest[2]
            + of_cone * (gram[2] - up_c * up_c)
            + of_step * (gram[2] - grow_c * grow_c)
            + 2 * grow_c * cost_rise[1],
        )
        change = _solve(hessian, slope)
        gain = (change[0] * slope[0] + change[1] * slope[1]) / 2
        if not gain >= 0:
            break
        lam, mu = lam - change[0], mu - change[1]
        if gain < _SMALL_GAIN * length:
            best, best_lam, best_mu = best - gain, lam, mu
            # The two faces on an edge may each put the foot just beyond it.
            if min(lam, mu, 1 - lam - mu) < -_ROUNDING:
                loss, lam, mu = _back_to_edge(hessian, lam, mu)
                if 0 <= loss < _SMALL_GAIN * length:
                    # This errs on the high side: the edge itself will give the value.
                    best, best_lam, best_mu, is_inside = best + 2 * _SMALL_GAIN * length, lam, mu, False
            break
    if not min(best_lam, best_mu, 1 - best_lam - best_mu) > -_ROUNDING:
        return no_step()
    foot_cost = a.cost + best_lam * (b.cost - a.cost) + best_mu * (c.cost - a.cost)
    foot = along(along(a.offset, to_b, best_lam), to_c, best_mu)
    return Step(a.value + best / unit, foot, foot_cost, curvature, is_inside)


@inline
def first_guess_in_triangle(a: Corner, b: Corner, c: Corner, cost: float) -> Triple:
    """The shares of the corners at the foot of a plane front, moved into the triangle."""
    to_b, to_c = minus(b.offset, a.offset), minus(c.offset, a.offset)
    gram, unit = (
        (dot(to_b, to_b), dot(to_b, to_c), dot(to_c, to_c)),
        1 / (cost / 2 + (a.cost + b.cost + c.cost) / 6),
    )
    lam, mu = _crossing(
        a.offset, to_b, to_c, gram, ((a.value - b.value) * unit, (a.value - c.value) * unit), 0.0, 1.0
    )
    shares = max(1 - lam - mu, 0.0), max(lam, 0.0), max(mu, 0.0)
    total = shares[0] + shares[1] + shares[2]
    return scaled(shares, 1 / total) if total < inf else (1 / 3, 1 / 3, 1 / 3)


@inline
def _toward_apex_from_a(
    gram: Triple, rises: tuple[float, float], kappa: float, at_a: float
) -> tuple[float, float]:
    """κ times the way from a to the apex, dotted with the edges to b and c."""
    return (
        kappa * gram[0] / 2 - rises[0] * (at_a + kappa * rises[0] / 2),
        kappa * gram[2] / 2 - rises[1] * (at_a + kappa * rises[1] / 2),
    )


@inline
def _crossing(
    offset: Vector,
    to_b: Vector,
    to_c: Vector,
    gram: Triple,
    downhill: tuple[float, float],
    kappa: float,
    at_a: float,
) -> tuple[float, float]:
    """The shares of b and c at which the line from x to the apex crosses the face."""
    nearest, apex = _solve(gram, (-dot(offset, to_b), -dot(offset, to_c))), _solve(gram, downhill)
    height = norm(along(along(offset, to_b, nearest[0]), to_c, nearest[1]))
    depth = sqrt(max(at_a * at_a - apex[0] * downhill[0] - apex[1] * downhill[1], 0.0))
    total = depth + kappa * height
    scale = 1 / total if total > 0 else inf
    return (nearest[0] * depth + apex[0] * height) * scale, (nearest[1] * depth + apex[1] * height) * scale


@inline
def _back_to_edge(hessian: Triple, lam: float, mu: float) -> tuple[float, float, float]:
    """For a parabola whose least lies outside the triangle: the loss on the edge there, and the shares."""
    outside = min(lam, mu, 1 - lam - mu)
    inward = (1.0, 0.0) if outside == lam else (0.0, 1.0) if outside == mu else (-1.0, -1.0)
    way = _solve(hessian, inward)
    amount = -outside / (way[0] * inward[0] + way[1] * inward[1])
    return -outside * amount / 2, lam + amount * way[0], mu + amount * way[1]


@inline
def _bow(form: Triple, lam: float, mu: float) -> float:
    """How far a quadratic form lies below its linear interpolant in the triangle."""
    return lam * (1 - lam) * form[0] + mu * (1 - mu) * form[2] - 2 * lam * mu * form[1]


@inline
def passes_edge(a: Corner, b: Corner, cost: float, rays: tuple[Vector, Vector], margin: float) -> bool:
    """Whether the gradients at both ends point past x on one side, by more than this angle."""
    unit = 1 / cost
    margin += 2 * max(abs(a.cost * unit - 1), abs(b.cost * unit - 1))  # Rays turn where the cost varies.
    aa, ab, bb = dot(a.offset, a.offset), dot(a.offset, b.offset), dot(b.offset, b.offset)
    least, misses = margin * margin * (aa * bb - ab * ab), False
    on_a = dot(rays[0], a.offset) * unit, dot(rays[1], a.offset) * unit
    on_b = dot(rays[0], b.offset) * unit, dot(rays[1], b.offset) * unit
    for near, far, span in (on_a, on_b, aa), (on_b, on_a, bb):
        beside = min(far[0] * span - near[0] * ab, far[1] * span - near[1] * ab)
        misses |= beside * abs(beside) > least * span
    return misses


@inline
def passes_triangle(
    a: Corner, b: Corner, c: Corner, cost: float, rays: tuple[Vector, Vector, Vector], margin: float
) -> bool:
    """As `passes_edge`."""
    unit = 1 / cost
    margin += max(abs(a.cost * unit - 1), abs(b.cost * unit - 1), abs(c.cost * unit - 1))
    sides = cross(a.offset, b.offset), cross(b.offset, c.offset), cross(c.offset, a.offset)
    sign, misses = unit if dot(sides[0], c.offset) > 0 else -unit, False
    for side in sides:
        one, two, three = dot(rays[0], side) * sign, dot(rays[1], side) * sign, dot(rays[2], side) * sign
        least = margin * margin * dot(side, side)
        nearest = min(one, two, three)
        misses |= nearest * abs(nearest) > least
    return misses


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
