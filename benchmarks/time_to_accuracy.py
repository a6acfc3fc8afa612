"""Error against time on the unit disk, for each contender on ever finer meshes. Meshing is not timed."""

from functools import partial

import numpy as np
import peers
from measuring import arrays, in_turns

import meshdepth as md

TARGET = 1e-4
SIZES = [0.08, 0.04, 0.028, 0.02, 0.01, 0.005, 0.002]
SPACINGS = [0.04, 0.028, 0.02, 0.014, 0.01, 0.007, 0.005, 0.0035, 0.0025, 0.0018]
LONGEST_RUN = 10.0  # seconds; a contender that needs more is not given a finer mesh

ON_MESHES = {
    "meshdepth": peers.by_meshdepth,
    "meshdepth, order 1": partial(peers.by_meshdepth, order=1),
    "potpourri3d": peers.by_potpourri3d,
    "libigl exact": peers.by_libigl,
    "fim-python": peers.by_fim_python,
}


def on_meshes(solve):
    curve = []
    for size in SIZES:
        points, cells = arrays("disk", size)
        boundary = np.flatnonzero(md.Mesh(points, cells).boundary)
        [(values, seconds)] = in_turns(partial(solve, points, cells, boundary), repeats=21, patience=2)
        curve.append((seconds, float(np.abs(values - 1 + np.linalg.norm(points, axis=1)).mean())))
        if seconds > LONGEST_RUN:
            break
    return curve


def on_grids():
    curve = []
    for spacing in SPACINGS:
        level_set, exact = peers.disk_on_a_grid(spacing)
        [(values, seconds)] = in_turns(
            partial(peers.by_scikit_fmm, level_set, spacing), repeats=21, patience=2
        )
        curve.append((seconds, float(np.abs(values - exact)[exact >= 0].mean())))
    return curve


def time_to_target(curve):
    """Seconds to the target error, interpolated in logarithms, and whether it was reached at all."""
    seconds, errors = np.log(curve).T
    if errors[-1] > np.log(TARGET):
        return curve[-1][0], False
    return float(np.exp(np.interp(-np.log(TARGET), -errors, seconds))), True


def measure():
    """For each contender, a list of (seconds, mean error)."""
    peers.by_meshdepth(*arrays("disk", 0.3))
    return {name: on_meshes(solve) for name, solve in ON_MESHES.items()} | {"scikit-fmm": on_grids()}


def draw(curves, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.5), layout="constrained")
    axes = figure.subplots()
    for (name, curve), marker in zip(curves.items(), "oos^vD", strict=True):
        axes.loglog(
            *np.transpose(curve),
            marker=marker,
            markersize=4,
            lw=2.5 if name == "meshdepth" else 1.2,
            label=name,
        )
    axes.axhline(TARGET, color="0.4", lw=0.8, ls=":")
    axes.set(
        xlabel="seconds from raw arrays", ylabel="mean error", title="Distance to the rim of the unit disk"
    )
    axes.grid(color="0.92")
    axes.legend(loc="lower left", frameon=False)
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    for name, curve in measure().items():
        print(f"{name:20}", time_to_target(curve), curve)
