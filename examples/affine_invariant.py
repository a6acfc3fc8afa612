"""The depth of a mixture and of a sheared copy: as it is, and in its affine-invariant version.

python examples/affine_invariant.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import meshdepth as md

SHEAR = np.array([[1.0, -1.2], [0.0, 1.6]])
MIXTURE = md.GaussianMixture(means=[[0, 0], [0.3, 0.5]], covariances=[[0.09, 0.01], [0.04, 0.01]])
SHEARED = md.GaussianMixture(MIXTURE.means @ SHEAR.T, SHEAR @ MIXTURE.covariances @ SHEAR.T)


def main(folder):
    figure = Figure((10, 7), layout="compressed")
    changes = {}
    for invariant, (top, bottom) in zip([False, True], figure.subplots(2, 2).T, strict=True):
        field = md.distribution_depth(MIXTURE, alpha=0.5, affine_invariant=invariant)
        sheared = md.distribution_depth(SHEARED, alpha=0.5, affine_invariant=invariant)
        name = "affine-invariant" if invariant else "plain"
        changes[name] = np.abs(sheared(field.mesh.points @ SHEAR.T) - field.values).max() / field.max_depth
        print(f"the shear changes the {name} depth by up to {changes[name]:.1%} of its maximum")
        field.plot(ax=top).set(title=name, xlim=(-1, 1), ylim=(-0.45, 0.95), xticks=[-1, 0, 1])
        sheared.plot(ax=bottom).set(title=f"{name}, sheared", xlim=(-1.55, 1.25), ylim=(-0.6, 1.4))

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "affine_invariant.png", dpi=88)
    return changes


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
