"""A solution as a plain record, which analysis, files and pictures work on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from meshdepth.arrays import Floats, Mask
from meshdepth.density.problem import Problem
from meshdepth.mesh.core import Mesh

Derived = TypeVar("Derived")


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The arrays of a `DepthField`, which describes them. Users see these names, so the rest is private."""

    mesh: Mesh
    values: Floats
    gradient: Floats
    boundary: Mask
    _problem: Problem
    options: dict[str, Any] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)
    _readings: dict[Callable[..., Any], Any] = field(default_factory=dict, init=False)

    @property
    def density(self) -> Floats:
        """The density at each point; where it jumps, the mean over the cells that meet there."""
        return self._problem.density.at_points

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_readings": {}}


def problem_of(solution: Solution) -> Problem:
    """The problem that was solved."""
    return solution._problem


def derived_from(solution: Solution, build: Callable[[Solution], Derived]) -> Derived:
    """``build(solution)``, computed once."""
    if build not in solution._readings:
        solution._readings[build] = build(solution)
    return solution._readings[build]
