"""The paper's sphere with its axis as a cloud, beside the solution on a mesh.

The two parts differ in dimension, and each holds half of the probability. The only way out is through an
end of the axis.

    python examples/sphere_with_axis_cloud.py FOLDER
"""

import sys
from pathlib import Path

import numpy as np
import pyvista as pv

import meshdepth as md

OVERHANG = 0.3
DENSITY = {"sphere": 1 / (8 * np.pi), "axis": 1 / (4 + 4 * OVERHANG)}


def solve():
    generator = np.random.default_rng(0)
    sphere = generator.normal(size=(8000, 3))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    axis = np.outer(np.sort(generator.uniform(-1, 1, 1000)), [0, 0, 1 + OVERHANG])
    points = np.vstack([axis, sphere])
    density = np.repeat([DENSITY["axis"], DENSITY["sphere"]], [len(axis), len(sphere)])

    # Few neighbors keep the steps short, so that they cut little off the corners at the poles.
    cloud = md.cloud_depth(points, density, boundary=[0, len(axis) - 1], neighbors=16)
    field = md.depth(md.shapes.sphere_with_axis(size=0.04, overhang=OVERHANG), DENSITY)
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
    plotter.screenshot(folder / "sphere_with_axis_cloud.png")
    plotter.close()


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
