"""How well `tolerance` is met, and at what price: the tables of docs/tolerance.md.

python benchmarks/tolerance.py [CASES_PER_FAMILY]

That writes the spread on random cases. run.py writes the price; MESHDEPTH_TEST_DATA adds the public meshes.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from pages import markdown, write_table
from tolerance_cases import FAMILIES, radii

import meshdepth as md
from meshdepth.adaptive.check import coarse_on_purpose
from meshdepth.mesh.core import topology_of
from meshdepth.refine.subdivide import subdivide
from meshdepth.studies.cases import CASES

FIRST_SEED, CASES_PER_FAMILY = 90_000, 20  # Lower seeds served to choose the method's constants.


def probes(mesh, count=30_000):
    """The vertices, and random points in random cells."""
    random, cells = np.random.default_rng(0), topology_of(mesh).simplices[mesh.dimension]
    weights = random.dirichlet(np.ones(cells.shape[1]), count)
    inside = np.einsum("qc,qcd->qd", weights, mesh.points[random.choice(cells, count)])
    return np.vstack([mesh.points[:: 1 + len(mesh.points) // count], inside])


def true_error(field, exact):
    points = probes(field.mesh)
    return np.abs(field(points) - exact(points)).max()


def draw(family, seed):
    """A case's true error over its tolerance and over its estimate, and its vertices."""
    make, least, greatest = FAMILIES[family]
    random = np.random.default_rng(seed)
    mesh, options, exact = make(random)
    tolerance = np.exp(random.uniform(np.log(least), np.log(greatest)))
    field = md.depth(mesh, **options, tolerance=tolerance)
    error, rounding = true_error(field, exact), 1e-9 * field.max_depth
    return (
        error / (tolerance * field.max_depth),
        error / max(field.report["error"], rounding),
        len(field.values),
    )


def spread_table(count):
    rows = []
    for family in FAMILIES:
        *ratios, vertices = np.array([draw(family, FIRST_SEED + seed) for seed in range(count)]).T
        spreads = [" / ".join(f"{x:.2f}" for x in np.quantile(own, [0.1, 0.5, 0.9, 1])) for own in ratios]
        rows.append([family, *spreads, f"{np.median(vertices):,.0f}"])
    return markdown([f"{count} cases each of", "error / tolerance", "error / estimate", "vertices"], rows)


def priced_cases():
    circle = {"density": 1, "boundary": "hypot(x - 0.5, y - 0.5) < 0.2"}
    yield "a circle as the boundary's formula", md.shapes.rectangle(0.02), circle, 1e-3, beyond_circle
    yield "a step from 5 to 1", md.shapes.disk(0.02), {"density": "where(r < 0.5, 5, 1)"}, 1e-3, with_step
    for name in "disk", "gaussian_disk", "curved_rays":
        case = CASES[name]
        yield f"`{name}`", case.shape(case.coarsest_size), {"density": case.density}, 2e-5, case.exact
    if folder := os.environ.get("MESHDEPTH_TEST_DATA"):
        for name in "plate_holes.STL", "angle_block.STL", "featuretype.STL":
            mesh = md.read_mesh(Path(folder, "files", name))
            yield f"{name}, from a point", mesh, {"density": 1, "boundary": [0]}, 5e-3, None
        for name in "hand.mesh", "octopus-low.mesh":
            yield name, md.read_mesh(Path(folder, "files", name)), {"density": 1}, 2e-2, None


def beyond_circle(points):
    return np.maximum(radii(points, 0.5) - 0.2, 0)


def with_step(points):
    return 1 - radii(points) + 4 * np.maximum(0.5 - radii(points), 0)


def to_skin(mesh, points):
    """The exact distance to the skin of a solid, by libigl."""
    import igl

    skin = topology_of(mesh).boundary_facets[3].astype(np.int64)
    return np.sqrt(igl.point_mesh_squared_distance(points, mesh.points.copy(), skin)[0])


def geodesic_error(field, mesh):
    """Against libigl's exact geodesics from the first point, at the vertices and the middles of the edges."""
    import igl

    mesh = subdivide(mesh)
    used, cells = np.unique(topology_of(mesh).simplices[2], return_inverse=True)
    exact = igl.exact_geodesic(mesh.points[used], cells, VS=np.array([0]), VT=np.arange(len(used)))
    return np.abs(field(mesh.points[used]) - exact).max()


def cpu_seconds(work, repeats=2):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        times.append(time.process_time() - start)
    return result, min(times)


def price(name, mesh, options, tolerance, exact):
    field, seconds = cpu_seconds(lambda: md.depth(mesh, **options, tolerance=tolerance))
    points, cells = field.mesh.points, topology_of(field.mesh).simplices[mesh.dimension]
    used, cells = np.unique(cells, return_inverse=True)
    plain = options | {"boundary": field.boundary[used]} if "boundary" in options else options
    with coarse_on_purpose():
        _, once = cpu_seconds(lambda: md.depth(md.Mesh(points[used], cells), **plain))
    if exact is None and mesh.dimension == 2:
        error = geodesic_error(field, mesh)
    else:
        error = true_error(field, exact or (lambda points: to_skin(mesh, points)))
    shares = (f"{value / field.max_depth:.1e}" for value in (field.report["error"], error))
    counts = f"{len(mesh.points):,} → {len(points):,}"
    return [name, f"{tolerance:g}", *shares, counts, f"{seconds:.2g} s", f"{seconds / once:.1f}"]


def write_price():
    header = ["case", "tolerance", "estimate", "error", "vertices", "CPU time", "in solves"]
    for shape in md.shapes.disk, md.shapes.sphere, md.shapes.ball:  # Compiling is not timed.
        md.depth(shape(size=0.4), "2 + x", boundary=[0], tolerance=0.01)
    write_table("tolerance.md", "price", markdown(header, [price(*case) for case in priced_cases()]))


if __name__ == "__main__":
    write_table(
        "tolerance.md", "spread", spread_table(int(sys.argv[1]) if sys.argv[1:] else CASES_PER_FAMILY)
    )
