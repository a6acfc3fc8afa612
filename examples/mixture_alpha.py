"""A mixture of two Gaussians, and its depth for the costs ρ^0.5, ρ and ρ².

python examples/mixture_alpha.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import meshdepth as md

MIXTURE = md.GaussianMixture(means=[[0, 0], [0.3, 0.5]], covariances=[[0.09, 0.01], [0.04, 0.01]])


def main(folder):
    fields = {alpha: md.distribution_depth(MIXTURE, alpha=alpha) for alpha in (0.5, 1, 2)}

    figure = Figure((10, 6.6), layout="compressed")
    first, *others = figure.subplots(2, 2, sharex=True, sharey=True).flat
    mesh = fields[1].mesh
    shading = first.tricontourf(*mesh.points.T, mesh.cells[0], fields[1].density, cmap="Greys")
    figure.colorbar(shading, label="density", aspect=25, pad=0.03)
    first.set(title="density", aspect="equal", xlabel="x", ylabel="y")
    for ax, (alpha, field) in zip(others, fields.items(), strict=True):
        print(f"alpha {alpha}: largest depth {field.max_depth:.4f} on {len(field.values):,} vertices")
        field.plot(ax=ax).set(
            title=f"α = {alpha}", xlim=(-1, 1), ylim=(-0.45, 0.95), xticks=[-1, -0.5, 0, 0.5, 1]
        )

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "mixture_alpha.png", dpi=100)
    return fields


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
