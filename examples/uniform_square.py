"""The uniform distribution on the unit square, whose depth is the distance to the edge.

python examples/uniform_square.py FOLDER
"""

import sys
from pathlib import Path

import meshdepth as md


def main(folder):
    field = md.depth(md.shapes.rectangle(size=0.01))
    half = field.region(mass=0.5)
    print(f"largest depth {field.max_depth:.4f}; half of the mass is deeper than {half.level:.4f}")

    folder.mkdir(parents=True, exist_ok=True)
    field.plot(folder / "uniform_square.png", centers=True, regions=half, paths=field.path([0.4, 0.7]))
    return field, half


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
