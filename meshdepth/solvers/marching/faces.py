"""Update a vertex x from one face opposite it: a corner, an edge or a triangle.

``tensors`` is None unless a metric varies, and then its code is not compiled.
"""

from math import sqrt

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.mesh.vectors import dot, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.bends import (
    Edge,
    Scale,
    doubt_of,
    error_of,
    is_ridge,
    is_shadow,
    may_dip,
    one_cone,
    own_cone,
    scale_of,
    survey,
)
from meshdepth.solvers.marching.front import (
    KNOWS_WALL,
    Front,
    Past,
    Target,
    Visit,
    gradient,
    has_settled,
    improves,
    label,
    position,
    store,
    withdraw,
)
from meshdepth.solvers.marching.signposts import BLIND, SHARP
from meshdepth.solvers.marching.stars import is_obtuse
from meshdepth.solvers.marching.updates import (
    Corner,
    Step,
    arrival,
    cost_gradient_in_tetrahedron,
    cost_gradient_in_triangle,
    first_guess_in_triangle,
    no_step,
    over_edge,
    over_triangle,
    passes_edge,
    passes_triangle,
    toward_apex,
)
from meshdepth.solvers.marching.whitening import unwhitened, whitened, whitened_gradient

# How much longer a value waits in the heap while a better face may come, in costs of its last step.
_CORNER_DELAY, _EDGE_DELAY = 1.5, 0.7
# In radians: by how much a ray clearly misses, and two fronts differ. A solid's smooth fronts turn more.
_CLEAR_MISS, _MISS_IN_METRIC, _RIDGE, _RIDGE_IN_SOLID = 0.02, 0.1, 0.15, 0.9
# An edge's length times the curvature: of a plane up to rounding, and of a front whose apex may be close by.
_STRAIGHT, TIGHT = 1e-9, 0.1


@inline
def try_corner(front: Front, tensors: Floats | None, visit: Visit, x: Target, a: Corner, waits: bool) -> None:
    """Update x along its edge to a. If it ``waits``, a face may yet come and do better."""
    face, cost = label(a), x.cost
    if tensors is not None:
        frame, cost, a, _, _ = whitened(tensors, x, a, a, a, (1.0, 0.0, 0.0))
    length = norm(a.offset)
    price = length * (cost + a.cost) / 2
    if improves(front, visit, x.vertex, a.value + price, face, 0.0, False):
        start, behind = front.nodes[a.vertex], front.status[a.vertex]
        per_length = 1 / length if length > 0 else 0.0
        slope = scaled(a.offset, -cost * per_length)
        if tensors is not None:
            slope = unwhitened(frame, slope)
        way = minus(position(front.nodes[x.vertex]), position(start))
        goes_on = dot(gradient(start), way) > (1 - 1e-12) * a.cost * length  # along the ray through a
        fans_out = behind.apex >= a.value and not goes_on
        curvature = per_length if fans_out else behind.curvature / max(1 + behind.curvature * length, 0.5)
        delay = _CORNER_DELAY * price if waits and not goes_on and a.value > front.floor else 0.0
        past = Past(curvature, behind.apex, np.float64(behind.doubt))
        store(front, x.vertex, a.value + price, slope, past, goes_on, delay)


@inline
def try_edge(
    front: Front,
    tensors: Floats | None,
    visit: Visit,
    x: Target,
    a: Corner,
    b: Corner,
    hidden: float,
    encloses: bool,
) -> None:
    """Update x from the edge ab, of which a share next to a may be hidden. In a solid it encloses nothing."""
    face, cost, near, far, margin = label(a) + label(b), x.cost, a, b, _CLEAR_MISS
    rays = gradient(front.nodes[a.vertex]), gradient(front.nodes[b.vertex])
    if tensors is not None:
        frame, cost, near, far, _ = whitened(tensors, x, a, b, b, (0.5, 0.5, 0.0))
        rays, margin = (whitened_gradient(frame, rays[0]), whitened_gradient(frame, rays[1])), _MISS_IN_METRIC
    if passes_edge(near, far, cost, rays, margin) & _has_rays(front, a, b, b):
        withdraw(front, visit, x.vertex, face)
        return
    if tensors is not None:
        rise = (b.value - a.value) / (cost / 2 + (near.cost + far.cost) / 4)
        share = min(max(toward_apex(near.offset, minus(far.offset, near.offset), rise, 0.0), 0.0), 1.0)
        frame, cost, a, b, _ = whitened(tensors, x, a, b, b, (1 - share, share, 0.0))

    scale = _scale(front, x.vertex, cost, cost / 2 + (a.cost + b.cost) / 4, a, b, b)
    edge = survey(front, a, b, scale)
    step = _across_edge(a, b, cost, scale, edge, encloses)
    is_hidden = hidden > 0 and dot(minus(step.foot, a.offset), minus(b.offset, a.offset)) < hidden * edge.span
    if step.value == np.inf or is_hidden:
        withdraw(front, visit, x.vertex, face)
        return

    value = max(step.value, front.floor)
    # Only a convex front can reach x before both ends of an acute edge. A strip stands in for an obtuse one.
    bow = edge.kappa * abs(edge.kappa) * edge.span
    is_split = encloses and not front.status[x.vertex].reopens and not bow > TIGHT**2
    if is_split if is_obtuse(a.offset, b.offset) else not bow > _STRAIGHT**2:
        value = _raised(value, max(a.value, b.value))
    elif not may_dip(edge):
        value = max(value, min(a.value, b.value))
    if improves(front, visit, x.vertex, value, face, error_of(edge) * scale.mean, encloses):
        slope = arrival(step.foot, cost, step.foot_cost, cost_gradient_in_triangle(a, b, cost))
        if tensors is not None:
            slope = unwhitened(frame, slope)
        waits = not (encloses or max(a.value, b.value) == front.floor)
        delay = _EDGE_DELAY * norm(step.foot) * cost if waits else 0.0
        doubt = 0.0 if max(a.value, b.value) == front.floor and not edge.is_chord else doubt_of(edge, scale)
        store(front, x.vertex, value, slope, _past(front, step, cost, scale, doubt, a, b, b), encloses, delay)


@inline
def try_triangle(
    front: Front, tensors: Floats | None, visit: Visit, x: Target, a: Corner, b: Corner, c: Corner
) -> None:
    """Update x from the triangle abc."""
    face, cost, margin = label(a) + label(b) + label(c), x.cost, _CLEAR_MISS
    one, two, three = a, b, c
    rays = gradient(front.nodes[a.vertex]), gradient(front.nodes[b.vertex]), gradient(front.nodes[c.vertex])
    if tensors is not None:
        frame, cost, one, two, three = whitened(tensors, x, a, b, c, (1 / 3, 1 / 3, 1 / 3))
        rays = (
            whitened_gradient(frame, rays[0]),
            whitened_gradient(frame, rays[1]),
            whitened_gradient(frame, rays[2]),
        )
        margin = _MISS_IN_METRIC
    if passes_triangle(one, two, three, cost, rays, margin) & _has_rays(front, a, b, c):
        withdraw(front, visit, x.vertex, face)
        return
    if tensors is not None:
        frame, cost, a, b, c = whitened(tensors, x, a, b, c, first_guess_in_triangle(one, two, three, cost))

    scale = _scale(front, x.vertex, cost, cost / 2 + (a.cost + b.cost + c.cost) / 6, a, b, c)
    if scale.spread == 0 and front.status[x.vertex].kind & KNOWS_WALL:
        return
    ab, ac, bc = survey(front, a, b, scale), survey(front, a, c, scale), survey(front, b, c, scale)
    step = _across_triangle(a, b, c, cost, scale, ab, ac, bc)

    value, error = max(step.value, front.floor), max(error_of(ab), error_of(ac), error_of(bc))
    if front.status[x.vertex].kind & KNOWS_WALL and max(a.value, b.value, c.value) == front.floor:
        # A face with its corners on the boundary is not on it, if it is nearer than the nearest facet.
        straight = front.nodes[x.vertex].value - front.floor
        value = np.inf if norm(step.foot) * cost * (1 + 2 * scale.spread) < straight else value
    if not (may_dip(ab) or may_dip(ac) or may_dip(bc)):
        value = max(value, min(a.value, b.value, c.value))
    if value < np.inf and not max(ab.kappa, ac.kappa, bc.kappa) * sqrt(ab.span) > _STRAIGHT:
        value = _raised(value, _causal_floor(a, b, c))
    if improves(front, visit, x.vertex, value, face, error * scale.mean, step.is_inside):
        slope = arrival(step.foot, cost, step.foot_cost, cost_gradient_in_tetrahedron(a, b, c, cost))
        if tensors is not None:
            slope = unwhitened(frame, slope)
        doubt = max(doubt_of(ab, scale), doubt_of(ac, scale), doubt_of(bc, scale))
        past = _past(front, step, cost, scale, doubt, a, b, c)
        waits = not (step.is_inside or max(a.value, b.value, c.value) == front.floor)
        delay = _EDGE_DELAY * norm(step.foot) * cost if waits else 0.0
        # Where the cost is rough, a path along an edge may be better still.
        store(front, x.vertex, value, slope, past, step.is_inside and scale.trust == 1, delay)


@inline
def _across_edge(a: Corner, b: Corner, cost: float, scale: Scale, edge: Edge, may_split: bool) -> Step:
    """Usually one cone serves the whole edge. Where two fronts meet on it, each end continues its own."""
    first, last, is_own = 0, 0, False  # the ends to start from
    if may_split and (edge.is_chord or (scale.trust == 1 and is_ridge(edge, _RIDGE + 2 * scale.spread))):
        last, is_own = 1, True
    elif may_split and scale.trust == 1 and scale.spread == 0 and is_shadow(edge):
        # The flatter front holds on its own side of the line through both apexes.
        way, (rise_a, own_a), (rise_b, own_b) = (
            minus(b.offset, a.offset),
            own_cone(edge, False),
            own_cone(edge, True),
        )
        shares = toward_apex(a.offset, way, rise_a, own_a / (1 + own_a * rise_a / 2))
        shares += toward_apex(b.offset, scaled(way, -1.0), rise_b, own_b / (1 + own_b * rise_b / 2))
        first = last = 1 if (shares < 1) == (own_b < own_a) else 0
        is_own = True
    best, rise, kappa, rest = no_step(), edge.rise, edge.kappa, edge.rest
    for from_b in range(first, last + 1):
        if is_own:
            rise, own = own_cone(edge, from_b == 1)
            kappa, rest = own / (1 + own * rise / 2), 0.0
        step = over_edge(b if from_b else a, a if from_b else b, cost, scale.unit, rise, kappa, rest)
        best = step if step.value < best.value else best
    return best


@inline
def _across_triangle(
    a: Corner, b: Corner, c: Corner, cost: float, scale: Scale, ab: Edge, ac: Edge, bc: Edge
) -> Step:
    """As `_across_edge`. The boundary has no cone of its own, so a face with a chord keeps its parabolas."""
    ridge = is_ridge(ab, _RIDGE_IN_SOLID) | is_ridge(ac, _RIDGE_IN_SOLID) | is_ridge(bc, _RIDGE_IN_SOLID)
    ridge &= (scale.trust == 1) & (not (ab.is_chord | ac.is_chord | bc.is_chord))
    best, rises, (kappa, rests) = no_step(), (ab.rise, ac.rise), one_cone(ab, ac, bc)
    for corner in range(3 if ridge else 1):
        if ridge:
            to_next, to_last = (ab, ac) if corner == 0 else (bc, ab) if corner == 1 else (ac, bc)
            (rise_b, own), (rise_c, _) = own_cone(to_next, corner == 2), own_cone(to_last, corner > 0)
            # A point of the boundary gives nan, and so no step.
            rises = (
                np.maximum(rise_b, (b.value - a.value) * scale.unit),
                np.maximum(rise_c, (c.value - a.value) * scale.unit),
            )
            kappa, rests = own / (1 + own * (rises[0] + rises[1]) / 3), (0.0, 0.0, 0.0)
        step = over_triangle(a, b, c, cost, scale.unit, rises, kappa, rests)
        best, a, b, c = step if step.value < best.value else best, b, c, a
    return best


@inline
def _raised(value: float, floor: float) -> float:
    """The value, or the floor; but two values under one floor keep their order in the heap."""
    return max(value, floor + 1e-6 * (value - floor)) if value < floor else value


@inline
def _causal_floor(a: Corner, b: Corner, c: Corner) -> float:
    """Before x, a front that is not convex passes each corner that is acute to both of the others."""
    ab, ac, bc = is_obtuse(a.offset, b.offset), is_obtuse(a.offset, c.offset), is_obtuse(b.offset, c.offset)
    return max(
        min(a.value, b.value, c.value),
        0.0 if ab or ac else a.value,
        0.0 if ab or bc else b.value,
        0.0 if ac or bc else c.value,
    )


@inline
def _has_rays(front: Front, a: Corner, b: Corner, c: Corner) -> bool:
    """Whether the gradients at these corners tell which way the paths through their face run."""
    one, two, three = front.status[a.vertex], front.status[b.vertex], front.status[c.vertex]
    is_plain = (one.kind | two.kind | three.kind) & (SHARP | BLIND) == 0
    return is_plain & one.enclosed & two.enclosed & three.enclosed & (front.order == 2)


@inline
def _scale(front: Front, x: Index, cost: float, mean_cost: float, a: Corner, b: Corner, c: Corner) -> Scale:
    least, greatest = min(cost, a.cost, b.cost, c.cost), max(cost, a.cost, b.cost, c.cost)
    return scale_of(mean_cost, least, greatest, front.order == 2 and has_settled(front.status[x]))


@inline
def _past(
    front: Front, step: Step, cost: float, scale: Scale, doubt: float, a: Corner, b: Corner, c: Corner
) -> Past:
    one, two, three = front.status[a.vertex], front.status[b.vertex], front.status[c.vertex]
    apex = max(one.apex, two.apex, three.apex)
    if scale.spread > 0 and step.curvature * (step.value - apex) > cost:
        apex = step.value - cost / step.curvature  # A cost that varies has spread the front, as a lens does.
    return Past(step.curvature, apex, max(doubt, one.doubt, two.doubt, three.doubt))
