"""Second order: the shape of the depth along an edge, from the gradients at its ends.

The slope at each end gives an estimate of the second derivative. For a cone whose apex is R from that end
it is K / R, where K is the square of the edge's extent across the rays. Depths are divided by the cell's
mean cost, which makes them lengths.
"""

from math import copysign, isnan, nan, sqrt
from typing import NamedTuple

from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, norm, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.front import Front, gradient, position
from meshdepth.solvers.marching.signposts import BLIND, SHARP, cosine_toward
from meshdepth.solvers.marching.updates import Corner, Triple

_SHARPEST = 2 - 1e-6  # κ times the length of an edge whose apex is just behind it
_TOUCHING = 0.05


class Scale(NamedTuple):
    """What the costs of a cell allow."""

    mean: float  # the mean cost of a step
    unit: float  # 1 / mean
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
    mismatch: float  # how far the two ends are from lying on it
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
        rest = from_a + from_b if is_chord else 0.0
        return Edge(span, rise, across, from_a, from_b, 0.0, rest, 0.0, 0.0, 0.0, is_chord)

    bend = _estimate(from_a, from_b, rise, across)
    if from_a * from_b > 0 and max(abs(from_a), abs(from_b)) > 2 * min(abs(from_a), abs(from_b)):
        # Close to one end, as among slivers, the slope must stay that end's, or its error doubles each step.
        margin = min(norm(cross(a.offset, seen)) / span, 0.5)
        share = min(max(-dot(a.offset, seen) / span, margin), 1 - margin)
        most = min(
            abs(_at_middle(from_a, rise, across)) / (1 - share),
            abs(_at_middle(from_b, -rise, across)) / share,
        )
        bend = min(max(bend, -most), most)
    # At constant cost no front is more curved than the one from its latest possible apex.
    radius = ((a.value + b.value) / 2 - max(start.apex, end.apex)) * scale.unit
    leeway = 2 * scale.spread * sqrt(span) if scale.spread > 0 else 0.0
    if (bend - leeway) * radius > across and radius > 0:
        bend = across / radius + leeway
    kappa, rest = bend / across, drift
    if not kappa * kappa * span < 4:  # No apex is nearer than the edge itself.
        kappa = copysign(_SHARPEST, bend) / sqrt(span) if bend * bend > 1e-24 * span else 0.0
        rest += min(max(bend - kappa * across, -leeway), leeway)
    mismatch = abs(from_a - from_b - (from_a + from_b) * kappa * rise / 2)
    kappa, rest, mismatch = scale.trust * kappa, scale.trust * rest, 0.0 if isnan(mismatch) else mismatch
    return Edge(
        span, rise, across, from_a, from_b, kappa, rest, mismatch, start.curvature, end.curvature, False
    )


@inline
def one_cone(ab: Edge, ac: Edge, bc: Edge) -> tuple[float, Triple]:
    """The κ of a triangle, and the rests of its edges: what that cone leaves of their bends."""
    bends = ab.kappa * ab.across, ac.kappa * ac.across, bc.kappa * bc.across
    # Each edge's κ holds at the mean of its ends, and the triangle's at the mean of its corners.
    weights = (
        ab.across + bends[0] * (ac.rise + bc.rise) / 6,
        ac.across + bends[1] * (ab.rise - bc.rise) / 6,
        bc.across - bends[2] * (ab.rise + ac.rise) / 6,
    )
    total = weights[0] + weights[1] + weights[2]
    kappa = (bends[0] + bends[1] + bends[2]) / total if total > 0 else 0.0
    return kappa, along(along((ab.rest, ac.rest, bc.rest), bends, 1.0), weights, -kappa)


@inline
def is_ridge(edge: Edge, least_turn: float) -> bool:
    """Whether two fronts meet on the edge: each end's own cone passes well above the other end."""
    gap_a, gap_b = _gaps(edge)
    return (gap_a < 0) & (gap_b < 0) & ((gap_a + gap_b) ** 2 > least_turn**2 * edge.span)


@inline
def is_shadow(edge: Edge) -> bool:
    """Whether the apex of one end's cone lies on the other end's, as at the border of a corner's shadow."""
    gap_a, gap_b = _gaps(edge)
    flat, round_, slope_flat, slope_round = (
        edge.own_a,
        edge.own_b,
        edge.rise - edge.from_a / 2,
        edge.rise + edge.from_b / 2,
    )
    rise, least_gap = edge.rise, min(gap_a, -gap_b)
    if flat > round_:
        flat, round_, slope_flat, slope_round = round_, flat, -slope_round, -slope_flat
        rise, least_gap = -rise, min(gap_b, -gap_a)
    if not (least_gap > 0 and least_gap * least_gap > 1e-20 * edge.span and flat > -1e-3 * round_):
        return False
    # The way from the flatter end to the apex, along the edge and across it, in lengths of the edge.
    radius = 1 / (round_ * edge.span)
    along_edge, behind = 1 - radius * slope_round, radius * sqrt(max(edge.span - slope_round**2, 0.0))
    growth = 2 * (slope_flat * along_edge - sqrt(max(edge.span - slope_flat**2, 0.0)) * behind)
    growth += flat * edge.span * (along_edge**2 + behind**2)
    return abs(_cone_rise(flat, growth) - (rise - 1 / round_)) < _TOUCHING * least_gap


@inline
def own_cone(edge: Edge, from_b: bool) -> tuple[float, float]:
    """The rise of one end's own cone along the edge from there, and its curvature at that end."""
    own, slope = (
        (edge.own_b, -edge.rise - edge.from_b / 2) if from_b else (edge.own_a, edge.rise - edge.from_a / 2)
    )
    rise = _cone_rise(own, 2 * slope + own * edge.span)
    return rise, own


@inline
def scale_of(mean_cost: float, least_cost: float, greatest_cost: float, is_second_order: bool) -> Scale:
    """Trust is full while the cost varies less than twofold in a cell, and gone at fourfold."""
    unit, trust = 1 / mean_cost, 1.0 if is_second_order else 0.0
    if not 2 * least_cost > greatest_cost:
        trust *= 4 * least_cost / greatest_cost - 1 if 4 * least_cost > greatest_cost else 0.0
    return Scale(mean_cost, unit, (greatest_cost - least_cost) * unit, trust)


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
        # One gradient alone is not trusted to show more than the rise does.
        return _at_middle(min(known, 2 * abs(rise)), rise, across)
    if from_a < 0 and from_b < 0:  # A concave depth may have kinks, which lift it above a cone.
        return max((from_a + from_b) / 2, 2 * max(from_a, from_b))
    # The harmonic mean is the mean of the two R. It also keeps folds from ringing.
    return 2 * from_a * from_b / (from_a + from_b) if from_a > 0 and from_b > 0 else 0.0


@inline
def _at_middle(estimate: float, rise: float, across: float) -> float:
    """K / R at the middle of the edge, from K / R at the end from which it rises so."""
    return estimate / max(1 + estimate * rise / (2 * across), 0.5) if across > 0 else estimate


@inline
def _cone_rise(curvature: float, growth: float) -> float:
    """The rise of a cone over a step e from a point with the direction t, for the growth 2 t·e + κ |e|²."""
    return growth / (1 + sqrt(max(1 + curvature * growth, 0.0)))


@inline
def error_of(edge: Edge) -> float:
    """A measure of the scheme's error on the edge. It vanishes for an exact cone, and beside a plane."""
    return min(edge.mismatch, abs(edge.from_a), abs(edge.from_b)) if edge.mismatch > 0 else 0.0


@inline
def may_dip(edge: Edge) -> bool:
    """Whether the depth may be lower inside the edge than at both ends. One gradient cannot show that."""
    return edge.from_a > 0 and edge.from_b > 0


@inline
def doubt_of(edge: Edge, scale: Scale) -> float:
    """How far the edge's cone may lie below a depth that has kinks."""
    if scale.trust < 1 or isnan(edge.from_a + edge.from_b):
        known = edge.from_a if isnan(edge.from_b) else edge.from_b
        return abs(known) if scale.trust == 1 and not isnan(known) else sqrt(edge.span)
    return edge.mismatch - min(edge.from_a + edge.from_b, 0.0) / 8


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
