"""Fast marching on simplices: load the cost, run the front from its seeds, and read off the result."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats, Mask, read_only
from meshdepth.density.problem import Problem
from meshdepth.mesh.chosen import derived_for
from meshdepth.mesh.core import derived
from meshdepth.runtime.jit import kernel
from meshdepth.runtime.progress import progress
from meshdepth.runtime.threads import in_ranges
from meshdepth.solvers.heap import empty_heap
from meshdepth.solvers.marching.chords import find_chords
from meshdepth.solvers.marching.front import KNOWS_WALL, LOADED, NODE, STATUS, Front, count_unsettled
from meshdepth.solvers.marching.normals import fill_in_gradient
from meshdepth.solvers.marching.seeds import Seeds, find_seeds
from meshdepth.solvers.marching.signposts import BLIND, SHARP, SPREADS, WALL
from meshdepth.solvers.marching.stars import Indices
from meshdepth.solvers.marching.stencils import Stencils, prepare_stencils
from meshdepth.solvers.marching.straight import SLIGHT_DOUBT, raise_to_bound
from meshdepth.solvers.marching.sweeps import Cells, Supply, advance, load
from meshdepth.solvers.marching.unfolding import Virtual, usable_strips

_POPS_PER_CALL = 50_000  # Between calls, Python can show progress and notice Ctrl-C.
_PATIENCE = 100  # pops a vertex


def solve_marching(problem: Problem, boundary: Mask, order: int) -> tuple[Floats, Floats, dict[str, Any]]:
    """The depth and its gradient at each point of the mesh, and the report of the march.

    The problem has no obstacles, and its metric, if any, varies.
    """
    mesh, count = problem.cost.mesh, len(boundary)
    stencils = derived(mesh, prepare_stencils)
    costs = read_only(problem.cost.nan_at_jumps())
    seeds = find_seeds(problem, boundary, stencils, costs if order == 2 else None)
    march = partial(_march, problem, boundary, stencils, costs, seeds)
    front, pops, is_done = march(order, _PATIENCE * count if order == 2 else np.inf)
    report = {"pops": pops}
    # Among very thin cells second order may not settle, and then gives way to first order.
    if not is_done:
        front, more_pops, _ = march(1, np.inf)
        report = {"pops": pops + more_pops, "first_order_points": count}
    elif order == 2 and pops > count * (problem.limit == np.inf) and (unsettled := count_unsettled(front)):
        report["first_order_points"] = unsettled

    values, gradient, in_doubt = np.full(count, np.inf), np.zeros(mesh.points.shape), np.zeros(count, bool)
    # First order needs no bound, and a metric leaves none.
    least_cost = problem.cost.extreme(np.fmin) if order == 2 and problem.metric is None else 0.0
    limits = problem.limit, front.floor, least_cost / SLIGHT_DOUBT
    in_ranges(
        partial(_read, front.nodes, front.status, stencils.order, *limits, values, gradient, in_doubt), count
    )
    raise_to_bound(problem, boundary, stencils.order[in_doubt], front.floor, least_cost, values, gradient)
    fill_in_gradient(problem, boundary, stencils, seeds.points, gradient)
    return values, gradient, report


def _march(
    problem: Problem,
    boundary: Mask,
    stencils: Stencils,
    costs: Floats,
    seeds: Seeds,
    order: int,
    patience: float,
) -> tuple[Front, int, bool]:
    """March to the limit, unless that takes more than ``patience`` pops. Give their number too."""
    supply = Supply(stencils.points, _kinds(problem, stencils), stencils.order, costs, problem.limit < np.inf)
    front = _start_front(problem, boundary, stencils, supply, seeds, order)
    cells = {k: _cells(problem, stencils, k) for k in stencils.stars}
    virtual, left_obtuse = _virtual_triangles(problem, stencils)
    front.status["reopens"][slice(None) if order == 1 and 3 in cells else left_obtuse] = True

    step = partial(advance, front, supply, cells.get(1), cells.get(2), virtual, cells.get(3))
    heap, pops, limit = front.heap, 0, problem.limit
    with progress("Marching", len(boundary)) as report:
        # A value within the limit may still be waiting for a vertex of the next ring.
        for _ in range(2):
            while heap.length[0] and heap.keys[0] <= limit:
                if pops >= patience:
                    return front, pops, False
                pops += step(limit, _POPS_PER_CALL)
                report(pops)
            waiting = heap.keys[: heap.length[0]][front.status["origin"][heap.items[: heap.length[0]]] > 0]
            limit = float(waiting.max(initial=limit))
    return front, pops, True


def _start_front(
    problem: Problem, boundary: Mask, stencils: Stencils, supply: Supply, seeds: Seeds, order: int
) -> Front:
    count, vertices = len(boundary), stencils.ranks[seeds.points]
    memory = np.empty((count + 1) * NODE.itemsize, np.uint8)
    to_cache_line = -memory.ctypes.data % NODE.itemsize
    nodes, status = memory[to_cache_line:][: count * NODE.itemsize].view(NODE), np.zeros(count, STATUS)
    loaded = vertices if supply.is_lazy else None
    in_ranges(partial(load, nodes, status, supply, loaded), count if loaded is None else len(loaded))

    floor = float(seeds.starts.min())
    nodes["value"][vertices] = seeds.values
    nodes["gx"][vertices], nodes["gy"][vertices], nodes["gz"][vertices] = seeds.gradients.T
    status["curvature"][vertices], status["apex"][vertices] = seeds.curvatures, seeds.starts
    status["enclosed"][vertices], status["reopens"][vertices] = True, seeds.starts > floor
    status["kind"][vertices[seeds.knows_wall]] |= KNOWS_WALL
    heap = empty_heap(count)  # Sorted keys are a heap.
    heap.keys[: len(vertices)], heap.items[: len(vertices)] = seeds.values, vertices
    heap.slots[vertices], heap.length[0] = np.arange(len(vertices)), len(vertices)

    chords = derived_for(problem.cost.mesh, boundary, find_chords)
    signposts = stencils.signposts._replace(headings=np.empty(len(stencils.signposts.turns)))
    tasks = np.empty((3, 6 * stencils.largest_star + 1), np.int64)
    return Front(nodes, status, heap, tasks, signposts, *chords, floor, order)


def _cells(problem: Problem, stencils: Stencils, k: int) -> Cells:
    at_corners, metric = problem.cost.at_corners, problem.metric
    costs = None if at_corners is None else np.array(at_corners[k])
    if metric is None:
        return Cells(*stencils.stars[k], stencils.reaches[k], costs, None, False)
    given = metric.at_points.take(stencils.order, axis=0) if metric.at_cells is None else metric.at_cells[k]
    tensors = np.zeros((len(given), 6))
    tensors[:, :3] = 1.0
    for column, (i, j) in enumerate([(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]):
        if j < given.shape[1]:
            tensors[:, column] = given[:, i, j]
    return Cells(*stencils.stars[k], stencils.reaches[k], costs, tensors, metric.at_cells is not None)


def _kinds(problem: Problem, stencils: Stencils) -> NDArray[np.uint8]:
    """A metric that varies has its own angles, and may spread a front anywhere."""
    if problem.metric is None:
        return stencils.kinds
    kinds = stencils.kinds & ~np.uint8(SHARP) | np.uint8(SPREADS)
    kinds[stencils.ranks[problem.metric.jumps(problem.cost.mesh)]] |= BLIND | WALL
    return kinds


def _virtual_triangles(problem: Problem, stencils: Stencils) -> tuple[Virtual | None, Indices | slice]:
    """The virtual triangles that hold for this cost, and the corners that are left obtuse."""
    strips = stencils.strips
    if strips is None or stencils.memberships is None:
        return None, slice(0)
    if problem.metric is not None:
        return None, slice(None)
    costs = read_only(problem.cost.nan_at_jumps(1e-12))
    usable = usable_strips(stencils.points, strips, costs, stencils.order)
    return Virtual(strips, *stencils.memberships, usable), strips.corners[~usable, 0]


@kernel
def _read(
    nodes: NDArray[Any],
    status: NDArray[Any],
    order: Indices,
    limit: float,
    floor: float,
    depth_per_doubt: float,
    values: Floats,
    gradient: Floats,
    in_doubt: Mask,
    start: int,
    stop: int,
) -> None:
    for vertex in range(start, stop):
        node, point = nodes[vertex], order[vertex]
        if status[vertex].kind & LOADED and node.value <= limit:
            values[point], gradient[point, 0] = node.value, node.gx
            in_doubt[vertex] = node.value - floor < status[vertex].doubt * depth_per_doubt
            if gradient.shape[1] > 1:
                gradient[point, 1] = node.gy
            if gradient.shape[1] > 2:
                gradient[point, 2] = node.gz
