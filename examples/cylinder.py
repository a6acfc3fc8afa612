"""A striped density on the open surface of a cylinder. The cheapest ways out follow the sparse stripes.

python examples/cylinder.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import meshdepth as md


def density(points):
    x, y, z = points.T
    return 1 - 0.9 * np.sin(np.pi / 2 + np.pi * z / 2 + 3 * np.arctan2(y, x)) ** 2


def solve():
    return md.depth(md.shapes.cylinder(size=0.015), density)


def main(folder):
    field = solve()
    print(f"largest depth {field.max_depth:.4f}")
    folder.mkdir(parents=True, exist_ok=True)
    field.plot(folder / "cylinder.png")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
