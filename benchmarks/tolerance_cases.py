"""Random problems whose depth is known in closed form. Each family gives a mesh, options and that depth."""

import numpy as np
import shapely
from scipy.special import erf

import meshdepth as md


def radii(points, center=0):
    return np.linalg.norm(points - center, axis=1)


def steps_on_a_line(random):
    cuts = np.sort(np.r_[0, random.random(random.integers(1, 8)), 1])
    levels = random.uniform(0.2, 5, len(cuts) - 1)
    sums = np.r_[0, np.cumsum(levels * np.diff(cuts))]

    def exact(points):
        below = np.interp(points[:, 0], cuts, sums)
        return np.minimum(below, sums[-1] - below)

    options = {"density": lambda points: levels[np.searchsorted(cuts[1:-1], points[:, 0])]}
    return md.shapes.interval(random.uniform(0.02, 0.2)), options, exact


def polygon(random):
    count = random.integers(5, 12)
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.8, count)) / count
    corners = random.uniform(0.4, 1, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    rim = shapely.LinearRing(corners)
    mesh = md.shapes.polygon(corners, size=random.uniform(0.05, 0.3))
    return mesh, {"density": 1}, lambda points: shapely.distance(shapely.points(points), rim)


def curved_rays(random):
    tilt = random.uniform(-0.7, 0.7, 2)

    def density(points):
        return np.exp(points @ tilt) * radii(np.outer(1 - radii(points) ** 2, tilt) - 2 * points)

    mesh = md.shapes.disk(random.uniform(0.05, 0.3))
    return mesh, {"density": density}, lambda points: (1 - radii(points) ** 2) * np.exp(points @ tilt)


def peak(random, shape=md.shapes.disk, widths=(0.004, 0.5), sizes=(0.05, 0.3)):
    width = np.exp(random.uniform(*np.log(widths)))
    height = random.uniform(0.2, 3) / width

    def exact(points):
        r = radii(points)
        return 1 - r + height * width * np.sqrt(np.pi) / 2 * (erf(1 / width) - erf(r / width))

    return shape(random.uniform(*sizes)), {"density": f"1 + {height} * exp(-(r / {width})^2)"}, exact


def round_step(random):
    radius, inner = random.uniform(0.2, 0.8), np.exp(random.uniform(-1.5, 1.7))

    def exact(points):
        r = radii(points)
        return 1 - np.maximum(r, radius) + inner * np.maximum(radius - r, 0)

    return md.shapes.disk(random.uniform(0.04, 0.2)), {"density": f"where(r < {radius}, {inner}, 1)"}, exact


def formula_boundary(random):
    center, radius = random.uniform(0.2, 0.8, 2), random.uniform(0.01, 0.25)
    options = {"density": 1, "boundary": f"hypot(x - {center[0]}, y - {center[1]}) < {radius}"}
    mesh = md.shapes.rectangle(random.uniform(0.02, 0.15))
    return mesh, options, lambda points: np.maximum(radii(points, center) - radius, 0)


def sources(random):
    """At a cost of 1 / y, as in the hyperbolic plane."""
    places = random.uniform([0.3, 0.3], [0.7, 0.8], (random.integers(1, 5), 2))

    def exact(points):
        squares = ((points[:, None] - places) ** 2).sum(axis=2)
        return np.arccosh(1 + squares / (2 * points[:, 1:] * places[:, 1])).min(axis=1)

    mesh = md.shapes.rectangle(random.uniform(0.04, 0.2), lower=(0, 0.2), upper=(1, 1.2))
    return mesh, {"density": "1 / y", "sources": places}, exact


def metric(random):
    """The distance from the sides of a square, after a linear map."""
    angle, stretch = random.uniform(0, np.pi), random.uniform(1, 4)
    matrix = np.diag([stretch, 1]) @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    rates = 1 / np.linalg.norm(np.linalg.inv(matrix), axis=1)
    options = {"density": 1, "metric": matrix.T @ matrix}
    mesh = md.shapes.rectangle(random.uniform(0.04, 0.2))
    return mesh, options, lambda points: (np.minimum(points, 1 - points) * rates).min(axis=1)


def sphere(random):
    mesh = md.shapes.sphere(random.uniform(0.1, 0.4))
    places = random.normal(size=(random.integers(1, 4), 3))
    places /= radii(places)[:, None]

    def exact(points):
        cosines = (points / radii(points)[:, None]) @ places.T
        return np.arccos(cosines.max(axis=1).clip(-1, 1))

    return mesh, {"density": 1, "sources": places}, exact


def box(random):
    upper = random.uniform(0.3, 1, 3)
    mesh = md.shapes.box(random.uniform(0.15, 0.3), upper=upper)
    return mesh, {"density": 1}, lambda points: np.minimum(points, upper - points).min(axis=1)


def ball(random):
    return peak(random, md.shapes.ball, (0.05, 0.7), (0.2, 0.4))


# With the range of the tolerances to draw from.
FAMILIES = {
    "steps on a line": (steps_on_a_line, 1e-6, 1e-2),
    "a polygon": (polygon, 2e-4, 1e-2),
    "curved rays in a disk": (curved_rays, 1e-4, 1e-2),
    "a peak, down to 0.004 wide": (peak, 2e-4, 1e-2),
    "a round step": (round_step, 1e-3, 2e-2),
    "a circle as the boundary's formula": (formula_boundary, 5e-4, 2e-2),
    "sources at a varying cost": (sources, 1e-4, 1e-2),
    "a constant metric": (metric, 2e-4, 1e-2),
    "a sphere from sources": (sphere, 2e-4, 1e-2),
    "a box": (box, 1e-2, 5e-2),
    "a peak in a ball": (ball, 5e-3, 5e-2),
}
