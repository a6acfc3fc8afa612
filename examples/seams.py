"""Two blocks whose meshes do not match where they touch, as read and with the seam closed.

python examples/seams.py FOLDER
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import meshdepth as md


def main(folder):
    left, right = md.shapes.rectangle(size=0.1), md.shapes.rectangle(size=0.06, lower=(1, 0), upper=(2, 1))
    cells = [*left.cells, *(block + len(left.points) for block in right.cells)]
    blocks = md.Mesh(np.vstack([left.points, right.points]), cells)

    figure, axes = plt.subplots(1, 2, figsize=(10, 2.7), layout="constrained")
    fields = {weld: md.depth(md.read_mesh(blocks, weld=weld), 1) for weld in (False, True)}
    for ax, (weld, field) in zip(axes, fields.items(), strict=True):
        field.plot(ax=ax, edges=True, levels=5, title=f"weld={weld}")

    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "seams.png", dpi=120)
    return fields


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
