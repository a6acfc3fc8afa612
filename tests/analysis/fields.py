"""Small fields of every awkward kind, which the tests of the analysis and of the pictures share."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np

import meshdepth as md
from meshdepth.density.problem import Problem
from meshdepth.mesh.core import Provenance, topology_of, with_provenance
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.measure import simplex_measures
from meshdepth.mesh.metric import Metric


def grid(columns, rows, width=1.0, height=1.0):
    """Points and triangles of a rectangle."""
    x, y = np.meshgrid(np.linspace(0, width, columns + 1), np.linspace(0, height, rows + 1), indexing="ij")
    index = np.arange(x.size).reshape(x.shape)
    a, b, c, d = (
        corner.ravel() for corner in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:])
    )
    return np.column_stack([x.ravel(), y.ravel()]), np.r_[np.c_[a, b, c], np.c_[a, c, d]]


def inside(mesh, count=20_000):
    """Random points, spread evenly over the cells of the highest dimension."""
    cells, generator = topology_of(mesh).simplices[mesh.dimension], np.random.default_rng(0)
    measures = simplex_measures(mesh.points, cells)
    corners = mesh.points[generator.choice(cells, count, p=measures / measures.sum())]
    return np.einsum("qc,qcd->qd", generator.dirichlet(np.ones(cells.shape[1]), count), corners)


def two_gaussians(sigmas_apart):
    offset = 0.25 * sigmas_apart / np.sqrt(8)
    return md.GaussianMixture([[-offset, -offset], [offset, offset]], [np.eye(2) / 16] * 2)


@cache
def field_of(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", md.MeshDepthWarning)
        return (AWKWARD | SMOOTH)[name]()


def _islands():
    """A square, one that no path reaches, and a point in no cell."""
    points, cells = grid(8, 8)
    mesh = md.Mesh(np.r_[points, points + np.array([2, 0]), [[9, 9]]], np.r_[cells, cells + len(points)])
    return md.depth(mesh, 1, boundary=mesh.boundary & (mesh.points[:, 0] < 1.5))


def _welded():
    points, cells = grid(8, 8)
    provenance = Provenance(representatives=np.tile(np.arange(len(points)), 2))
    return md.depth(with_provenance(provenance, np.r_[points, points], cells), 1)


def _book():
    """Three unit pages on one spine, with only the outer edge of the first as boundary."""
    flat, cells = grid(12, 12)
    pages = [np.c_[np.outer(flat[:, 0], [np.cos(turn), np.sin(turn)]), flat[:, 1]] for turn in (0, 2, 4)]
    points, index = np.unique(np.concatenate(pages).round(12) + 0.0, axis=0, return_inverse=True)
    cells = index.ravel()[np.concatenate([cells + page * len(flat) for page in range(3)])]
    return md.depth(md.Mesh(points, cells), 1, boundary=points[:, 0] == 1)


def _refraction():
    """Cost 1 below y = 1/2 and 2 above, with the corner at the origin as boundary."""
    points, cells = grid(60, 60)
    return md.depth(md.Mesh(points, cells), 1.0 + (points[cells, 1].mean(axis=1) > 0.5), boundary=[0])


def _plateau():
    """A free square, [0.2, 0.6] x [0.3, 0.7], in the unit square."""
    points, cells = grid(40, 40)
    free = (np.abs(points[cells].mean(axis=1) - [0.4, 0.5]) < 0.2).all(axis=1)
    return md.depth(md.Mesh(points, cells), 1.0 - free)


def _whitened():
    """The unit disk, seen through a shear: the depth is 1 - |W x|."""
    round_field, whitening = field_of("disk"), np.array([[4.0, 1.0], [0.0, 0.5]])
    mesh = md.Mesh(round_field.mesh.points @ np.linalg.inv(whitening).T, round_field.mesh.cells)
    one, gradient = MeshFunction(mesh, np.ones(len(mesh.points))), round_field.gradient @ whitening
    return replace(
        round_field,
        mesh=mesh,
        gradient=gradient,
        _problem=Problem(one, one, Metric.from_whitening(whitening)),
    )


def _lollipop():
    """A flat square on a stick whose end is the boundary, stored with a constant z."""
    points, cells = grid(8, 8)
    points = np.c_[np.r_[points, [[-0.5, 0], [-1, 0]]], np.full(83, 7.0)]
    return md.depth(md.Mesh(points, [cells, [[0, 81], [81, 82]]]), 1, boundary=[82])


def _helix():
    turn = np.linspace(0, 12, 61)
    return md.depth(md.Mesh(np.c_[np.cos(turn), np.sin(turn), turn / 6], np.arange(60)[:, None] + [0, 1]), 1)


def _moved(scale, offset):
    coarse = field_of("coarse ball").mesh
    return md.depth(md.Mesh(scale * coarse.points + offset, coarse.cells), 1)


SMOOTH = {
    "disk": lambda: md.depth(md.shapes.disk(size=0.04), 1),
    "hemisphere": lambda: md.depth(md.shapes.hemisphere(size=0.06), 1),
    "ball": lambda: md.depth(md.shapes.ball(size=0.1), 1),
    "refraction": _refraction,
    "two modes": lambda: md.distribution_depth(two_gaussians(4)),
}
AWKWARD = {
    "interval": lambda: md.depth(md.shapes.interval(size=0.05), "2 * x"),
    "helix": _helix,
    "islands": _islands,
    "welded": _welded,
    "book": _book,
    "plateau": _plateau,
    "whitened": _whitened,
    "lollipop": _lollipop,
    "sphere with axis": lambda: md.depth(md.shapes.sphere_with_axis(size=0.15), 1),
    "coarse ball": lambda: md.depth(md.shapes.ball(size=0.3), 1),
    "tiny": lambda: _moved(1e-9, 0),
    "far": lambda: _moved(1, 1e6),
    "viscous": lambda: md.depth(md.Mesh(*grid(12, 12)), 1, method="viscous"),
    "one cell thick": lambda: md.depth(md.Mesh(*grid(3, 1)), 1),
    "free": lambda: md.depth(md.Mesh(*grid(6, 6)), 1, phi=lambda density: 0 * density),
}
