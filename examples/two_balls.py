"""A near-isometry takes Tukey's depth of a point from 1/2 to 0, and leaves the eikonal depth as it was.

The distribution is uniform on two unit disks. A gentle shear between them carries the origin to (1, 0)
and moves neither disk, so the distribution stays the same.

    python examples/two_balls.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import meshdepth as md

HEIGHT = 5.0
CENTERS = np.array([[0, -HEIGHT], [0, HEIGHT]])
BOUNDS = [(-2, 2), (-HEIGHT - 1.5, HEIGHT + 1.5)]


def density(points):
    return (np.linalg.norm(points[:, None] - CENTERS, axis=2) < 1).any(axis=1) / (2 * np.pi)


def shear(points):
    """Its derivative differs from the identity by at most π / (2 (HEIGHT − 1))."""
    push = np.cos(np.pi / 2 * np.clip(points[:, 1] / (HEIGHT - 1), -1, 1)) ** 2
    return points + np.outer(push, [1, 0])


def tukey_depth(points):
    """The least mass of a half-plane through each point, from the areas of circular segments."""
    least = np.ones(len(points))
    for angle in np.radians(np.arange(360)):
        gaps = np.clip((points[:, None] - CENTERS) @ [np.cos(angle), np.sin(angle)], -1, 1)
        segments = np.arccos(gaps) - gaps * np.sqrt(1 - gaps**2)
        least = np.minimum(least, segments.sum(axis=1) / (2 * np.pi))
    return least


def main(folder):
    field = md.distribution_depth(density, bounds=BOUNDS)
    origin = np.zeros((1, 2))
    pair = np.vstack([origin, shear(origin)])
    print(
        "Tukey depth {:.3f} -> {:.3f}, eikonal depth {:.3f} -> {:.3f}".format(
            *tukey_depth(pair), *field(pair)
        )
    )

    figure = Figure((6, 6.5), layout="compressed")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    x, y = np.meshgrid(np.linspace(*BOUNDS[0], 61), np.linspace(*BOUNDS[1], 131))
    tukey = tukey_depth(np.column_stack([x.ravel(), y.ravel()])).reshape(x.shape)
    figure.colorbar(left.contourf(x, y, tukey, np.linspace(0, 0.5, 11)), label="depth", aspect=25)
    field.plot(ax=right)
    for ax, title in (left, "Tukey"), (right, "eikonal"):
        ax.plot(*pair.T, "o", color="white", markeredgecolor="black")
        ax.annotate(
            "", pair[1], pair[0], arrowprops={"arrowstyle": "->", "color": "red", "shrinkA": 4, "shrinkB": 4}
        )
        ax.set(title=title, aspect="equal", xlim=BOUNDS[0], ylim=BOUNDS[1], xlabel="x", ylabel="")
    left.set_ylabel("y")

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "two_balls.png", dpi=100)
    return tukey_depth(pair), field


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
