"""Random samples of simple shapes."""

import numpy as np


def normal(count, dimension, seed=0):
    return np.random.default_rng(seed).normal(size=(count, dimension))


def radius_of(points):
    return np.linalg.norm(points, axis=1)


def sphere(count, dimension=3, seed=0):
    points = normal(count, dimension, seed)
    return points / radius_of(points)[:, None]


def ball(count, dimension=2, seed=0):
    radii = np.random.default_rng(seed + 1).random((count, 1)) ** (1 / dimension)
    return radii * sphere(count, dimension, seed)


def embedded(points, dimension):
    """The points, turned into a space of more dimensions."""
    return points @ np.linalg.qr(normal(dimension, points.shape[1], seed=7))[0].T
