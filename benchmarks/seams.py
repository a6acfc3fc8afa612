"""What the check for seams adds to a solve from raw arrays.

python benchmarks/seams.py
"""

import statistics

from measuring import arrays, timed

import meshdepth as md
from meshdepth.cells.seams.find import seams_of
from meshdepth.mesh.core import topology_of


def share(points, cells):
    mesh = md.Mesh(points, cells)
    topology_of(mesh)
    _, check = timed(seams_of, mesh)
    _, solve = timed(lambda: md.depth(md.Mesh(points, cells), 1))
    return check / (solve - check)


def measure():
    meshes = {"disk": arrays("disk", 0.005), "ball": arrays("ball", 0.04)}
    return {name: statistics.median(share(*mesh) for _ in range(7)) for name, mesh in meshes.items()}


if __name__ == "__main__":
    for name, value in measure().items():
        print(f"{name}: {value:.1%}")
