"""A depth field as arrays beside its mesh, and back."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.analysis.thickness import wall_thickness
from meshdepth.arrays import Floats, Indices, in_3d
from meshdepth.cells.assemble import assemble
from meshdepth.cells.raw import Fields, RawMesh
from meshdepth.density.problem import Problem
from meshdepth.errors import FileError
from meshdepth.io.atomic import PathLike, as_path
from meshdepth.io.read import explained, read_raw
from meshdepth.mesh.chosen import chosen_faces
from meshdepth.mesh.core import Mesh, provenance_of, topology_of, with_provenance
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.metric import Metric
from meshdepth.solvers.solution import Solution, derived_from, problem_of

_RESULTS = ("depth", "density", "gradient", "boundary")
_EXITS = ("start", "sources", "source_starts")


def store_field(field: Solution, raw: RawMesh, is_complete: bool, thickness: bool = False) -> dict[str, Any]:
    """Add the field's arrays to its mesh, and return the rest for the manifest.

    With ``is_complete``, also what only `load_solution` needs.
    """
    # Viewers take only three components for a vector.
    results = dict(
        zip(_RESULTS, (field.values, field.density, in_3d(field.gradient), field.boundary), strict=True)
    )
    if _has_nearest(field):
        from meshdepth.analysis.nearest import find_nearest

        results["nearest"] = derived_from(field, find_nearest).astype(np.int32)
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
    arrays = _arrays_of(problem) | {"parents": provenance.parent_cells}
    hidden = {f"meshdepth:{name}": values for name, values in arrays.items() if values is not None}
    raw.field_data = {name: np.ravel(values) for name, values in hidden.items()}
    return description | {
        "results": list(results),
        "arrays": {name: values.shape for name, values in hidden.items()},
        "limit": problem.limit if np.isfinite(problem.limit) else None,
        "renamed": renamed,
        "input_cells": provenance.input_cell_count,
        "repairs": provenance.repairs,
        "blocks": [len(block) for block in field.mesh.cells],
    }


def _has_nearest(field: Solution) -> bool:
    """Whether the paths end at single points. For walls, `nearest` is seldom worth its solves."""
    if problem_of(field).sources is not None:
        return True
    is_chosen = field.options.get("boundary") is not None
    return is_chosen and not chosen_faces(field.mesh, field.boundary)


def _arrays_of(problem: Problem) -> dict[str, NDArray[Any] | None]:
    arrays = {"cost": problem.cost.at_points} | {name: getattr(problem, name) for name in _EXITS}
    by_dimension = {
        "density_at_corners": problem.density.at_corners,
        "cost_at_corners": problem.cost.at_corners,
    }
    if problem.metric is not None:
        arrays["metric"], by_dimension["metric_at_cells"] = problem.metric.at_points, problem.metric.at_cells
    return arrays | {
        f"{name}_{k}": values for name, parts in by_dimension.items() for k, values in (parts or {}).items()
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
        is_old = manifest["format_version"] == 1
        return _restore(raw, _from_version_1(raw, manifest["field"]) if is_old else manifest["field"])


def _from_version_1(raw: RawMesh, description: dict[str, Any]) -> dict[str, Any]:
    """Version 1 gave no shapes, and had a whitening matrix where version 2 has a metric."""
    shapes: dict[str, tuple[int, ...]] = {}
    for name in description["arrays"]:
        if name == "meshdepth:whitening" and name in raw.field_data:
            whitening = raw.field_data[name].reshape(description["whitening_shape"])
            tensor = raw.field_data["meshdepth:metric"] = Metric.from_whitening(whitening).at_points
            shapes["meshdepth:metric"] = tensor.shape
        else:
            shapes[name] = (-1, int(name[-1]) + 1) if "_at_corners_" in name else (-1,)
    return description | {"results": _RESULTS, "arrays": shapes, "limit": None}


def _restore(raw: RawMesh, description: dict[str, Any]) -> Solution:
    """The field that `store_field` stored completely."""
    for names, arrays in ((_RESULTS, raw.point_data), (description["arrays"], raw.field_data)):
        if missing := [name for name in names if name not in arrays]:
            raise ValueError(f"its array {missing[0]!r} has been removed")
    depth, density, gradient, boundary = (np.array(raw.point_data[name]) for name in _RESULTS)
    hidden = {
        name.removeprefix("meshdepth:"): np.array(raw.field_data[name]).reshape(shape)
        for name, shape in description["arrays"].items()
    }
    raw.point_data = {
        description["renamed"].get(name, name): values
        for name, values in raw.point_data.items()
        if name not in description["results"]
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
    return Solution(
        mesh,
        depth,
        np.ascontiguousarray(gradient[:, : mesh.points.shape[1]]),
        boundary.astype(bool),
        _problem_from(hidden | {"density": density}, mesh, description["limit"] or np.inf),
        description["options"],
        description["report"],
    )


def _problem_from(arrays: Fields, mesh: Mesh, limit: float) -> Problem:
    def by_dimension(name: str) -> dict[int, Floats] | None:
        parts = {k: arrays[f"{name}_{k}"] for k in (3, 2, 1) if f"{name}_{k}" in arrays}
        if any(len(values) != len(topology_of(mesh).simplices[k]) for k, values in parts.items()):
            raise ValueError(f"its array {name!r} does not fit its cells")
        return parts or None

    density, cost = (
        MeshFunction(mesh, arrays[name].reshape(len(mesh.points)), by_dimension(f"{name}_at_corners"))
        for name in ("density", "cost")
    )
    metric = Metric(arrays["metric"], by_dimension("metric_at_cells")) if "metric" in arrays else None
    return Problem(density, cost, metric, limit=limit, **{name: arrays.get(name) for name in _EXITS})


def _in_blocks(mesh: Mesh, sizes: list[int]) -> list[Indices]:
    """The cells in blocks of these sizes: a file joins neighbors of one kind."""
    cuts, start, blocks = np.cumsum(sizes), 0, []
    for block in mesh.cells:
        blocks += np.split(block, cuts[(cuts > start) & (cuts < start + len(block))] - start)
        start += len(block)
    return blocks
