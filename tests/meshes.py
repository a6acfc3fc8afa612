"""The meshes that the tests share: gmsh shapes made once, and awkward ones made by hand."""

from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.spatial import Delaunay

import meshdepth as md


@cache
def shape(name, size):
    return getattr(md.shapes, name)(size=size)


def simplices(mesh):
    """The cells of the highest dimension."""
    return np.concatenate([block for block in mesh.cells if block.shape[1] == mesh.dimension + 1])


def radius(points):
    return np.linalg.norm(points, axis=1)


def grid(steps, dimension):
    """The unit square or cube, cut into right-angled simplices."""
    shape = (steps + 1,) * dimension
    origins = np.array(list(product(range(steps), repeat=dimension)))
    cells = []
    for axes in permutations(np.eye(dimension, dtype=int)):
        path = np.cumsum([np.zeros(dimension, int), *axes], axis=0)
        cells.append(np.ravel_multi_index(tuple((origins[:, None] + path).T), shape).T)
    return md.Mesh(np.array(list(np.ndindex(shape))) / steps, np.concatenate(cells))


def stretched(points, stretch):
    """The Delaunay mesh of the points with y stretched, mapped back: full of obtuse angles."""
    scale = np.ones(points.shape[1])
    scale[1] = stretch
    return md.Mesh(points, Delaunay(points * scale).simplices)


def random_cube(count, dimension, stretch=1, seed=0):
    rng = np.random.default_rng(seed)
    steps = max(2, round(count ** (1 / dimension)))
    walls = np.array(list(product(np.linspace(0, 1, steps), repeat=dimension)))
    walls = walls[((walls == 0) | (walls == 1)).any(axis=1)]
    walls += ((walls > 0) & (walls < 1)) * rng.uniform(-0.3, 0.3, walls.shape) / steps
    return stretched(np.vstack([walls, rng.random((count, dimension))]), stretch)


def random_ball(count, dimension, stretch, seed=0):
    """Random points in the unit disk or ball, and on its rim at about the same spacing."""
    rng = np.random.default_rng(seed)
    rim_count = int(3.5 * count**0.5 if dimension == 2 else 4.8 * count ** (2 / 3))
    directions = rng.normal(size=(count, dimension))
    if dimension == 2:
        angles = np.linspace(0, 2 * np.pi, rim_count, endpoint=False)
        directions[:rim_count] = np.column_stack([np.cos(angles), np.sin(angles)])
    radii = rng.random(count) ** (1 / dimension) * (np.cos(np.pi / rim_count) if dimension == 2 else 0.98)
    radii[:rim_count] = 1
    return stretched(directions * (radii / radius(directions))[:, None], stretch)


def fan(count):
    """The unit disk as slivers around one vertex, which is the last."""
    angles, rim = np.linspace(0, 2 * np.pi, count, endpoint=False), np.arange(count)
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    return md.Mesh(points, np.column_stack([np.full(count, count), rim, np.roll(rim, -1)]))


def rotation(dimension, seed):
    return np.linalg.qr(np.random.default_rng(seed).normal(size=(dimension, dimension)))[0]


def warp(points, anisotropy):
    """A smooth map, and the metric that it pulls back."""
    jacobians = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
    jacobians[:, 0, 1], jacobians[:, 1, 0] = 0.3 * np.cos(2 * points[:, 1]), 0.2 * np.cos(2 * points[:, 0])
    images = points.copy()
    images[:, :2] += [0.15, 0.1] * np.sin(2 * points[:, 1::-1])
    images[:, 0] *= anisotropy
    jacobians[:, 0] *= anisotropy
    return images, jacobians.swapaxes(1, 2) @ jacobians
