"""The viscous solver: its cost in 2D beside the march and a scikit-fem Poisson solve, and its cost in 3D.

All three start from arrays, and include finding the boundary and assembling. The Poisson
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


def march(points, cells):
    return md.depth(md.Mesh(points, cells), GAUSSIAN.density)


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
    """Median seconds, and their ratios to those of the Poisson solve and of the march."""
    mesh, times = arrays("disk", size), []
    solve_viscous(*arrays("disk", 0.02))
    march(*mesh)
    for _ in range(repeats):
        field, seconds = timed(solve_viscous, *mesh)
        times.append([seconds, timed(solve_poisson, *mesh)[1], timed(march, *mesh)[1]])
    seconds, poisson, marching = np.median(times, axis=0).tolist()
    return describe(field, seconds) | {"ratio": seconds / poisson, "marches": seconds / marching}


def measure_ball(size=0.02):
    """Seconds, and the peak memory of a process that does nothing else."""
    arrays("ball", size)
    return alone(_ball_alone, size)


def _ball_alone(size):
    solve_viscous(*arrays("ball", 0.07))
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
