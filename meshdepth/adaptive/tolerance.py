"""The depth on a user's mesh, to a tolerance."""

from collections.abc import Callable

from meshdepth.adaptive.arguments import Arguments, forget_arrays, formulas_in, pose_on, with_arrays_stored
from meshdepth.adaptive.grade import Limits, vertex_limit
from meshdepth.adaptive.loop import Outcome, Solved, Target, adapt
from meshdepth.adaptive.probes import exposed
from meshdepth.arrays import Mask
from meshdepth.density.cost import CostFunction
from meshdepth.density.problem import Problem
from meshdepth.density.tensors import sample_metric
from meshdepth.errors import held_warnings, warn
from meshdepth.mesh.core import Mesh


def solve_to_tolerance(
    mesh: Mesh,
    given: Arguments,
    cost_of: CostFunction,
    solve: Callable[[Problem, Mask], Solved],
    tolerance: float,
) -> Solved:
    """The solution on a refined copy of the mesh, with the estimate of its error in its report."""
    formulas = formulas_in(mesh, given, cost_of)
    mesh, named = with_arrays_stored(mesh, given)
    frame = None if named["metric"] is None else sample_metric(mesh, named["metric"]).whitening
    limits = Limits(vertex_limit(mesh.dimension), frame)
    for function, cues in (formulas.boundary, formulas.boundary_cues), (formulas.cost, formulas.cost_cues):
        if function:
            mesh = exposed(mesh, function, cues, limits)

    # What the solver says of an earlier round is no news of the result. Each round has more points.
    said: dict[int, list[str]] = {}

    def solve_round(finer: Mesh) -> Solved:
        posed = pose_on(finer, named, cost_of)
        with held_warnings() as said[len(finer.points)]:
            return solve(*posed)

    outcome = adapt(mesh, solve_round, Target(tolerance), limits, formulas)
    for message in said[len(outcome.solution.values)]:
        warn(message)
    forget_arrays(outcome.solution.mesh)
    outcome.solution.report["error"] = outcome.error
    warn_if_short(outcome, tolerance, limits)
    return outcome.solution


def warn_if_short(outcome: Outcome[Solved], tolerance: float, limits: Limits) -> None:
    """Say what was reached, if it is not what was asked for."""
    if outcome.error <= tolerance * outcome.deepest or not outcome.deepest:
        return
    cause = (
        f"More would pass the limit of {limits.most_vertices:,.0f}, which the memory and the environment "
        "variable MESHDEPTH_MAX_VERTICES set. Raise that, or the tolerance."
        if outcome.is_cramped
        else "Refining further does not lower it, as at a pole of the density. Raise the tolerance."
    )
    share = f", or {outcome.error / outcome.deepest:.2g} of the largest depth"
    warn(
        f"The tolerance of {tolerance:g} was not reached. With {len(outcome.solution.values):,} vertices "
        f"the error is about {outcome.error:.2g}{share}. {cause}"
    )
