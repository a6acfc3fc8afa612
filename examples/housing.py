"""A part from pygmsh: a section through it, and the thickness of its walls.

python examples/housing.py FOLDER
"""

import sys
from pathlib import Path

import pygmsh

import meshdepth as md


def solve(size=2.0):
    """A floor of 5 with a wall of 3, a boss in the middle, and four ribs of 2."""
    with pygmsh.occ.Geometry() as cad:
        cad.characteristic_length_max = size
        cup = cad.boolean_difference(
            cad.add_cylinder([0, 0, 0], [0, 0, 20], 30), cad.add_cylinder([0, 0, 5], [0, 0, 20], 27)
        )
        boss = cad.add_cylinder([0, 0, 0], [0, 0, 26], 12)
        ribs = [cad.add_box([-28, -1, 0], [56, 2, 15]), cad.add_box([-1, -28, 0], [2, 56, 15])]
        bore = cad.add_cylinder([0, 0, -1], [0, 0, 28], 4)
        cad.boolean_difference(cad.boolean_union([*cup, boss, *ribs]), bore)
        return md.depth(cad.generate_mesh(), density=1)


def main(folder):
    field = solve()
    folder.mkdir(parents=True, exist_ok=True)
    field.plot(folder / "housing.png", cut="y=-2.5")
    field.plot(folder / "housing_thickness.png", view="thickness", camera=(-57, 45))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
