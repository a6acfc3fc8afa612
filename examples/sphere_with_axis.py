"""A sphere and its axis, each with half of the probability. The only ways out are the ends of the axis.

python examples/sphere_with_axis.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np

import meshdepth as md

OVERHANG = 0.1


def solve():
    mesh = md.shapes.sphere_with_axis(size=0.025, overhang=OVERHANG)
    return md.depth(mesh, {"sphere": 0.5 / (4 * np.pi), "axis": 0.5 / (2 + 2 * OVERHANG)})


def main(folder):
    field = solve()
    middle, equator = field([[0, 0, 0], [1, 0, 0]])
    print(f"depth {middle:.4f} in the middle of the axis and {equator:.4f} on the equator")
    folder.mkdir(parents=True, exist_ok=True)
    field.plot(folder / "sphere_with_axis.png", cmap="turbo", camera=(-57, 20))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
