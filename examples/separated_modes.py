"""Two Gaussians have two centers when they are 4 σ apart, and one when they are 2 σ apart.

python examples/separated_modes.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import meshdepth as md

SIGMA = 0.25


def main(folder):
    figure = Figure((10, 4.2), layout="compressed")
    fields = {}
    for gap, ax in zip([4, 2], figure.subplots(1, 2), strict=True):
        mean = np.full(2, gap * SIGMA / 2 / np.sqrt(2))
        field = fields[gap] = md.distribution_depth(md.GaussianMixture([-mean, mean], SIGMA**2))
        print(f"{gap} sigma apart: centers of depth", *(f"{center.depth:.4f}" for center in field.centers()))
        field.plot(ax=ax, centers=True, regions=field.region(mass=0.5))
        ax.set(title=f"{gap} σ apart", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "separated_modes.png", dpi=100)
    return fields


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
