"""A mesh adapted to a tolerance: a slow disk in a square, and a small round exit beside it.

python examples/adapted_mesh.py FOLDER
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import meshdepth as md


def main(folder):
    mesh = md.shapes.rectangle(size=0.1)
    problem = {
        "density": "where(hypot(x - 0.55, y - 0.5) < 0.2, 3, 1)",
        "boundary": "hypot(x - 0.15, y - 0.25) < 0.06",
    }
    field = md.depth(mesh, **problem, tolerance=5e-3)
    print(f"{len(mesh.points)} vertices became {len(field.values):,}")
    print(f"largest depth {field.max_depth:.4f} ± {field.report['error']:.4f}")

    figure = Figure((10, 4.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    triangles = next(block for block in field.mesh.cells if block.shape[1] == 3)
    left.triplot(*field.mesh.points.T, triangles, color="#33415c", linewidth=0.2)
    left.set(aspect="equal", xlim=(0, 1), ylim=(0, 1), title=f"{len(field.values):,} vertices")
    field.plot(ax=right, title="the depth, to 0.5%")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "adapted_mesh.png", dpi=120)
    return field


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
