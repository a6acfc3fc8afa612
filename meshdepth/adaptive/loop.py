"""Solve on a mesh and on its subdivision, grade the mesh by their difference, and go on until they agree."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Generic, TypeVar

import numpy as np

from meshdepth.adaptive.estimate import (
    Evaluation,
    change_between,
    change_from_linear,
    error_per_change,
    largest_finite,
)
from meshdepth.adaptive.features import Formulas, Samples
from meshdepth.adaptive.grade import Limits, graded
from meshdepth.adaptive.sizes import wanted_sizes
from meshdepth.analysis.evaluate import depth_in, max_depth
from meshdepth.arrays import Floats
from meshdepth.errors import OptionError
from meshdepth.mesh.core import Mesh, count_cells
from meshdepth.refine.edges import edges_of
from meshdepth.refine.subdivide import refine
from meshdepth.runtime.progress import progress
from meshdepth.solvers.solution import Solution

Solved = TypeVar("Solved", bound=Solution)

_AIM = 0.8  # of the tolerance, so that one more round is seldom needed
_STRIDE = 6.0  # A round aims to lower the error at most this many times, which can still be foreseen.
_LEAST_TOLERANCE = 1e-12
_PATIENCE = 4  # rounds
_FEWEST_VERTICES = 50  # On fewer, two levels may well agree by chance.


@dataclass(frozen=True)
class Target:
    """What is to be how accurate."""

    tolerance: float  # as a share of the largest depth
    evaluate: Evaluation = depth_in
    # For each point, the share of that tolerance that is left to it. By default, all.
    shares: Callable[[Solution], Floats] | None = None


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Solved]):
    """The last solution, with the estimate of its largest error and of its largest depth."""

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
    while len(mesh.points) < _FEWEST_VERTICES and limits.has_room(
        finer := refine(mesh, frame=limits.frame).mesh
    ):
        mesh = finer
    coarse = solve(mesh)
    if not limits.has_room(mesh):
        return _unrefined(coarse, formulas)

    deepest, sizes = largest_finite(coarse.values), np.full(count_cells(mesh), np.inf)
    excesses: list[float] = []
    with progress("Refining", 100) as report:
        while True:
            samples, goal = Samples.of(coarse, formulas, limits.frame), _AIM * target.tolerance * deepest
            mesh, hidden, is_cramped = graded(mesh, sizes, samples, goal or np.inf, limits)
            if mesh is not coarse.mesh:
                coarse = solve(mesh)
            elif excesses:
                break
            fine = solve(refine(mesh, frame=limits.frame).mesh)
            change = change_between(coarse, fine, target.evaluate)
            error, deepest = (
                max(error_per_change(fine) * change.largest(), hidden),
                largest_finite(fine.values),
            )
            if deepest == 0:
                break

            allowed = target.tolerance * deepest
            shares = target.shares(coarse) if target.shares else np.ones(len(mesh.points))
            goals = shares * allowed / error_per_change(fine)
            excesses.append(excess := max(change.excess(goals), hidden / allowed))
            if excess <= 1 or is_cramped or _has_stalled(excesses):
                break
            report(round(100 * max(0, 1 + math.log(excess, target.tolerance))))
            # Where edges must stay whole, the excess says nothing of the way to go.
            lenience = 1.0 if limits.shortest else _lenience(excess / _AIM)
            sizes = wanted_sizes(coarse, change, _AIM * lenience * goals, limits)
    return Outcome(fine, error, deepest, is_cramped)


def _unrefined(solution: Solved, formulas: Formulas) -> Outcome[Solved]:
    """With no room for a second level, the error can only be guessed."""
    hidden = 2 * float(Samples.of(solution, formulas).errors(edges_of(solution.mesh).ends).max())
    error = max(change_from_linear(solution).largest(), hidden)
    return Outcome(solution, error, max_depth(solution), is_cramped=True)


def _has_stalled(excesses: list[float]) -> bool:
    """Whether the last rounds gained nothing on as many before them."""
    before, last = excesses[-2 * _PATIENCE : -_PATIENCE], excesses[-_PATIENCE:]
    return len(before) == _PATIENCE and math.prod(last) > 0.7 * math.prod(before)


def _lenience(excess: float) -> float:
    """What is left of the excess after the first of some equal strides."""
    return float(excess ** (1 - 1 / math.ceil(math.log(excess, _STRIDE))))
