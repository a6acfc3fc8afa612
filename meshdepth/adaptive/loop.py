"""Solve on a mesh and on its subdivision, grade the mesh by their difference, and go on until they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real
from typing import Generic, TypeVar

import numpy as np

from meshdepth.adaptive.change import change_between, change_from_linear, linear_in
from meshdepth.adaptive.estimate import estimated_errors
from meshdepth.adaptive.features import Formulas, Samples
from meshdepth.adaptive.grade import Limits, graded
from meshdepth.adaptive.sizes import is_nearly_uniform, wanted_sizes
from meshdepth.analysis.evaluate import depth_in, max_depth
from meshdepth.arrays import Floats, largest_finite
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh
from meshdepth.refine.edges import edges_of
from meshdepth.refine.subdivide import refine
from meshdepth.runtime.progress import progress
from meshdepth.solvers.solution import Solution

Solved = TypeVar("Solved", bound=Solution)

_LEAST_TOLERANCE = 1e-12
_FEWEST_VERTICES = 50  # On fewer, two levels may well agree by chance.
# As shares of the tolerance: what a round aims at, so that one more is seldom needed; what the sampling of
# formulas, which is foreseen well, may take; and a change that is not worth a closer look.
_AIM, _AIM_OF_FORMULAS, _TRIFLE = 0.8, 0.95, 0.4
# Along a curve the errors at several steps can add up while their changes cancel, so each counts this often.
_STEPS_ON_CURVE = 4
_STRIDES = 6.0, 2.5  # A round aims to lower the error at most this many times; if thrifty, the second.
_NEARLY = 2.0  # Below this excess, the dearer look along the ridges is worth its time.
# By dimension, the share of the edges that each further round cuts ahead of need. Otherwise the last
# stragglers would take a round each.
_EXTRA = {1: 0.01, 2: 0.01, 3: 0.001}
_PATIENCE = 4, 8  # rounds without a gain; if thrifty, the second, since its strides are shorter


@dataclass(frozen=True)
class Target:
    """What is to be how accurate."""

    tolerance: float  # as a share of the largest depth
    is_linear: bool = False  # whether it is the depth as a viewer shows it, linear in each cell
    # For each point, the share of that tolerance that is left to it. By default, all.
    shares: Callable[[Solution], Floats] | None = None
    is_thrifty: bool = False  # whether to save vertices rather than rounds


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Solved]):
    """The best solution, with the estimate of its largest error and of its largest depth."""

    solution: Solved
    error: float
    deepest: float
    is_cramped: bool  # whether the limit on the vertices ended it


def checked_tolerance(tolerance: object) -> float:
    """A share of the largest depth that can be asked for."""
    if isinstance(tolerance, Real) and _LEAST_TOLERANCE <= float(tolerance) < 1:
        return float(tolerance)
    raise OptionError(
        f"tolerance is {tolerance!r}. It is a share of the largest depth, so give a number below 1 and no "
        f"less than {_LEAST_TOLERANCE:g}, such as 1e-3 for 0.1%."
    )


def adapt(
    mesh: Mesh, solve: Callable[[Mesh], Solved], target: Target, limits: Limits, formulas: Formulas
) -> Outcome[Solved]:
    """Refine until the estimated error meets the target, or can fall no further."""
    coarse = solve(_not_tiny(mesh, limits))
    if not limits.has_room(coarse.mesh):
        return _unrefined(coarse, formulas)

    deepest, sizes = largest_finite(coarse.values), None
    excesses: list[float] = []
    patience, evaluate = _PATIENCE[target.is_thrifty], linear_in if target.is_linear else depth_in
    steps = _STEPS_ON_CURVE if mesh.dimension == 1 else 1
    before = None  # the change that led to the coarse solution, if its mesh is a whole subdivision
    with progress("Refining", 100) as report:
        while True:
            samples = Samples.of(coarse, formulas, limits.frame)
            goal = _AIM_OF_FORMULAS * target.tolerance * deepest / steps or np.inf
            mesh, hidden, is_cramped = graded(coarse.mesh, sizes, samples, goal, limits)
            hidden *= steps
            if mesh is not coarse.mesh:
                coarse, before = solve(mesh), None
            elif sizes is not None:
                break
            fine = solve(refine(mesh, frame=limits.frame).mesh)
            deepest = largest_finite(fine.values)
            change = change_between(coarse, fine, evaluate, _TRIFLE * target.tolerance * deepest)
            if deepest == 0:
                return Outcome(fine, change.largest(), deepest, is_cramped)

            allowed = target.tolerance * deepest
            goals = allowed * (target.shares(coarse) if target.shares else np.ones(len(mesh.points)))
            # A linear depth changes most at the finer points, so a close look would find nothing more.
            nearly = None if target.is_linear else np.inf if is_cramped else _NEARLY * goals
            errors = estimated_errors(
                change, coarse, fine, before, closely_below=nearly, is_stretched=limits.frame is not None
            )
            excesses.append(excess := max(errors.excess(goals), hidden / allowed))
            if excess <= 2 * min(excesses[-patience:]):  # The finer mesh is better, unless it is far worse.
                best = Outcome(fine, max(errors.largest(), hidden), deepest, is_cramped)
            if excess <= 1 or is_cramped or _has_stalled(excesses, patience):
                break
            report(round(100 * max(0, 1 + math.log(excess, target.tolerance))))

            # Where edges must stay whole, the excess says nothing of the way to go.
            lenience = 1.0 if limits.shortest else _lenience(excess / _AIM, _STRIDES[target.is_thrifty])
            extra = None if target.is_thrifty else _EXTRA[mesh.dimension] * min(len(excesses) - 1, 4)
            sizes = wanted_sizes(coarse, errors, _AIM * lenience * goals, extra, limits)
            may_double = not target.is_thrifty and limits.has_room(fine.mesh)
            if may_double and is_nearly_uniform(mesh, sizes, limits):
                coarse, before, sizes = fine, change, None
    return replace(best, is_cramped=is_cramped)


def _not_tiny(mesh: Mesh, limits: Limits) -> Mesh:
    while len(mesh.points) < _FEWEST_VERTICES and limits.has_room(mesh):
        if not limits.has_room(finer := refine(mesh, frame=limits.frame).mesh):
            break
        mesh = finer
    return mesh


def _unrefined(solution: Solved, formulas: Formulas) -> Outcome[Solved]:
    """With no room for a second level, the error can only be guessed."""
    hidden = 2 * float(Samples.of(solution, formulas).errors(edges_of(solution.mesh).ends).max())
    error = max(change_from_linear(solution).largest(), hidden)
    return Outcome(solution, error, max_depth(solution), is_cramped=True)


def _has_stalled(excesses: list[float], patience: int) -> bool:
    """Whether the last rounds gained nothing on as many before them."""
    before, last = excesses[-2 * patience : -patience], excesses[-patience:]
    return len(before) == patience and min(last) > 0.9 * min(before)


def _lenience(excess: float, stride: float) -> float:
    """What is left of the excess after the first of some equal strides."""
    return float(excess ** (1 - 1 / math.ceil(math.log(excess, stride))))
