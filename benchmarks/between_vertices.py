"""Errors between the vertices, beside linear interpolation. Writes the table in docs/methods.md."""

import numpy as np
from pages import markdown, write_table
from scipy.special import erf

import meshdepth as md
from meshdepth.mesh.core import topology_of
from meshdepth.mesh.locate import in_cells

SAMPLES = 100_000
SOURCE = [0.31, 0.12]


def radius(points):
    return np.linalg.norm(points, axis=1)


def to_walls(points):
    return np.minimum(points, 1 - points).min(axis=1)


def to_sphere(points):
    return 1 - radius(points)


def gaussian(points):
    return 0.4 * np.sqrt(np.pi / 2) * (erf(1 / 0.32**0.5) - erf(radius(points) / 0.32**0.5))


def cases():
    """A name, the field, its true depth, and the largest of that."""
    disk, origin = md.shapes.disk(0.02), np.zeros((1, 2))
    yield "`rectangle()`", md.depth(md.shapes.rectangle(), 1), to_walls, 0.5
    yield "Disk at size 0.02", md.depth(disk, 1), to_sphere, 1
    yield "The same, Gaussian", md.depth(disk, "exp(-(x**2 + y**2) / 0.32)"), gaussian, gaussian(origin)[0]
    from_source = md.depth(disk, 1, sources=[SOURCE])
    yield "The same, from a source", from_source, lambda p: radius(p - SOURCE), 1 + np.hypot(*SOURCE)
    yield "`ball()`", md.depth(md.shapes.ball(), 1), to_sphere, 1
    yield "`box()`", md.depth(md.shapes.box(), 1), to_walls, 0.5


def figures(name, field, exact, largest):
    mesh, k, generator = field.mesh, field.mesh.dimension, np.random.default_rng(0)
    rows = generator.integers(len(topology_of(mesh).simplices[k]), size=SAMPLES)
    location = in_cells(mesh, k, rows, generator.dirichlet(np.ones(k + 1), SAMPLES))
    points = location.interpolate(mesh.points)
    errors = [
        np.abs(field(points) - exact(points)).max(),
        np.abs(location.interpolate(field.values) - exact(points)).max(),
        abs(field.max_depth - largest),
        abs(field.values.max() - largest),
    ]
    return [name, *(f"{error / largest:.1e}" for error in errors)]


def write():
    header = ["case", "largest error", "if linear", "error of `max_depth`", "of the deepest vertex"]
    write_table("methods.md", "between", markdown(header, [figures(*case) for case in cases()]))


if __name__ == "__main__":
    write()
