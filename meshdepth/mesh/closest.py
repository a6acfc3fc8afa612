"""The point of a simplex that is closest to the origin, as barycentric weights.

``reach`` is a squared distance. A simplex that is plainly farther may be given the distance inf.
"""

from math import inf

from meshdepth.mesh.vectors import Vector, along, cross, dot, minus, scaled
from meshdepth.runtime.jit import inline

Weights = tuple[float, float, float, float]


@inline
def closest_on_segment(a: Vector, b: Vector) -> tuple[float, Weights]:
    """The squared distance, and the weights of the corners."""
    edge = minus(b, a)
    share = min(max(-dot(a, edge) / dot(edge, edge), 0.0), 1.0) if dot(edge, edge) > 0 else 0.0
    point = along(a, edge, share)
    return dot(point, point), (1 - share, share, 0.0, 0.0)


@inline
def closest_on_triangle(a: Vector, b: Vector, c: Vector, reach: float) -> tuple[float, Weights]:
    """The squared distance, and the weights of the corners."""
    normal = cross(minus(b, a), minus(c, a))
    wa, wb, wc = dot(cross(b, c), normal), dot(cross(c, a), normal), dot(cross(a, b), normal)
    total = wa + wb + wc
    if min(wa, wb, wc) >= 0 and total > 0:
        point = along(along(scaled(a, wa / total), b, wb / total), c, wc / total)
        # In a triangle without area the weights are noise, so its edges get a say too.
        best, weights = dot(point, point), (wa / total, wb / total, wc / total, 0.0)
        if dot(normal, normal) > 1e-20 * dot(a, a) * dot(b, b):
            return best, weights
    else:
        best, weights = inf, (1.0, 0.0, 0.0, 0.0)
        # A weight tells how far the origin is beyond the opposite edge.
        side = minus(b, c) if wa <= min(wb, wc) else minus(c, a) if wb <= wc else minus(a, b)
        beyond = min(wa, wb, wc) ** 2 / dot(side, side) + dot(a, normal) ** 2
        if beyond > reach * dot(normal, normal) and dot(normal, normal) > 1e-12 * dot(side, side) * dot(a, a):
            return best, weights
    square, w = closest_on_segment(a, b)
    if square < best:
        best, weights = square, w
    square, w = closest_on_segment(a, c)
    if square < best:
        best, weights = square, (w[0], 0.0, w[1], 0.0)
    square, w = closest_on_segment(b, c)
    if square < best:
        best, weights = square, (0.0, w[0], w[1], 0.0)
    return best, weights


@inline
def closest_in_tetrahedron(a: Vector, b: Vector, c: Vector, d: Vector, reach: float) -> tuple[float, Weights]:
    """The squared distance, and the weights of the corners."""
    ab, cd = cross(a, b), cross(c, d)
    total = dot(b, cd) - dot(a, cd) + dot(d, ab) - dot(c, ab)
    wa, wb, wc, wd = dot(b, cd) / total, -dot(a, cd) / total, dot(d, ab) / total, -dot(c, ab) / total
    if wa >= 0 and wb >= 0 and wc >= 0 and wd >= 0 and total != 0:
        point = along(along(along(scaled(a, wa), b, wb), c, wc), d, wd)
        if dot(point, point) <= 1e-20 * (dot(a, a) + dot(b, b)):
            return 0.0, (wa, wb, wc, wd)
    best, weights = inf, (1.0, 0.0, 0.0, 0.0)
    # A weight tells how far the origin is beyond the opposite face, whose area is under 2 × size.
    size = max(dot(minus(b, a), minus(b, a)), dot(minus(c, a), minus(c, a)), dot(minus(d, a), minus(d, a)))
    if (min(wa, wb, wc, wd) * total) ** 2 > 16 * size * size * reach and total * total > 1e-20 * size**3:
        return best, weights
    for left_out in range(4):
        square, w = closest_on_triangle(a, b, c, min(reach, best))
        if square < best:
            # The corners have been rotated `left_out` places.
            best, weights = square, (w[-left_out], w[1 - left_out], w[2 - left_out], w[3 - left_out])
        a, b, c, d = b, c, d, a
    return best, weights
