"""The paper's cylinder as a cloud of 4,225 points, beside the solution on a mesh.

The cloud knows the density and which points are on the two rims, but nothing about the surface.

    python examples/cylinder_cloud.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import pyvista as pv

import meshdepth as md

OVERHANG = 0.04  # The samples go on a little past each rim, and those beyond it are the boundary.


def density(points):
    x, y, z = points.T
    return 1 - 0.9 * np.sin(np.pi / 2 + np.pi * z / 2 + 3 * np.arctan2(y, x)) ** 2


def solve():
    generator = np.random.default_rng(0)
    angle = generator.uniform(0, 2 * np.pi, 4225)
    height = generator.uniform(-OVERHANG, 1 + OVERHANG, 4225)
    points = np.column_stack([np.cos(angle), np.sin(angle), height])

    cloud = md.cloud_depth(points, density, boundary=(height <= 0) | (height >= 1))
    field = md.depth(md.shapes.cylinder(size=0.03), density)
    return cloud, field


def main(folder):
    cloud, field = solve()
    print(f"largest depth: {cloud.max_depth:.4f} on the cloud, {field.max_depth:.4f} on the mesh")

    plotter = pv.Plotter(shape=(1, 2), window_size=(1400, 620), off_screen=True, border=False)
    cloud.plot(plotter=plotter).add_text(f"cloud of {len(cloud.values):,} points", font_size=10)
    plotter.subplot(0, 1)
    field.plot(plotter=plotter, levels=0, camera=(-57, 24)).add_text("mesh", font_size=10)
    plotter.enable_anti_aliasing("msaa")
    folder.mkdir(parents=True, exist_ok=True)
    plotter.screenshot(folder / "cylinder_cloud.png")
    plotter.close()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
