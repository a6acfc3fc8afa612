"""Run the speed benchmarks, and write their tables and plot into docs/performance.md.

python benchmarks/run.py [peers] [accuracy] [shape] [tolerance] [queries] [scaling] [others]
"""

import os
import platform
import sys
from importlib.metadata import version
from pathlib import Path

import estimator_scaling
import from_shape
import graph
import marching
import meshing
import observations
import queries
import scaling
import startup
import time_to_accuracy
import tolerance
import viscous
from pages import DOCS, markdown, write_table

PAGE = "performance.md"
PACKAGES = ["numpy", "scipy", "numba", "potpourri3d", "libigl", "fim-python", "scikit-fmm", "graphlearning"]


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def race(work, peer, figures, *, faster=True):
    """A row of the main table: so many times faster, or so many times as long."""
    ours, theirs = figures["seconds"]
    ratio = theirs / ours if faster else ours / theirs
    times = [duration(seconds) for seconds in figures["seconds"]]
    for side, error in enumerate(figures.get("errors", [])):
        times[side] += f", error {error:.1e}"
    size = f", {figures['vertices']:,} vertices" if "vertices" in figures else ""
    return [work + size, times[0], peer, times[1], f"**{ratio:.3g}× {'faster' if faster else 'its time'}**"]


def against_peers():
    races, upwind, start = marching.measure(), graph.measure(), startup.measure()
    on_graph = {
        "vertices": upwind["nodes"],
        "seconds": [upwind["meshdepth_seconds"], upwind["graphlearning_seconds"]],
    }
    cached, cold = (
        {"seconds": [start[f"{run}_seconds"], start["import_seconds"]]} for run in ("cached", "cold")
    )
    rows = [
        *(
            race(f"`shapes.{shape}` to depth", "gmsh's meshing alone", figures)
            for shape, figures in meshing.measure().items()
        ),
        race("Raw arrays to depth, disk", "potpourri3d", races["disk"]),
        race("Raw arrays to depth, gmsh's disk", "potpourri3d", races["gmsh's disk"]),
        race("Raw arrays to depth, hemisphere", "potpourri3d", races["hemisphere"]),
        race("Raw arrays to depth, ball", "fim-python", races["ball"]),
        race("A metric of 5 to 1, square", "fim-python", races["metric on triangles"]),
        race("The same, cube", "fim-python", races["metric on tetrahedra"]),
        *(
            race(f"Another density, {mesh}", "SciPy's Dijkstra", races[mesh], faster=False)
            for mesh in ("prepared disk", "gmsh's prepared disk", "prepared ball", "gmsh's prepared ball")
        ),
        race("A `limit` that reaches 1%, prepared disk", "the whole solve", races["limit"]),
        race("Two solves in two threads", "one after the other", races["two threads"]),
        race("`upwind`, 10-neighbor graph", "GraphLearning", on_graph),
        race("`meshdepth solve`, small mesh", "`import numba, meshio`", cached, faster=False),
        race("The same, compiling", "the same", cold, faster=False),
    ]
    write_table(PAGE, "peers", markdown(["work", "meshdepth", "against", "its time", "ratio"], rows))


def to_accuracy():
    curves = time_to_accuracy.measure()
    time_to_accuracy.draw(curves, DOCS / "images" / "error_against_time.png")
    ours, rows = time_to_accuracy.time_to_target(curves["meshdepth"])[0], []
    for name, curve in curves.items():
        seconds, reached = time_to_accuracy.time_to_target(curve)
        over, short = ("", "") if reached else ("over ", f"; its error was then {curve[-1][1]:.1e}")
        rows.append(
            [name, f"{over}{duration(seconds)}{short}", f"{over}{float(f'{seconds / ours:.2g}'):,g}×"]
        )
    write_table(
        PAGE, "accuracy", markdown(["solver", "time to a mean error of 1e-4", "over meshdepth's"], rows)
    )


def from_a_shape():
    rows = [
        [
            name,
            *(
                duration(s) if reached else f"over {duration(s)}; then {error:.1e}"
                for s, error, reached in runs
            ),
        ]
        for name, runs in from_shape.measure().items()
    ]
    write_table(PAGE, "shape", markdown(["solver", "to a largest error of 1e-3", "to 1e-4"], rows))


def growth():
    rows = []
    for name, (small, large) in scaling.measure().items():
        times = [
            f"{duration(large[work])} ({large[work] / small[work]:.1f}×)" if work in large else ""
            for work in ("solve", "locate")
        ]
        vertices = f"{large['vertices']:,} ({large['vertices'] / small['vertices']:.1f}×)"
        rows.append([name, vertices, *times, f"{large['bytes_per_vertex']:,.0f}"])
    header = ["mesh", "vertices", "raw arrays to depth", "search tree and queries", "bytes a vertex"]
    write_table(PAGE, "scaling", markdown(header, rows))


def other_solvers():
    (disk, ball), fit = viscous.measure().values(), estimator_scaling.measure()
    density = observations.measure()
    rows = [
        [
            f"Viscous method, disk, {disk['vertices']:,} vertices",
            duration(disk["seconds"]),
            f"{disk['marches']:.0f}× the march, {disk['ratio']:.2g}× one scikit-fem Poisson solve",
        ],
        [
            f"Viscous method, ball, {ball['vertices']:,} vertices",
            duration(ball["seconds"]),
            f"{ball['peak_gigabytes']:.2g} GB",
        ],
        [
            f"`EikonalDepth.fit`, {fit['samples']:,} samples in 2D",
            duration(fit["seconds"]),
            f"{fit['peak_gigabytes']:.2g} GB; {fit['time_ratio']:.2g}× the time for a tenth as many",
        ],
        [
            f"`estimate_density`, {density['points']:,} points on {density['vertices']:,} vertices",
            duration(density["seconds"]),
            f"{density['ratio']:.2g}× one scikit-fem Poisson solve",
        ],
    ]
    write_table(PAGE, "others", markdown(["work", "time", "cost"], rows))


def describe_machine():
    processor, info = platform.processor(), Path("/proc/cpuinfo")
    if info.exists() and "model name" in info.read_text():
        processor = info.read_text().split("model name")[1].splitlines()[0].strip("\t: ")
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    system = f"{platform.system()}, Python {platform.python_version()}"
    write_table(PAGE, "machine", f"{processor}, {os.cpu_count()} cores, {system}, {versions}.")


PARTS = {
    "peers": against_peers,
    "accuracy": to_accuracy,
    "shape": from_a_shape,
    "tolerance": tolerance.write_price,
    "queries": queries.write,
    "scaling": growth,
    "others": other_solvers,
}

if __name__ == "__main__":
    describe_machine()
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
