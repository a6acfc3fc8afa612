"""Paths and regions on the default meshes, against closed forms. Writes the table in docs/analysis.md."""

import numpy as np
from pages import markdown, write_table
from scipy import stats

import meshdepth as md

STARTS = 100
MASSES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.99)


def radius(points):
    return np.linalg.norm(points, axis=-1)


def uniform(points):
    return np.ones(points.shape[:-1])


def cases(generator):
    """A name, the field, its true density and depth, the starts, and the true mass above a level."""

    def directions(dimension):
        vectors = generator.normal(size=(STARTS, dimension))
        return vectors / radius(vectors)[:, None]

    yield (
        "`ball()`, density 1",
        md.depth(md.shapes.ball(), 1),
        uniform,
        lambda points: 1 - radius(points),
        directions(3) * generator.uniform(0, 0.95, (STARTS, 1)),
        lambda level: (1 - level) ** 3,
    )
    yield (
        "`annulus()`, density 1",
        md.depth(md.shapes.annulus(), 1),
        uniform,
        lambda points: 0.25 - abs(radius(points) - 0.75),
        directions(2) * generator.uniform(0.52, 0.98, (STARTS, 1)),
        lambda level: 1 - 4 * level,
    )
    yield (
        "`hemisphere()`, density 1",
        md.depth(md.shapes.hemisphere(), 1),
        uniform,
        lambda points: np.arcsin(points[:, 2]),
        np.abs(directions(3)),
        lambda level: 1 - np.sin(level),
    )
    normal = stats.multivariate_normal(np.zeros(3))
    yield (
        "The standard normal in 3D",
        md.distribution_depth(normal),
        normal.pdf,
        lambda points: stats.norm.sf(radius(points)) / (2 * np.pi),
        generator.normal(size=(STARTS, 3)),
        lambda level: stats.chi(3).cdf(stats.norm.isf(2 * np.pi * level)),
    )


def cost_along(path, density):
    steps, shares = np.diff(path, axis=0), (np.arange(8)[:, None] + 0.5) / 8
    samples = (path[:-1, None] + shares * steps[:, None]).reshape(-1, path.shape[1])
    return density(samples).reshape(-1, 8).mean(axis=1) @ radius(steps)


def figures(name, field, density, exact, starts, mass_above):
    costs = np.array([cost_along(field.path(start), density) for start in starts])
    errors = np.abs(costs - exact(starts))
    shares = [
        np.median(errors / exact(starts)),
        (errors / exact(starts)).max(),
        errors.max() / field.max_depth,
    ]
    shares.append(np.abs(costs - field(starts)).max() / field.max_depth)
    mass_error = max(abs(mass_above(field.region(mass=mass).level) - mass) for mass in MASSES)
    return [name, *(f"{share:.2%}" for share in shares), f"{mass_error:.4f}"]


if __name__ == "__main__":
    header = [
        "field",
        "error of a path's cost: median",
        "worst",
        "worst, over the largest depth",
        "the same against `field(point)`",
        "worst error of the mass",
    ]
    rows = [figures(*case) for case in cases(np.random.default_rng(0))]
    write_table("analysis.md", "paths", markdown(header, rows))
