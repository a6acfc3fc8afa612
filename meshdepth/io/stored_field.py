"""A depth field as arrays beside its mesh, and back."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from meshdepth.mesh.assemble import assemble
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.raw import RawMesh

if TYPE_CHECKING:
    from meshdepth.field import DepthField


def store_field(field: DepthField, raw: RawMesh, is_complete: bool) -> dict[str, Any]:
    """Add the field's arrays to its mesh, and return the rest for the manifest.

    With ``is_complete``, also what only `restore_field` needs.
    """
    # Viewers take only three components for a vector.
    gradient = np.zeros((len(field.values), 3))
    gradient[:, : field.gradient.shape[1]] = field.gradient
    results = {
        "depth": field.values,
        "density": field.density,
        "gradient": gradient,
        "boundary": field.boundary,
    }

    own, renamed = {}, {}
    for name, values in raw.point_data.items():
        stored = name
        while stored in results or (stored != name and stored in raw.point_data) or stored in own:
            stored = f"input:{stored}"
        own[stored] = values
        if stored != name:
            renamed[stored] = name
    raw.point_data = results | own

    description = {"options": field.options, "report": field.report}
    if not is_complete:
        return description
    provenance = field.mesh._provenance
    hidden = {
        "cost": field._cost.at_points,
        "whitening": field._whitening,
        "parents": provenance.parent_cells,
    }
    for name, function in (("density", field._density), ("cost", field._cost)):
        hidden |= {f"{name}_at_corners_{k}": values for k, values in (function.at_corners or {}).items()}
    raw.field_data = {f"meshdepth:{name}": np.ravel(v) for name, v in hidden.items() if v is not None}
    return description | {
        "arrays": list(raw.field_data),
        "renamed": renamed,
        "input_cells": provenance.input_cell_count,
        "repairs": provenance.repairs,
        "blocks": [len(block) for block in field.mesh.cells],
        "whitening_shape": None if field._whitening is None else field._whitening.shape,
    }


def restore_field(raw: RawMesh, description: dict[str, Any]) -> DepthField:
    """The field that `store_field` stored completely."""
    from meshdepth.field import DepthField

    needed = [("depth", "density", "gradient", "boundary"), description["arrays"]]
    for names, arrays in zip(needed, (raw.point_data, raw.field_data), strict=True):
        if missing := [name for name in names if name not in arrays]:
            raise ValueError(f"its array {missing[0]!r} has been removed")
    depth, density, gradient, boundary = (np.array(raw.point_data.pop(name)) for name in needed[0])
    hidden = {name.removeprefix("meshdepth:"): np.array(raw.field_data[name]) for name in needed[1]}
    raw.point_data = {
        description["renamed"].get(name, name): values for name, values in raw.point_data.items()
    }
    mesh = _in_blocks(assemble(raw), description["blocks"])
    mesh._provenance = replace(
        mesh._provenance,
        parent_cells=hidden.get("parents"),
        input_cell_count=description["input_cells"],
        repairs=tuple(description["repairs"]),
    )

    def function(name: str, at_points: Any) -> MeshFunction:
        at_corners = {
            k: hidden[key].reshape(mesh._topology.simplices[k].shape)
            for k in (3, 2, 1)
            if (key := f"{name}_at_corners_{k}") in hidden
        }
        return MeshFunction(mesh, at_points.reshape(len(mesh.points)), at_corners or None)

    return DepthField(
        mesh,
        depth,
        np.ascontiguousarray(gradient[:, : mesh.points.shape[1]]),
        boundary.astype(bool),
        function("density", density),
        function("cost", hidden["cost"]),
        description["options"],
        description["report"],
        hidden["whitening"].reshape(description["whitening_shape"]) if "whitening" in hidden else None,
    )


def _in_blocks(mesh: Mesh, sizes: list[int]) -> Mesh:
    """The same mesh with its cells in blocks of these sizes: a file joins neighbors of one kind."""
    cuts, start, blocks = np.cumsum(sizes), 0, []
    for block in mesh.cells:
        blocks += np.split(block, cuts[(cuts > start) & (cuts < start + len(block))] - start)
        start += len(block)
    mesh._cells = tuple(blocks)
    return mesh
