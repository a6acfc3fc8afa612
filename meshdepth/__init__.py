"""Eikonal depth: the least density that one must cross to escape from a point.

The names in ``__all__`` are the public interface. The subpackages are private.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from meshdepth._version import __version__ as __version__
from meshdepth.errors import MeshDepthError, MeshDepthWarning

if _TYPE_CHECKING:
    from meshdepth.density.mixture import GaussianMixture
    from meshdepth.distribution.solve import distribution_depth
    from meshdepth.field import DepthField, load
    from meshdepth.io.read import read_mesh
    from meshdepth.mesh.core import Mesh
    from meshdepth.meshing import shapes
    from meshdepth.observations import estimate_density
    from meshdepth.samples.cloud import cloud_depth
    from meshdepth.samples.estimator import EikonalDepth
    from meshdepth.samples.graph import graph_depth
    from meshdepth.solve import depth
    from meshdepth.studies.convergence import convergence
    from meshdepth.studies.difference import method_difference
    from meshdepth.studies.viscosity import viscosity_study

__all__ = [
    "DepthField",
    "EikonalDepth",
    "GaussianMixture",
    "Mesh",
    "MeshDepthError",
    "MeshDepthWarning",
    "cloud_depth",
    "convergence",
    "depth",
    "distribution_depth",
    "estimate_density",
    "graph_depth",
    "load",
    "method_difference",
    "read_mesh",
    "shapes",
    "viscosity_study",
]

# Loaded on first use, since numba, gmsh, VTK and scikit-learn are slow to import.
_HOMES = {
    "DepthField": "field",
    "EikonalDepth": "samples.estimator",
    "GaussianMixture": "density.mixture",
    "Mesh": "mesh.core",
    "cloud_depth": "samples.cloud",
    "convergence": "studies.convergence",
    "depth": "solve",
    "distribution_depth": "distribution.solve",
    "estimate_density": "observations",
    "graph_depth": "samples.graph",
    "load": "field",
    "method_difference": "studies.difference",
    "read_mesh": "io.read",
    "viscosity_study": "studies.viscosity",
}


def __getattr__(name: str) -> object:
    if name == "shapes":
        return _import_module("meshdepth.meshing.shapes")
    if name in _HOMES:
        return getattr(_import_module(f"meshdepth.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'meshdepth' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
