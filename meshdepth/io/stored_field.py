"""A depth field as arrays beside its mesh, and back."""

from dataclasses import replace
from typing import Any

import numpy as np

from meshdepth.analysis.thickness import wall_thickness
from meshdepth.arrays import Indices, in_3d
from meshdepth.cells.assemble import assemble
from meshdepth.cells.raw import RawMesh
from meshdepth.density.problem import Problem
from meshdepth.errors import FileError
from meshdepth.io.atomic import PathLike, as_path
from meshdepth.io.read import explained, read_raw
from meshdepth.mesh.core import Mesh, provenance_of, topology_of, with_provenance
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.metric import Metric
from meshdepth.solvers.solution import Solution, problem_of


def store_field(field: Solution, raw: RawMesh, is_complete: bool, thickness: bool = False) -> dict[str, Any]:
    """Add the field's arrays to its mesh, and return the rest for the manifest.

    With ``is_complete``, also what only `load_solution` needs.
    """
    results = {
        "depth": field.values,
        "density": field.density,
        "gradient": in_3d(field.gradient),  # Viewers take only three components for a vector.
        "boundary": field.boundary,
    }
    if thickness:
        results["thickness"] = wall_thickness(field)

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
    provenance, problem = provenance_of(field.mesh), problem_of(field)
    whitening = None if problem.metric is None else problem.metric.whitening
    hidden = {
        "cost": problem.cost.at_points,
        "whitening": whitening,
        "parents": provenance.parent_cells,
    }
    for name, function in (("density", problem.density), ("cost", problem.cost)):
        hidden |= {f"{name}_at_corners_{k}": values for k, values in (function.at_corners or {}).items()}
    raw.field_data = {f"meshdepth:{name}": np.ravel(v) for name, v in hidden.items() if v is not None}
    return description | {
        "arrays": list(raw.field_data),
        "renamed": renamed,
        "input_cells": provenance.input_cell_count,
        "repairs": provenance.repairs,
        "blocks": [len(block) for block in field.mesh.cells],
        "whitening_shape": None if whitening is None else whitening.shape,
    }


def load_solution(path: PathLike) -> Solution:
    """See `meshdepth.load`."""
    path = as_path(path)
    remedy = "Use read_mesh to get its mesh and point_data."
    if path.suffix.lower() != ".vtu":
        raise FileError(f"Cannot load '{path}': only a .vtu file holds a whole field. {remedy}")
    raw, manifest = read_raw(path)
    if "field" not in manifest:
        raise FileError(f"Cannot load '{path}': it is not a depth field that meshdepth saved. {remedy}")
    if manifest["is_stale"]:
        raise FileError(f"Cannot load '{path}': another program has changed its mesh. {remedy}")
    with explained(path):
        return _restore(raw, manifest["field"])


def _restore(raw: RawMesh, description: dict[str, Any]) -> Solution:
    """The field that `store_field` stored completely."""

    needed = [("depth", "density", "gradient", "boundary"), description["arrays"]]
    for names, arrays in zip(needed, (raw.point_data, raw.field_data), strict=True):
        if missing := [name for name in names if name not in arrays]:
            raise ValueError(f"its array {missing[0]!r} has been removed")
    depth, density, gradient, boundary = (np.array(raw.point_data.pop(name)) for name in needed[0])
    hidden = {name.removeprefix("meshdepth:"): np.array(raw.field_data[name]) for name in needed[1]}
    raw.point_data = {
        description["renamed"].get(name, name): values for name, values in raw.point_data.items()
    }
    joined = assemble(raw)
    provenance = replace(
        provenance_of(joined),
        parent_cells=hidden.get("parents"),
        input_cell_count=description["input_cells"],
        repairs=tuple(description["repairs"]),
    )
    parts = {"groups": joined.groups, "point_data": joined.point_data, "cell_data": joined.cell_data}
    mesh = with_provenance(provenance, joined.points, _in_blocks(joined, description["blocks"]), **parts)

    def function(name: str, at_points: Any) -> MeshFunction:
        at_corners = {
            k: hidden[key].reshape(topology_of(mesh).simplices[k].shape)
            for k in (3, 2, 1)
            if (key := f"{name}_at_corners_{k}") in hidden
        }
        return MeshFunction(mesh, at_points.reshape(len(mesh.points)), at_corners or None)

    whitening = hidden["whitening"].reshape(description["whitening_shape"]) if "whitening" in hidden else None
    metric = None if whitening is None else Metric.from_whitening(whitening)
    return Solution(
        mesh,
        depth,
        np.ascontiguousarray(gradient[:, : mesh.points.shape[1]]),
        boundary.astype(bool),
        Problem(function("density", density), function("cost", hidden["cost"]), metric),
        description["options"],
        description["report"],
    )


def _in_blocks(mesh: Mesh, sizes: list[int]) -> list[Indices]:
    """The cells in blocks of these sizes: a file joins neighbors of one kind."""
    cuts, start, blocks = np.cumsum(sizes), 0, []
    for block in mesh.cells:
        blocks += np.split(block, cuts[(cuts > start) & (cuts < start + len(block))] - start)
        start += len(block)
    return blocks
