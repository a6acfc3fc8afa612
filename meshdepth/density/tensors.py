"""Everything that a user may call a metric, turned into tensors on a mesh."""

from typing import Any

import numpy as np

from meshdepth.arrays import Floats, as_floats, frozen
from meshdepth.density.sample import per_stored_cell
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh, span_of, topology_of
from meshdepth.mesh.metric import Metric

_VTK_SYMMETRIC = [[0, 3, 5], [3, 1, 4], [5, 4, 2]]  # xx, yy, zz, xy, yz, xz


def sample_metric(mesh: Mesh, metric: Any) -> Metric:
    """The metric on the mesh. It is checked only where a cell uses it."""
    topology, per_cell = topology_of(mesh), False
    if isinstance(metric, str):
        per_cell = metric not in mesh.point_data
        if per_cell and metric not in mesh.cell_data:
            names = ", ".join(map(repr, [*mesh.point_data, *mesh.cell_data])) or "none"
            raise OptionError(f"The metric {metric[:80]!r} is not a field of the mesh, which has {names}.")
        metric = (mesh.cell_data if per_cell else mesh.point_data)[metric]
    elif callable(metric):
        metric = metric(mesh.points.copy())
    tensors = unchecked_tensors(mesh, metric)

    if tensors.ndim == 2:
        return Metric(_checked(mesh, tensors[None], "")[0])
    if len(tensors) == len(mesh.points) and not per_cell:
        used = np.where(topology.in_use[:, None, None], tensors, np.eye(tensors.shape[1]))
        return _constant_or(Metric(_checked(mesh, used, "point")))
    tensors = per_stored_cell(mesh, tensors, "metric", OptionError)
    at_cells = {
        k: _checked(mesh, tensors[numbers], "cell", numbers) for k, numbers in topology.cell_numbers.items()
    }
    return _constant_or(Metric.from_cells(mesh, at_cells))


def unchecked_tensors(mesh: Mesh, entries: Any) -> Floats:
    """As matrices, the part of each tensor that acts along the mesh's varying coordinates."""
    array, span = as_floats(entries, "The metric's entries", OptionError), span_of(mesh)
    is_square = array.ndim in (2, 3) and span <= array.shape[-1] == array.shape[-2] <= 3
    if span == 1 and array.ndim < 2:
        array = array[..., None, None]
    elif not is_square and array.ndim == 2 and array.shape[1] == 6:
        array = array[:, _VTK_SYMMETRIC]
    elif not is_square and array.ndim == 2 and array.shape[1] in (1, 4, 9)[span - 1 :]:
        array = array.reshape(len(array), round(array.shape[1] ** 0.5), -1)
    elif not is_square:
        raise OptionError(
            f"The metric has shape {array.shape}, but the mesh is in {span} dimensions. Give one matrix "
            f"of shape ({span}, {span}), or one for each point or cell, shape (n, {span}, {span})."
        )
    return array[..., :span, :span]


def _checked(mesh: Mesh, tensors: Floats, owner: str, numbers: Any = None) -> Floats:
    """The tensors, exactly symmetric, and filled up to as many rows as the points have columns."""
    span, columns = tensors.shape[1], mesh.points.shape[1]
    with np.errstate(all="ignore"):
        roots = np.sqrt(np.einsum("nii->ni", tensors))
        scaled = tensors / (roots[:, :, None] * roots[:, None, :])
        faults = {
            "finite": ~np.isfinite(tensors).all(axis=(1, 2)),
            "symmetric": (np.abs(scaled - scaled.swapaxes(1, 2)) > 1e-5).any(axis=(1, 2)),
            "positive definite": ~(_least_minor(scaled) > 1e-14),
        }
    for quality, is_bad in faults.items():
        if is_bad.any():
            bad = int(np.argmax(is_bad))
            place = f" at {owner} {bad if numbers is None else numbers[bad]}" if owner else ""
            raise OptionError(
                f"The metric{place} is {tensors[bad].tolist()}, which is not {quality}. Give a symmetric "
                "matrix with positive eigenvalues, such as J.T @ J for a map with the Jacobian J."
            )
    full = np.zeros((len(tensors), columns, columns))
    full[:, :span, :span] = (tensors + tensors.swapaxes(1, 2)) / 2
    full[:, range(span, columns), range(span, columns)] = full[:, :1, 0]
    return frozen(full)


def _least_minor(scaled: Floats) -> Floats:
    """The least leading minor of matrices with a unit diagonal: positive if they are definite."""
    least = scaled[:, 0, 0]
    if scaled.shape[1] > 1:
        least = np.minimum(least, scaled[:, 1, 1] - scaled[:, 0, 1] ** 2)
    if scaled.shape[1] > 2:
        a, b, c = scaled[:, 0, 1], scaled[:, 0, 2], scaled[:, 1, 2]
        least = np.minimum(least, scaled[:, 2, 2] + 2 * a * b * c - a * a - b * b - c * c)
    return least


def _constant_or(metric: Metric) -> Metric:
    """One tensor for all, if that is what was given: it is solved exactly, by mapping the points."""
    arrays = list((metric.at_cells or {0: metric.at_points}).values())
    first = arrays[0][0]
    return Metric(first) if all((a[-1] == first).all() and (a == first).all() for a in arrays) else metric
