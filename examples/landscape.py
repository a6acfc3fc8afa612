"""The depth of a wavy density on a disk, as a landscape.

python examples/landscape.py FOLDER
"""

import sys
from pathlib import Path

import meshdepth as md


def main(folder):
    field = md.depth(md.shapes.disk(size=0.02), density="1 + 0.8 * sin(5 * x) * cos(4 * y)")
    folder.mkdir(parents=True, exist_ok=True)
    field.plot(folder / "landscape.png", view="landscape", centers=True, regions=field.region(mass=0.5))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
