"""From a shape to its depth, against gmsh's meshing alone.

Run ``python benchmarks/meshing.py``.
"""

import numpy as np
from measuring import in_turns, plain_gmsh

import meshdepth as md

SIZES = {"disk": 0.005, "ball": 0.03}


def errors(field):
    return abs(field.values - (1 - np.linalg.norm(field.mesh.points, axis=1)))


def race(shape, size):
    ((ours, our_seconds),) = in_turns(lambda: md.depth(getattr(md.shapes, shape)(size), 1), repeats=3)
    mesh, their_seconds = plain_gmsh(shape, size)
    both = [errors(ours), errors(md.depth(mesh, 1))]
    return {
        "vertices": len(ours.values),
        "seconds": [our_seconds, their_seconds],
        "errors": [own.max() for own in both],
        "mean_errors": [own.mean() for own in both],
    }


def measure():
    """By shape: our vertices, and for us and for gmsh the seconds and the errors of the depth."""
    return {shape: race(shape, size) for shape, size in SIZES.items()}


if __name__ == "__main__":
    for shape, figures in measure().items():
        ours, theirs = figures["seconds"]
        print(
            f"{shape}: {ours:.2f} s against {theirs:.1f} s, {theirs / ours:.0f} times as fast; largest error "
            "{:.1e} against {:.1e}, mean {:.1e} against {:.1e}".format(
                *figures["errors"], *figures["mean_errors"]
            )
        )
