"""A metric that varies, reduced for one step to a linear map and a cost.

The offsets are mapped so that the metric at the middle of the step becomes the identity. What is left of
it at each corner, in the direction of the step, multiplies the cost there.
"""

from math import sqrt

from meshdepth.arrays import Floats
from meshdepth.mesh.vectors import Vector, along, dot, norm, scaled
from meshdepth.runtime.jit import Index, inline
from meshdepth.solvers.marching.front import Target
from meshdepth.solvers.marching.updates import Corner, Triple

# The upper triangle of a 3 × 3 matrix, as its diagonal and the entries xy, xz and yz.
Upper = tuple[Vector, Vector]


@inline
def whitened(
    tensors: Floats, x: Target, a: Corner, b: Corner, c: Corner, shares: Triple
) -> tuple[Upper, float, Corner, Corner, Corner]:
    """The map for a step from the point with these shares of the corners; the cost at x; and the corners."""
    at_x, at_a = _tensor(tensors, x, x.vertex), _tensor(tensors, x, a.vertex)
    at_b, at_c = _tensor(tensors, x, b.vertex), _tensor(tensors, x, c.vertex)
    diagonal = along(scaled(at_x[0], 0.5), _mixed(at_a[0], at_b[0], at_c[0], shares), 0.5)
    above = along(scaled(at_x[1], 0.5), _mixed(at_a[1], at_b[1], at_c[1], shares), 0.5)
    frame, foot = _cholesky(diagonal, above), _mixed(a.offset, b.offset, c.offset, shares)
    length = norm(_mapped(frame, foot))
    way = scaled(foot, 1 / length) if length > 0 else (1 / frame[0][0], 0.0, 0.0)
    return (
        frame,
        x.cost * _length(at_x, way),
        Corner(a.vertex, _mapped(frame, a.offset), a.value, a.cost * _length(at_a, way)),
        Corner(b.vertex, _mapped(frame, b.offset), b.value, b.cost * _length(at_b, way)),
        Corner(c.vertex, _mapped(frame, c.offset), c.value, c.cost * _length(at_c, way)),
    )


@inline
def unwhitened(frame: Upper, gradient: Vector) -> Vector:
    """A gradient in the mesh's own coordinates."""
    (xx, yy, zz), (xy, xz, yz) = frame
    x, y, z = gradient
    return xx * x, xy * x + yy * y, xz * x + yz * y + zz * z


@inline
def whitened_gradient(frame: Upper, gradient: Vector) -> Vector:
    """The inverse of `unwhitened`."""
    (xx, yy, zz), (xy, xz, yz) = frame
    x = gradient[0] / xx
    y = (gradient[1] - xy * x) / yy
    return x, y, (gradient[2] - xz * x - yz * y) / zz


@inline
def _tensor(tensors: Floats, x: Target, vertex: Index) -> Upper:
    i = vertex if x.cell < 0 else x.cell
    return (tensors[i, 0], tensors[i, 1], tensors[i, 2]), (tensors[i, 3], tensors[i, 4], tensors[i, 5])


@inline
def _mixed(a: Vector, b: Vector, c: Vector, shares: Triple) -> Vector:
    return along(along(scaled(a, shares[0]), b, shares[1]), c, shares[2])


@inline
def _cholesky(diagonal: Vector, above: Vector) -> Upper:
    xx = sqrt(diagonal[0])
    xy, xz = above[0] / xx, above[1] / xx
    yy = sqrt(diagonal[1] - xy * xy)
    yz = (above[2] - xy * xz) / yy
    return (xx, yy, sqrt(diagonal[2] - xz * xz - yz * yz)), (xy, xz, yz)


@inline
def _mapped(frame: Upper, offset: Vector) -> Vector:
    (xx, yy, zz), (xy, xz, yz) = frame
    x, y, z = offset
    return xx * x + xy * y + xz * z, yy * y + yz * z, zz * z


@inline
def _length(tensor: Upper, way: Vector) -> float:
    x, y, z = way
    return sqrt(dot(tensor[0], (x * x, y * y, z * z)) + 2 * dot(tensor[1], (x * y, x * z, y * z)))
