"""Point queries beside VTK's probe, and one path beside one solve. Writes a table in performance.md."""

import numpy as np
import pyvista as pv
from measuring import arrays, in_turns
from pages import markdown, write_table

import meshdepth as md

QUERIES = 200_000
PATHS = 20
DENSITY = "exp(-(x - 0.2)**2 - y**2)"


def figures(shape, size):
    points, cells = arrays(shape, size)
    generator = np.random.default_rng(0)
    weights = generator.dirichlet(np.ones(cells.shape[1]), QUERIES)
    queries = np.einsum("qc,qcd->qd", weights, points[cells[generator.integers(len(cells), size=QUERIES)]])
    mesh = md.Mesh(points, cells)
    field = md.depth(mesh, DENSITY)

    padding = [(0, 0), (0, 3 - points.shape[1])]
    kind = pv.CellType.TRIANGLE if cells.shape[1] == 3 else pv.CellType.TETRA
    grid, probes = (
        pv.UnstructuredGrid({kind: cells}, np.pad(points, padding)),
        pv.PointSet(np.pad(queries, padding)),
    )
    grid["depth"] = np.array(field.values)

    (_, ours), (_, theirs), (_, solve), (_, paths) = in_turns(
        lambda: field(queries),
        lambda: probes.sample(grid),
        lambda: md.depth(mesh, DENSITY),
        lambda: [field.path(start) for start in queries[:PATHS]],
        repeats=5,
        patience=6.0,
    )
    return [
        f"{shape} at size {size}",
        f"{len(points):,}",
        f"{ours / QUERIES * 1e6:.2f} µs",
        f"{theirs / ours:.1f}×",
        f"{paths / PATHS * 1e3:.1f} ms",
        f"{paths / PATHS / solve:.1%}",
    ]


def write():
    header = ["mesh", "vertices", "a query", "VTK's probe takes", "a path", "of a solve"]
    write_table(
        "performance.md", "queries", markdown(header, [figures("disk", 0.005), figures("ball", 0.04)])
    )


if __name__ == "__main__":
    write()
