"""``estimate_density`` of a million points on 100,000 vertices, beside one Poisson solve there.

python benchmarks/observations.py
"""

import numpy as np
import skfem
from measuring import in_turns
from skfem.models import laplace, unit_load

import meshdepth as md


def poisson(points, triangles):
    basis = skfem.Basis(skfem.MeshTri(points.T.copy(), triangles.T.copy()), skfem.ElementTriP1())
    return skfem.solve(
        *skfem.condense(laplace.assemble(basis), unit_load.assemble(basis), D=basis.get_dofs())
    )


def measure(count=1_000_000):
    """Both start from raw arrays."""
    square = md.shapes.rectangle(size=0.0034)
    arrays, places = (square.points, square.cells[0]), np.random.default_rng(0).beta(2, 3, (count, 2))
    md.estimate_density(md.shapes.rectangle(), places[:1000])  # Loads the kernels.
    (_, seconds), (_, peer) = in_turns(
        lambda: md.estimate_density(md.Mesh(*arrays), places), lambda: poisson(*arrays), repeats=3
    )
    return {"points": count, "vertices": len(square.points), "seconds": seconds, "ratio": seconds / peer}


if __name__ == "__main__":
    for name, figure in measure().items():
        print(f"{name:20}{figure:.7g}")
