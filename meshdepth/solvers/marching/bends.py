"""Second order: the shape of the depth along an edge, from the gradients at its ends.

The slope at each end gives an estimate of the second derivative. For a cone whose apex is R from that end
it is K / R, where K is the square of the edge's extent across the rays. Depths are divided by the cell's
mean cost, which makes them lengths.
"""

from math import isnan, nan, sqrt
from typing import NamedTuple

from meshdepth.mesh.vectors import Vector, dot, minus, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.front import Front, gradient, position
from meshdepth.solvers.marching.signposts import BLIND, SHARP, cosine_toward
from meshdepth.solvers.marching.updates import Corner


class Scale(NamedTuple):
    """What the costs of a cell allow."""

    unit: float  # 1 / the mean cost of a step
    spread: float  # how much the cost varies, as a share
    trust: float  # in second order, from 0 to 1


class Edge(NamedTuple):
    """What is known of the depth along an edge from a to b."""

    span: float  # its length, squared
    rise: float
    across: float  # K
    from_a: float  # the second derivative as a sees it, but for the part that the cost explains; or nan
    from_b: float
    kappa: float  # of the one cone through both ends
    rest: float
    own_a: float  # the curvature of the front at a
    own_b: float
    is_chord: bool


@inline
def survey(front: Front, a: Corner, b: Corner, scale: Scale) -> Edge:
    start, end = front.status[a.vertex], front.status[b.vertex]
    way = minus(position(front.nodes[b.vertex]), position(front.nodes[a.vertex]))
    seen = minus(b.offset, a.offset)
    span, rise = dot(seen, seen), (b.value - a.value) * scale.unit
    across, drift = max(span - rise * rise, 0.0), rise * (b.cost - a.cost) * scale.unit
    from_a = 2 * (rise - _slope(front, a, b.vertex, way) * scale.unit) - drift
    from_b = -2 * (rise + _slope(front, b, a.vertex, scaled(way, -1.0)) * scale.unit) - drift

    if isnan(from_a) and isnan(from_b):
        from_a = -2 * sqrt(span) * a.cost * scale.unit * _chord_sine(front, a.vertex, b.vertex)
        from_b = -2 * sqrt(span) * b.cost * scale.unit * _chord_sine(front, b.vertex, a.vertex)
        is_chord = from_a < 0 and from_b < 0
        # This parabola passes through the top of the tent that the depth makes over a chord.
        return Edge(
            span, rise, across, from_a, from_b, 0.0, from_a + from_b if is_chord else 0.0, 0.0, 0.0, is_chord
        )

    bend = _estimate(from_a, from_b, rise, across)
    # At constant cost no front is more curved than the one from its latest possible apex.
    radius = ((a.value + b.value) / 2 - max(start.apex, end.apex)) * scale.unit
    leeway = 2 * scale.spread * sqrt(span) if scale.spread > 0 else 0.0
    if bend * radius > across:
        bend = min(bend, across / radius + leeway)
    kappa, rest = bend / across, drift
    if not kappa * kappa * span < 4:  # No apex is nearer than the edge itself.
        kappa = (2 if bend > 0 else -2 if bend < 0 else 0) / sqrt(span)
        rest += min(max(bend - kappa * across, -leeway), leeway)
    return Edge(
        span,
        rise,
        across,
        from_a,
        from_b,
        scale.trust * kappa,
        scale.trust * rest,
        start.curvature,
        end.curvature,
        False,
    )


@inline
def mismatch(edge: Edge) -> float:
    """How far the two ends are from lying on one cone: a measure of the scheme's error."""
    gap = edge.from_a - edge.from_b - (edge.from_a + edge.from_b) * edge.kappa * edge.rise / 2
    return 0.0 if isnan(gap) else abs(gap)


@inline
def is_ridge(front: Front, edge: Edge) -> bool:
    """Whether two fronts meet on the edge: each end's own cone passes well above the other end."""
    below_a, below_b = _gaps(edge)
    return below_a < 0 and below_b < 0 and (below_a + below_b) ** 2 > front.knobs[1] ** 2 * edge.span


@inline
def is_shadow(front: Front, edge: Edge) -> bool:
    """Whether the own cones of the two ends touch on the edge, as at the border of a corner's shadow.

    Parabolas that touch at the share t have the gaps D (1 − t)² and −D t², where D is their difference.
    """
    gap_a, gap_b = _gaps(edge)
    difference = edge.across * (edge.own_b - edge.own_a)
    if not (gap_a * gap_b < 0 and gap_a * difference > 0 and difference * difference > 1e-12 * edge.span):
        return False
    return abs(sqrt(gap_a / difference) + sqrt(-gap_b / difference) - 1) < front.knobs[2]


@inline
def own_rise(span: float, rise: float, estimate: float, curvature: float) -> float:
    """The rise along an edge of the cone of its first end, which has this estimate and curvature."""
    slope = rise - estimate / 2
    square = max(1 + curvature * (2 * slope + curvature * span), 0.0)
    return rise if isnan(estimate) else (2 * slope + curvature * span) / (1 + sqrt(square))


@inline
def scale_of(mean_cost: float, least_cost: float, greatest_cost: float, is_second_order: bool) -> Scale:
    """Trust is full while the cost varies less than twofold in a cell, and gone at fourfold."""
    unit, trust = 1 / mean_cost, 1.0 if is_second_order else 0.0
    if not 2 * least_cost > greatest_cost:
        trust *= 4 * least_cost / greatest_cost - 1 if 4 * least_cost > greatest_cost else 0.0
    return Scale(unit, (greatest_cost - least_cost) * unit, trust)


@inline
def _slope(front: Front, corner: Corner, neighbor: Index, way: Vector) -> float:
    """The derivative of the depth at a corner along its edge to a neighbor, or nan."""
    kind = front.status[corner.vertex].kind
    if kind & (SHARP | BLIND) == 0:
        return dot(gradient(front.nodes[corner.vertex]), way)
    if kind & BLIND:
        return nan
    return corner.cost * sqrt(dot(way, way)) * cosine_toward(front.signposts, corner.vertex, neighbor)


@inline
def _estimate(from_a: float, from_b: float, rise: float, across: float) -> float:
    """K / R at the middle of the edge."""
    if isnan(from_a) or isnan(from_b):
        known, rise = (from_b, -rise) if isnan(from_a) else (from_a, rise)
        # One gradient alone is not trusted to show a dip below both ends.
        known = min(known, 2 * abs(rise))
        return known / max(1 + known * rise / (2 * across), 0.5) if across > 0 else known
    # The harmonic mean is the mean of the two R. It also keeps folds from ringing.
    return 2 * from_a * from_b / (from_a + from_b) if from_a * from_b > 0 else 0.0


@inline
def _gaps(edge: Edge) -> tuple[float, float]:
    """For each end: positive if the other lies above this end's own cone, negative if below."""
    return edge.from_a - edge.across * edge.own_a, edge.from_b - edge.across * edge.own_b


@inline
def _chord_sine(front: Front, a: Index, b: Index) -> float:
    key, low, high = a << 32 | b, 0, len(front.chords) - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if front.chords[middle] < key else (low, middle)
    return front.chord_sines[low] if front.chords[low] == key else nan
