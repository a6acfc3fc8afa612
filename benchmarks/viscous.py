"""The viscous solver: its cost in 2D beside one scikit-fem Poisson solve, and its time and memory in 3D.

Both sides of the ratio start from arrays, and include finding the boundary and assembling. The Poisson
solve is scikit-fem's standard one, with its default sparse solver. The density is a Gaussian with σ = 0.4.

    python benchmarks/viscous.py [--disk-size 0.005] [--ball-size 0.02]
"""

import argparse

import numpy as np
import skfem
from measuring import alone, arrays, peak_bytes, timed
from skfem.models.poisson import laplace, unit_load

import meshdepth as md
from meshdepth.studies.cases import CASES

GAUSSIAN = CASES["gaussian_disk"]  # radial, so its depth holds in the ball too


def solve_viscous(points, cells):
    return md.depth(md.Mesh(points, cells), GAUSSIAN.density, method="viscous")


def solve_poisson(points, cells):
    basis = skfem.Basis(skfem.MeshTri(points.T.copy(), cells.T.copy()), skfem.ElementTriP1())
    return skfem.solve(
        *skfem.condense(laplace.assemble(basis), unit_load.assemble(basis), D=basis.get_dofs())
    )


def describe(field, seconds):
    error = np.abs(field.values - GAUSSIAN.exact(field.mesh.points)).mean() / field.max_depth
    return {
        "vertices": len(field.values),
        "seconds": seconds,
        "iterations": field.report["iterations"],
        "mean_error": float(error),
    }


def measure_disk(size=0.005, repeats=3):
    """Median seconds of the two solves, and their ratio."""
    solve_viscous(*arrays("disk", 0.1))
    mesh, ours, theirs = arrays("disk", size), [], []
    for _ in range(repeats):
        field, seconds = timed(solve_viscous, *mesh)
        ours.append(seconds)
        theirs.append(timed(solve_poisson, *mesh)[1])
    seconds, poisson = float(np.median(ours)), float(np.median(theirs))
    return describe(field, seconds) | {"poisson_seconds": poisson, "ratio": seconds / poisson}


def measure_ball(size=0.02):
    """Seconds, and the peak memory of a process that does nothing else."""
    arrays("ball", size)
    return alone(_ball_alone, size)


def _ball_alone(size):
    solve_viscous(*arrays("ball", 0.3))
    return describe(*timed(solve_viscous, *arrays("ball", size))) | {"peak_gigabytes": peak_bytes() / 1e9}


def measure(disk_size=0.005, ball_size=0.02, repeats=3):
    """The figures for the disk and for the ball."""
    return {"disk": measure_disk(disk_size, repeats), "ball": measure_ball(ball_size)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--disk-size", type=float, default=0.005)
    parser.add_argument("--ball-size", type=float, default=0.02)
    parser.add_argument("--repeats", type=int, default=3)
    for shape, figures in measure(**vars(parser.parse_args())).items():
        print(shape, *(f"{name}={value:.6g}" for name, value in figures.items()))
