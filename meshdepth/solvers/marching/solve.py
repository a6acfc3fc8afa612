"""Fast marching on simplices: load the cost, run the front from the boundary, and read off the result."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Mask
from meshdepth.mesh.core import derived, topology_of
from meshdepth.mesh.function import MeshFunction
from meshdepth.mesh.vectors import row
from meshdepth.runtime.jit import kernel
from meshdepth.runtime.progress import progress
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.heap import empty_heap
from meshdepth.solvers.marching.chords import find_chords
from meshdepth.solvers.marching.front import NODE, STATUS, Front
from meshdepth.solvers.marching.stars import Indices
from meshdepth.solvers.marching.stencils import Stencils, prepare_stencils
from meshdepth.solvers.marching.sweeps import Cells, advance
from meshdepth.solvers.marching.unfolding import Virtual, usable_triangles

_POPS_PER_CALL = 50_000  # Between calls, Python can show progress and notice Ctrl-C.
_PATIENCE = 60  # pops a vertex
_MOST_UNSETTLED = 0.001  # share of the vertices
_SLIGHT_JUMP = 0.05  # A smooth density given per cell keeps its second order.


def solve_marching(cost: MeshFunction, sources: Mask, order: int) -> tuple[Floats, Floats, dict[str, Any]]:
    """The depth and its gradient at each point of the mesh, and the report of the march."""
    stencils = derived(cost.mesh, prepare_stencils)
    front = _start_front(stencils, cost, sources, order)
    report = {"pops": _march(front, stencils, cost, _PATIENCE * len(sources) if order == 2 else np.inf)}
    # Among very thin tetrahedra second order may not settle, and then gives way to first order.
    if order == 2:
        unsettled = len(sources) - int(np.count_nonzero(front.status["second_order"]))
        if front.heap.length[0] or unsettled > _MOST_UNSETTLED * len(sources):
            front, unsettled = _start_front(stencils, cost, sources, 1), len(sources)
            report["pops"] += _march(front, stencils, cost, np.inf)
        if unsettled:
            report["first_order_points"] = unsettled

    values, gradient = np.empty(len(sources)), np.empty(cost.mesh.points.shape)
    in_ranges(partial(_read, front.nodes, stencils.ranks, values, gradient), len(values))
    return values, gradient, report


def _march(front: Front, stencils: Stencils, cost: MeshFunction, patience: float) -> int:
    """Empty the heap, unless that takes more than ``patience`` pops, and give their number."""
    cells = {
        k: Cells(*star, None if cost.at_corners is None else np.array(cost.at_corners[k]))
        for k, star in stencils.stars.items()
    }
    virtual, left_obtuse = _virtual_triangles(stencils, cost)
    front.status["reopens"][left_obtuse] = True
    if 3 in cells:
        front.status["reopens"][np.diff(cells[3].starts) > 0] = True

    step = partial(advance, front, cells.get(1), cells.get(2), virtual, cells.get(3))
    level, pops = 0.0, 0
    with progress("Marching", len(front.nodes)) as report:
        while front.heap.length[0] and pops < patience:
            level, popped = step(level, _POPS_PER_CALL)
            pops += popped
            report(pops)
    return pops


def _start_front(stencils: Stencils, cost: MeshFunction, sources: Mask, order: int) -> Front:
    count = len(sources)
    memory = np.empty((count + 1) * NODE.itemsize, np.uint8)
    to_cache_line = -memory.ctypes.data % NODE.itemsize
    nodes = memory[to_cache_line:][: count * NODE.itemsize].view(NODE)
    costs = np.require(_nan_at_jumps(cost, _SLIGHT_JUMP), requirements=["C", "W"])
    in_ranges(partial(_load, nodes, stencils.points, stencils.order, costs), count)

    seeds = stencils.ranks[sources]
    nodes["value"][seeds] = 0.0
    heap = empty_heap(count)  # Equal keys are a heap in any order.
    heap.keys[: len(seeds)], heap.items[: len(seeds)], heap.length[0] = 0.0, seeds, len(seeds)
    heap.slots[seeds] = np.arange(len(seeds))

    chords, clearances = find_chords(cost.mesh, sources)
    ends = np.sort(stencils.ranks[chords].astype(np.int64), axis=1)
    keys = np.append(ends[:, 0] << 32 | ends[:, 1], np.iinfo(np.int64).max)
    by_key = np.argsort(keys)
    keys, clearances = keys[by_key], np.append(clearances, 0.0)[by_key]
    status = np.zeros(count, STATUS)
    status["second_order"] = order == 2
    return Front(nodes, status, heap, keys, clearances)


def _virtual_triangles(stencils: Stencils, cost: MeshFunction) -> tuple[Virtual | None, Indices]:
    """The virtual triangles that hold for this cost, and the corners that are left obtuse."""
    if stencils.strips is None or stencils.memberships is None:
        return None, np.empty(0, np.uint32)
    costs = _nan_at_jumps(cost, 1e-12).take(stencils.order)
    usable, left_obtuse = usable_triangles(stencils.points, stencils.strips, costs)
    strips = stencils.strips
    return Virtual(*stencils.memberships, strips.vertices, strips.geometry, usable), left_obtuse


def _nan_at_jumps(cost: MeshFunction, tolerance: float) -> Floats:
    """The cost per point, or nan where that of some cell differs from it by more than this share."""
    if cost.at_corners is None:
        return cost.at_points
    costs = cost.at_points.copy()
    for k, cells in topology_of(cost.mesh).simplices.items():
        means = cost.at_points[cells]
        costs[cells[np.abs(cost.at_corners[k] - means) > tolerance * means]] = np.nan
    return costs


@kernel
def _load(nodes: NDArray[Any], points: Floats, order: Indices, costs: Floats, start: int, stop: int) -> None:
    for vertex in range(start, stop):
        node = nodes[vertex]
        node.x, node.y, node.z = row(points, vertex)
        node.cost, node.value = costs[order[vertex]], np.inf
        node.gx = node.gy = node.gz = 0.0


@kernel
def _read(
    nodes: NDArray[Any], ranks: Indices, values: Floats, gradient: Floats, start: int, stop: int
) -> None:
    for point in range(start, stop):
        node = nodes[ranks[point]]
        values[point], gradient[point, 0] = node.value, node.gx
        if gradient.shape[1] > 1:
            gradient[point, 1] = node.gy
        if gradient.shape[1] > 2:
            gradient[point, 2] = node.gz
