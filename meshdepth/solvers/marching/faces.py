"""Update a vertex x from one face opposite it: a corner, an edge or a triangle.

Usually one cone serves the whole face. Where two fronts meet on it, each corner continues its own.
``tensors`` is None unless a metric varies, and then its code is not compiled.
"""

import numpy as np

from meshdepth.arrays import Floats
from meshdepth.mesh.vectors import cross, dot, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.bends import (
    Edge,
    Scale,
    is_ridge,
    is_shadow,
    mismatch,
    own_rise,
    scale_of,
    survey,
)
from meshdepth.solvers.marching.front import Front, Target, Visit, gradient, improves, label, position, store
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
    toward_apex,
)
from meshdepth.solvers.marching.whitening import unwhitened, whitened

_MANY_POPS = 10


@inline
def try_corner(front: Front, tensors: Floats | None, visit: Visit, x: Target, a: Corner) -> None:
    """Update x along its edge to a."""
    face, cost = label(a), x.cost
    if tensors is not None:
        frame, cost, a, _, _ = whitened(tensors, x, a, a, a, (1.0, 0.0, 0.0))
    length = norm(a.offset)
    price = length * (cost + a.cost) / 2
    if improves(front, visit, x.vertex, a.value + price, face, 0.0):
        start, behind = front.nodes[a.vertex], front.status[a.vertex]
        slope = scaled(a.offset, -cost / length if length > 0 else 0.0)
        if tensors is not None:
            slope = unwhitened(frame, slope)
        way = minus(position(front.nodes[x.vertex]), position(start))
        goes_on = dot(gradient(start), way) > (1 - 1e-12) * a.cost * length  # along the ray through a
        curvature, delay = behind.curvature / max(1 + behind.curvature * length, 0.5), front.knobs[0] * price
        if goes_on:
            delay = 0.0
        elif behind.apex >= a.value:
            curvature = 1 / length
        store(front, x.vertex, a.value + price, slope, curvature, behind.apex, delay)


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
    """Update x from the edge ab, of which a share next to a may be hidden."""
    face, cost = label(a) + label(b), x.cost
    if tensors is not None:
        _, cost, near, far, _ = whitened(tensors, x, a, b, b, (0.5, 0.5, 0.0))
        rise = (b.value - a.value) / (cost / 2 + (near.cost + far.cost) / 4)
        share = min(max(toward_apex(near.offset, minus(far.offset, near.offset), rise, 0.0), 0.0), 1.0)
        frame, cost, a, b, _ = whitened(tensors, x, a, b, b, (1 - share, share, 0.0))
    scale = _scale(front, x.vertex, cost, cost / 2 + (a.cost + b.cost) / 4, a, b, b)
    edge = survey(front, a, b, scale)
    step = _across_edge(front, a, b, cost, scale, edge)
    way, value = minus(b.offset, a.offset), max(step.value, front.floor)
    if hidden > 0 and dot(minus(step.foot, a.offset), way) < hidden * edge.span:
        value = np.inf
    if improves(front, visit, x.vertex, value, face, _negligible(front, x.vertex, mismatch(edge), scale)):
        slope = arrival(step.foot, cost, step.foot_cost, cost_gradient_in_triangle(a, b, cost))
        if tensors is not None:
            slope = unwhitened(frame, slope)
        delay = 0.0 if encloses else front.knobs[4] * norm(step.foot) * cost
        store(front, x.vertex, value, slope, step.curvature, _apex(front, step, cost, scale, a, b, b), delay)


@inline
def try_triangle(
    front: Front, tensors: Floats | None, visit: Visit, x: Target, a: Corner, b: Corner, c: Corner
) -> None:
    """Update x from the triangle abc."""
    face, cost = label(a) + label(b) + label(c), x.cost
    if front.status[x.vertex].knows_wall and max(a.value, b.value, c.value) == front.floor:
        return
    if tensors is not None:
        _, cost, one, two, three = whitened(tensors, x, a, b, c, (1 / 3, 1 / 3, 1 / 3))
        shares = first_guess_in_triangle(one, two, three, cost)
        frame, cost, a, b, c = whitened(tensors, x, a, b, c, shares)
    elif visit.first and _passes_by(front, cost, a, b, c):
        return
    scale = _scale(front, x.vertex, cost, cost / 2 + (a.cost + b.cost + c.cost) / 6, a, b, c)
    ab, bc, ca = survey(front, a, b, scale), survey(front, b, c, scale), survey(front, c, a, scale)
    step = _across_triangle(front, a, b, c, cost, scale, ab, bc, ca)
    value, error = max(step.value, front.floor), max(mismatch(ab), mismatch(bc), mismatch(ca))
    if improves(front, visit, x.vertex, value, face, _negligible(front, x.vertex, error, scale)):
        slope = arrival(step.foot, cost, step.foot_cost, cost_gradient_in_tetrahedron(a, b, c, cost))
        if tensors is not None:
            slope = unwhitened(frame, slope)
        store(front, x.vertex, value, slope, step.curvature, _apex(front, step, cost, scale, a, b, c), 0.0)


@inline
def _across_edge(front: Front, a: Corner, b: Corner, cost: float, scale: Scale, edge: Edge) -> Step:
    ridge = edge.is_chord or (scale.trust == 1 and is_ridge(front, edge))
    shadow = scale.trust == 1 and scale.spread == 0 and is_shadow(front, edge)
    best, rise, kappa, rest = no_step(), edge.rise, edge.kappa, edge.rest
    for from_b in range(2 if ridge or shadow else 1):
        if ridge or shadow:
            own, estimate = (edge.own_b, edge.from_b) if from_b else (edge.own_a, edge.from_a)
            rise = own_rise(edge.span, -edge.rise if from_b else edge.rise, estimate, own)
            kappa, rest = own / (1 + own * rise / 2), 0.0
        step = over_edge(a, b, cost, scale.unit, rise, kappa, rest)
        is_better = step.value < best.value
        if shadow and max(step.value, best.value) < np.inf:
            # The flatter front holds on its own side of the line through both apexes.
            is_lit = dot(minus(step.foot, best.foot), minus(a.offset, b.offset)) > 0
            is_better = is_lit == (edge.own_b < edge.own_a)
        best, a, b = step if is_better else best, b, a
    return best


@inline
def _across_triangle(
    front: Front, a: Corner, b: Corner, c: Corner, cost: float, scale: Scale, ab: Edge, bc: Edge, ca: Edge
) -> Step:
    # One cone for the three edges. Each keeps as its rest what that leaves of its own bend.
    bends = ab.kappa * ab.across, ca.kappa * ca.across, bc.kappa * bc.across
    weights = (
        ab.across + bends[0] * (bc.rise - ca.rise) / 6,
        ca.across + bends[1] * (ab.rise - bc.rise) / 6,
        bc.across + bends[2] * (ca.rise - ab.rise) / 6,
    )
    total = weights[0] + weights[1] + weights[2]
    kappa = (bends[0] + bends[1] + bends[2]) / total if total > 0 else 0.0
    rests = (
        ab.rest + bends[0] - kappa * weights[0],
        ca.rest + bends[1] - kappa * weights[1],
        bc.rest + bends[2] - kappa * weights[2],
    )
    ridge = scale.trust == 1 and not (ab.is_chord or bc.is_chord or ca.is_chord)
    ridge = ridge and (is_ridge(front, ab) or is_ridge(front, bc) or is_ridge(front, ca))
    best, rises = no_step(), (ab.rise, -ca.rise)
    for _ in range(3 if ridge else 1):
        if ridge:
            own = ab.own_a
            rises = own_rise(ab.span, ab.rise, ab.from_a, own), own_rise(ca.span, -ca.rise, ca.from_b, own)
            rises = max(rises[0], ab.rise), max(rises[1], -ca.rise)
            kappa, rests = own / (1 + own * (rises[0] + rises[1]) / 3), (0.0, 0.0, 0.0)
        if not (ridge and np.isnan(ab.from_a)):
            step = over_triangle(a, b, c, cost, scale.unit, rises, kappa, rests)
            best = step if step.value < best.value else best
        a, b, c, ab, bc, ca = b, c, a, bc, ca, ab
    return best


@inline
def _passes_by(front: Front, cost: float, a: Corner, b: Corner, c: Corner) -> bool:
    """Whether the rays through all three corners clearly miss x, on one side."""
    unit, nodes = 1 / cost, front.nodes
    margin = 0.02 + 2 * max(abs(a.cost * unit - 1), abs(b.cost * unit - 1), abs(c.cost * unit - 1))
    rays = gradient(nodes[a.vertex]), gradient(nodes[b.vertex]), gradient(nodes[c.vertex])
    sides = cross(a.offset, b.offset), cross(b.offset, c.offset), cross(c.offset, a.offset)
    sign, misses = unit if dot(sides[0], c.offset) > 0 else -unit, False
    for side in sides:
        one, two, three = dot(rays[0], side) * sign, dot(rays[1], side) * sign, dot(rays[2], side) * sign
        least = min(one, two, three)
        misses |= (one > 0) & (two > 0) & (three > 0) & (least * least > margin * margin * dot(side, side))
    return misses and front.order == 2


@inline
def _scale(front: Front, x: Index, cost: float, mean_cost: float, a: Corner, b: Corner, c: Corner) -> Scale:
    least, greatest = min(cost, a.cost, b.cost, c.cost), max(cost, a.cost, b.cost, c.cost)
    return scale_of(mean_cost, least, greatest, front.order == 2 and not front.status[x].first_order)


@inline
def _apex(front: Front, step: Step, cost: float, scale: Scale, a: Corner, b: Corner, c: Corner) -> float:
    """The latest apex behind a face. A cost that varies can spread a front as a lens does."""
    apex = max(front.status[a.vertex].apex, front.status[b.vertex].apex, front.status[c.vertex].apex)
    return max(apex, step.value - cost / step.curvature) if scale.spread > 0 and step.curvature > 0 else apex


@inline
def _negligible(front: Front, x: Index, error: float, scale: Scale) -> float:
    # First order wants this only to cut short a long run of re-insertions.
    return (
        front.knobs[3] * error / scale.unit if scale.trust > 0 or front.status[x].pops >= _MANY_POPS else 0.0
    )
