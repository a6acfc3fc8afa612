"""The error of distribution_depth against closed forms, as the table in docs/distributions.md.

python benchmarks/distributions.py
"""

import numpy as np
from pages import markdown, write_table
from scipy import stats

import meshdepth as md


def on_the_line(distribution):
    return distribution, lambda p: np.minimum(distribution.cdf(p[:, 0]), distribution.sf(p[:, 0]))


def round_normals(means, widths):
    """Components that lie so far apart that each has the depth that it would have alone."""
    means = np.array(means, dtype=float)

    def exact(points):
        return sum(
            stats.norm.sf(np.linalg.norm(points - mean, axis=1) / width)
            / (np.sqrt(2 * np.pi) * width) ** (len(mean) - 1)
            for mean, width in zip(means, widths, strict=True)
        ) / len(means)

    return md.GaussianMixture(means, np.square(widths)), exact


def thin_normal(dimension, thinness):
    """So thin in its last coordinate that the way out is along it."""

    def exact(points):
        return stats.norm.pdf(points[:, :-1]).prod(axis=1) * stats.norm.sf(np.abs(points[:, -1]) * thinness)

    return md.GaussianMixture([np.zeros(dimension)], [np.diag([1] * (dimension - 1) + [thinness**-2])]), exact


def cauchy_in_the_plane(points):
    radii = np.linalg.norm(points, axis=1)
    return (1 - radii / np.hypot(1, radii)) / (2 * np.pi)


CASES = {
    "normal, 1D": on_the_line(stats.norm()),
    "Cauchy, 1D": on_the_line(stats.cauchy()),
    "beta(0.5, 0.5), 1D": on_the_line(stats.beta(0.5, 0.5)),
    "normal, 2D": round_normals([[0, 0]], [1]),
    "Cauchy, 2D": (stats.multivariate_t([0, 0], df=1), cauchy_in_the_plane),
    "normal 1,000 times as long as wide, 2D": thin_normal(2, 1000),
    "two normals whose widths differ 100-fold, 2D": round_normals([[0, 0], [10, 0]], [1, 0.01]),
    "two normals 1,000 σ apart, 2D": round_normals([[0, 0], [600, 800]], [1, 1]),
    "normal, 3D": round_normals([[0, 0, 0]], [1]),
    "normal 100 times as wide as thick, 3D": thin_normal(3, 100),
}


def row(name, distribution, exact):
    field = md.distribution_depth(distribution)
    points, (cells,) = field.mesh.points, field.mesh.cells
    middles, at_points = points[cells].mean(axis=1), np.abs(field.values - exact(points)).max()
    errors = [
        np.abs(own - exact(middles)).max() for own in (field(middles), field.values[cells].mean(axis=1))
    ]
    shares = [max(error, at_points) for error in errors] + [field.report["error"]]
    return [name, f"{len(points):,}", *(f"{100 * share / field.max_depth:.2g}%" for share in shares)]


if __name__ == "__main__":
    header = ["distribution", "vertices", "`field(points)`", "drawn linearly", '`report["error"]`']
    write_table(
        "distributions.md", "accuracy", markdown(header, [row(name, *case) for name, case in CASES.items()])
    )
