"""Run the levels of a study, here or on an executor, and keep what finishes."""

import copy
import time
from collections.abc import Callable, Iterator
from concurrent.futures import as_completed
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from meshdepth.adaptive.change import change_to
from meshdepth.adaptive.check import coarse_on_purpose
from meshdepth.analysis.evaluate import max_depth
from meshdepth.arrays import Floats, as_floats
from meshdepth.errors import FormulaError, MeshDepthError, OptionError, warn
from meshdepth.field import DepthField
from meshdepth.io.read import as_mesh
from meshdepth.mesh.core import Mesh, topology_of
from meshdepth.refine.subdivide import subdivide
from meshdepth.runtime.progress import progress
from meshdepth.solve import depth
from meshdepth.studies.norms import change_norms, edge_lengths
from meshdepth.studies.refinement import Level


class Run(NamedTuple):
    """One method on one level. It has either ``errors``, or a ``solution`` to estimate them from."""

    facts: dict[str, Any]
    errors: dict[str, float] | None
    solution: DepthField | None


@dataclass
class Outcome:
    """What became of one level, by method. A failure of the whole level has the key None."""

    runs: dict[str, Run] = field(default_factory=dict)
    failures: dict[str | None, Exception] = field(default_factory=dict)


class Job(partial[Outcome]):
    """A call that can be sent to another process even if it holds lambdas, or a notebook's functions."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return cloudpickle.loads, (cloudpickle.dumps(partial(self.func, *self.args)),)


def solve_level(
    level: Level, methods: dict[str, dict[str, Any]], exact: Callable[..., Any] | None
) -> Outcome:
    """Make the level's mesh, and solve on it with each method's options."""
    mesh, outcome = as_mesh(level.make_mesh()), Outcome()
    facts = {"size": level.size, "h": float(edge_lengths(mesh).mean()), "vertices": len(mesh.points)}
    for name, options in methods.items():
        try:
            solved, seconds = timed_depth(mesh, options)
        except MeshDepthError as error:
            outcome.failures[name] = error
            continue
        own = facts | {"max_depth": max_depth(solved), "seconds": seconds}
        if exact is None:
            outcome.runs[name] = Run(own, None, solved)
        else:
            outcome.runs[name] = Run(own, true_errors(solved, exact), None)
    return outcome


def run_jobs(jobs: list[Job], executor: Any) -> list[Outcome]:
    """The outcomes, in the order of the jobs."""
    outcomes = [Outcome()] * len(jobs)
    with progress("Refining", len(jobs), delay=0) as report:
        report(0)
        for done, (index, result) in enumerate(_results(jobs, executor), 1):
            try:
                outcomes[index] = result()
            except Exception as error:
                outcomes[index] = Outcome(failures={None: error})
            for failure in outcomes[index].failures.values():
                if isinstance(failure, FormulaError):  # No other level would fare better.
                    raise failure
            report(done)
    return outcomes


def named_failures(names: list[str], outcomes: list[Outcome]) -> list[str]:
    """A sentence for each failure, which is also a warning. If nothing was solved, the first is raised."""
    if not any(outcome.runs for outcome in outcomes):
        raise next(iter(outcomes[0].failures.values()))
    failures = [
        f"{name} failed{f' with {method!r}' if method else ''}: "
        + (str(error) if isinstance(error, MeshDepthError) else f"{type(error).__name__}: {error}")
        for name, outcome in zip(names, outcomes, strict=True)
        for method, error in outcome.failures.items()
    ]
    for failure in failures:
        warn(failure)
    return failures


def _results(jobs: list[Job], executor: Any) -> Iterator[tuple[int, Callable[[], Outcome]]]:
    """Each job's index, and a call that gives its outcome, as they become ready."""
    if executor is None:
        yield from enumerate(jobs)
        return
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if not hasattr(executor, "submit"):
        raise OptionError(f"executor is {executor!r}. Give a concurrent.futures.Executor, or None.")
    futures = {}
    try:
        # Coarsest first, so that they are done if the finest exhausts the memory and breaks the pool.
        for index, job in enumerate(jobs):
            futures[executor.submit(job)] = index
        for future in as_completed(futures):
            yield futures[future], future.result
    finally:
        for future in futures:
            future.cancel()


def timed_depth(mesh: Mesh, options: dict[str, Any]) -> tuple[DepthField, float]:
    unprepared = copy.copy(mesh)  # Each method pays for its own stencils.
    with coarse_on_purpose():
        _warm_up(tuple(topology_of(mesh).simplices), mesh.points.shape[1], options["method"])
        start = time.perf_counter()
        solved = depth(unprepared, **options)
    return solved, time.perf_counter() - start


@cache
def _warm_up(dimensions: tuple[int, ...], columns: int, method: Any) -> None:
    """Solve on a tiny mesh of the same kind, so that loading and compiling are not timed."""
    corners = np.random.default_rng(0).random((sum(dimensions) + 1, columns))
    starts = np.cumsum([0, *dimensions])
    cells = [np.arange(start, start + k + 1)[None] for start, k in zip(starts, dimensions, strict=False)]
    depth(subdivide(Mesh(corners, cells)), 1.0, boundary=[0], method=method)


def true_errors(solved: DepthField, exact: Callable[..., Any]) -> dict[str, float]:
    """The norms of the error. Between the vertices, ``exact`` may be undefined here and there."""

    def truth(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            depths = np.squeeze(as_floats(exact(points.copy()), "The exact depths", OptionError))
        if depths.shape not in ((), (len(points),)):
            raise OptionError(
                f"exact gives shape {depths.shape} for {len(points):,} points. It gets all points at once, "
                "as an array of shape (q, d), and must give one depth for each."
            )
        return np.broadcast_to(depths, len(points))

    vertices = solved.mesh.points[np.isfinite(solved.values)]
    if not (finite := np.isfinite(truth(vertices))).all():
        raise OptionError(f"exact is not finite at {vertices[np.argmin(finite)].tolist()}. Define it there.")
    return change_norms(solved, change_to(solved, truth))
