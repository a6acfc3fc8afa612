"""The errors of fast marching against closed forms. Writes the table in docs/methods.md."""

import sys
from pathlib import Path

import numpy as np
from measuring import arrays
from pages import markdown, write_table

import meshdepth as md

sys.path.append(str(Path(__file__).parents[1]))
from tests.meshes import random_ball
from tests.solvers.marching.test_accuracy import PROBLEMS


def refined(shape, *sizes):
    return {size: md.Mesh(*arrays(shape, size)) for size in sizes}


def random(dimension, stretch, *counts):
    return {count ** (-1 / dimension): random_ball(count, dimension, stretch) for count in counts}


def cases():
    disks = refined("disk", 0.08, 0.04, 0.02)
    yield "Disk at size 0.02, uniform", disks, "uniform"
    yield "The same, Gaussian with σ = 0.4", disks, "gaussian"
    yield "The same, curved rays", disks, "curved rays"
    yield "Hemisphere at size 0.02", refined("hemisphere", 0.08, 0.04, 0.02), "latitude"
    yield "Ball at size 0.04", refined("ball", 0.08, 0.056, 0.04), "uniform"
    yield "Random disk, stretched 5 times", random(2, 5, 10_000, 40_000, 160_000), "uniform"
    yield "Random ball, stretched 3 times", random(3, 3, 1500, 12_000, 96_000), "uniform"


def figures(meshes, problem, order):
    density, exact = PROBLEMS[problem]
    means = []
    for mesh in meshes.values():
        field, expected = md.depth(mesh, density, order=order), exact(mesh.points)
        errors = np.abs(field.values - expected) / expected.max()
        means.append(errors.mean())
    slope = np.polyfit(np.log(list(meshes)), np.log(means), 1)[0]
    return (
        f"{means[-1]:.1e}",
        f"{slope:.2f}",
        f"{errors.max():.1e}",
        f"{field.report['pops'] / len(errors):.2f}",
    )


if __name__ == "__main__":
    header = [
        "case",
        "vertices",
        "mean",
        "order",
        "maximum",
        "pops a vertex",
        "mean at `order=1`",
        "its order",
    ]
    rows = [
        [
            name,
            f"{len(meshes[min(meshes)].points):,}",
            *figures(meshes, problem, 2),
            *figures(meshes, problem, 1)[:2],
        ]
        for name, meshes, problem in cases()
    ]
    write_table("methods.md", "accuracy", markdown(header, rows))
