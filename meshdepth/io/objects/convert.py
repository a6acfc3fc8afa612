"""From any mesh that a user may pass to a `RawMesh`."""

from typing import Any

import numpy as np

from meshdepth.cells.raw import RawMesh
from meshdepth.errors import MeshError
from meshdepth.io.formats.vtk.datasets import from_dataset
from meshdepth.io.objects.meshio import from_meshio
from meshdepth.mesh.core import Mesh


def from_object(mesh: Any) -> RawMesh:
    """The contents of another library's mesh, which stays unchanged."""
    ancestors = {(kind.__module__.partition(".")[0], kind.__name__) for kind in type(mesh).__mro__}
    if isinstance(mesh, Mesh):
        return RawMesh.of(mesh)
    if ("meshio", "Mesh") in ancestors:
        return from_meshio(mesh)
    if ("skfem", "Mesh") in ancestors:
        from meshdepth.io.objects.skfem import from_skfem

        return from_skfem(mesh)
    if ancestors & {
        ("vtkmodules", "vtkDataSet"),
        ("vtkmodules", "vtkDataObjectTree"),
        ("pyvista", "DataSet"),
    }:
        return from_dataset(mesh)
    if ("trimesh", "Trimesh") in ancestors:
        return _from_trimesh(mesh)
    if ("trimesh", "Scene") in ancestors:
        return _from_trimesh(mesh.to_mesh())
    if ("pygmsh", "CommonGeometry") in ancestors:
        remedy = "Pass the result of its generate_mesh()."
    else:
        remedy = (
            "Give a path, a meshio, pygmsh, pyvista, trimesh or scikit-fem mesh, or Mesh(points, cells); "
            "for bare points, use cloud_depth."
        )
    raise MeshError(f"A value of type {type(mesh).__name__} is not a mesh. {remedy}")


def _from_trimesh(mesh: Any) -> RawMesh:
    raw = RawMesh(np.asarray(mesh.vertices), weld=True)
    raw.add_cells("triangle", np.asarray(mesh.faces))
    raw.point_data = {name: np.asarray(values) for name, values in mesh.vertex_attributes.items()}
    raw.cell_data = {name: np.asarray(values) for name, values in mesh.face_attributes.items()}
    raw.drop_unusable_fields()
    return raw
