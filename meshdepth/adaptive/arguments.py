"""The arguments of `depth` on finer meshes: arrays are carried along, and formulas are sampled anew."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from numbers import Number
from typing import Any

import numpy as np

from meshdepth.adaptive.features import Formulas, cost_where_known
from meshdepth.arrays import Floats, Mask
from meshdepth.density.boundary import mask_of, select_boundary
from meshdepth.density.cost import CostFunction
from meshdepth.density.distributions import as_pdf
from meshdepth.density.formula import cues_in, parse_formula
from meshdepth.density.problem import Problem, pose
from meshdepth.density.sample import resolve_density, unchecked_density
from meshdepth.density.tensors import sample_metric
from meshdepth.errors import FormulaError
from meshdepth.mesh.core import Group, Mesh, count_cells, to_welded, topology_of
from meshdepth.mesh.groups import groups_called

Arguments = dict[str, Any]  # those of `pose`, by name

_CARRIED = "<given as an array>"  # begins the names under which arrays follow a mesh


def is_array(option: Any) -> bool:
    """Whether an argument is tied to the numbering of one mesh."""
    if isinstance(option, list | tuple | set | frozenset | range):
        return not any(isinstance(item, str) for item in option) and as_pdf(option) is None
    return hasattr(option, "__array__") and not callable(option) and np.ndim(option) > 0


def with_arrays_stored(mesh: Mesh, given: Arguments) -> tuple[Mesh, Arguments]:
    """A copy of the mesh that holds each array as a field or a group, and the arguments with their names."""
    carrier, named = copy.copy(mesh), dict(given)
    carrier.groups, carrier.point_data = copy.copy(mesh.groups), dict(mesh.point_data)
    carrier.cell_data = dict(mesh.cell_data)

    def stored(fields: dict[str, Any], item: Any) -> str:
        name = f"{_CARRIED} {len(carrier.groups) + len(carrier.point_data) + len(carrier.cell_data)}"
        fields[name] = item
        return name

    def boundary(part: Any) -> Any:
        if is_array(part):
            return stored(carrier.groups, Group(points=np.flatnonzero(select_boundary(mesh, part))))
        return [boundary(own) for own in part] if isinstance(part, list | tuple) else part

    def density(part: Any) -> Any:
        if isinstance(part, Mapping):
            return {key: density(own) for key, own in part.items()}
        if not is_array(part):
            return part
        values, per_cell = resolve_density(mesh, part)
        return stored(carrier.cell_data if per_cell else carrier.point_data, values)

    if "boundary" in given:
        named["boundary"] = boundary(given["boundary"])
    if "density" in given:
        named["density"] = density(given["density"])
    if is_array(given.get("metric")):
        metric = sample_metric(mesh, given["metric"])
        if metric.at_cells is not None:
            tensors = np.zeros((count_cells(mesh), *metric.at_points.shape[1:]))
            for k, numbers in topology_of(mesh).cell_numbers.items():
                tensors[numbers] = metric.at_cells[k]
            named["metric"] = stored(carrier.cell_data, tensors)
        elif metric.at_points.ndim == 2:  # one tensor for all
            named["metric"] = metric.at_points
        else:
            named["metric"] = stored(carrier.point_data, metric.at_points)
    if is_array(given.get("start")):
        at_points, at_sources = _starts(mesh, given)
        named["start"] = stored(carrier.point_data, at_points), at_sources
    return carrier, named


def pose_on(mesh: Mesh, named: Arguments, cost_of: CostFunction) -> tuple[Problem, Mask]:
    """`pose`, on a mesh that comes from `with_arrays_stored`."""
    if not isinstance(named.get("start"), tuple):
        return pose(mesh, cost_of=cost_of, **named)
    problem, chosen = pose(mesh, cost_of=cost_of, **named | {"start": None})
    name, at_sources = named["start"]  # See `_starts`.
    sums, weights = mesh.point_data[name].T
    start = np.divide(sums, weights, out=np.zeros(len(sums)), where=chosen & (weights > 0))
    return replace(problem, start=start if start.any() else None, source_starts=at_sources), chosen


def forget_arrays(mesh: Mesh) -> None:
    """Take the stored arrays out of a mesh that nobody else holds yet."""
    for fields in mesh.groups, mesh.point_data, mesh.cell_data:
        for name in [name for name in fields if name.startswith(_CARRIED)]:
            del fields[name]


def formulas_in(mesh: Mesh, given: Arguments, cost_of: CostFunction) -> Formulas:
    """The cost and the boundary as functions of any points, as far as they are given as such."""
    density, boundary = given.get("density"), given.get("boundary")
    densities, cost_cues = _functions(density, lambda name: name in mesh.point_data or name in mesh.cell_data)
    selectors, boundary_cues = _functions(
        boundary, lambda name: name.isdecimal() or bool(groups_called(mesh, name))
    )

    def cost(points: Floats) -> Floats:
        # Which group a point is in is not known here, so each group's formula is watched everywhere.
        return np.sum(
            [cost_where_known(unchecked_density(points, own), cost_of) for own in densities], axis=0
        )

    def selected(points: Floats) -> Mask:
        return np.logical_or.reduce([mask_of(points, own) for own in selectors])

    return Formulas(cost if densities else None, selected if selectors else None, cost_cues, boundary_cues)


def _functions(option: Any, is_name: Callable[[str], bool]) -> tuple[list[Any], list[Any]]:
    """The formulas, callables and distributions in an argument, and the cues in the formulas."""
    if option is None or is_array(option):
        return [], []
    if isinstance(option, Mapping):
        parts = list(option.values())
    elif isinstance(option, list | tuple | set | frozenset) and as_pdf(option) is None:
        parts = list(option)
    else:
        parts = [option]
    functions, cues = [], []
    for part in parts:
        if isinstance(part, str) and not is_name(part):
            with suppress(FormulaError):  # Sampling it says what is wrong.
                function, own_cues = _parsed(part)
                functions.append(function)
                cues += own_cues
        elif not isinstance(part, str | Number) and (callable(part) or as_pdf(part) is not None):
            functions.append(part)
    return functions, cues


@lru_cache(16)
def _parsed(formula: str) -> tuple[Any, list[Any]]:
    return parse_formula(formula), cues_in(formula)


def _starts(mesh: Mesh, given: Arguments) -> tuple[Floats, Floats | None]:
    """Per point the start and whether it is known, to be interpolated together; and the start per source."""
    exits = {name: given.get(name) for name in ("boundary", "sources", "start", "limit")}
    problem, is_known = pose(mesh, density=1.0, cost_of=np.asarray, **exits)
    start = np.zeros(len(is_known)) if problem.start is None else problem.start
    own_count = to_welded(mesh, is_known).sum() + (0 if problem.sources is None else len(problem.sources))
    if np.size(given["start"]) == len(start) != own_count:
        start, is_known = np.asarray(given["start"], float).ravel(), np.ones(len(start), bool)
    return np.column_stack([start, is_known]), problem.source_starts
