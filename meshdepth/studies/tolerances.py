"""Solve to smaller and smaller tolerances, beside uniform refinement of the same mesh."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from os import PathLike
from typing import TYPE_CHECKING, Any, ClassVar

from meshdepth.adaptive.change import change_between
from meshdepth.adaptive.estimate import estimated_errors
from meshdepth.adaptive.loop import checked_tolerance
from meshdepth.analysis.evaluate import max_depth
from meshdepth.errors import OptionError
from meshdepth.field import DepthField
from meshdepth.io.read import as_mesh
from meshdepth.mesh.core import Mesh
from meshdepth.refine.edges import edges_of
from meshdepth.refine.subdivide import subdivide
from meshdepth.runtime.limits import limit
from meshdepth.studies.estimates import ROUNDING, slope, successive_slopes
from meshdepth.studies.levels import Job, Outcome, Run, named_failures, run_jobs, timed_depth, true_errors
from meshdepth.studies.refinement import Level
from meshdepth.studies.study import Orders, Row, Study, table_rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Exact = Callable[..., Any] | None


@dataclass(frozen=True, eq=False, repr=False)
class ToleranceStudy(Study):
    """A `Study` of the methods "adapted" and "uniform", in the largest error anywhere.

    Its rows have ``tolerance`` and ``estimate`` in place of ``size`` and ``h``. An order is that in the size
    of a uniform mesh with as many vertices.
    """

    _COLUMNS: ClassVar[dict[str, str]] = {"vertices": ",", "tolerance": "g", "estimate": ".2e"}
    _NORMS: ClassVar[dict[str, str]] = {"anywhere": "anywhere"}

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        show: bool | None = None,
        ax: "Axes | None" = None,
        norm: str = "anywhere",
    ) -> "Axes":
        """Draw the error against the vertices. See `Study.plot`."""
        return super().plot(path, show=show, ax=ax, norm=norm)

    def _note(self, row: Row) -> str:
        return "" if row["tolerance"] is None else f"{row['tolerance']:g}"

    def _is_unclear(self, order: float | None) -> bool:
        return False  # These estimates do not depend on an order.


def tolerance_study(
    coarsest: Level, options: dict[str, Any], tolerances: Any, exact: Exact, executor: Any
) -> ToleranceStudy:
    """See `convergence`."""
    is_list = isinstance(tolerances, Iterable) and not isinstance(tolerances, str)
    shares = sorted(set(map(checked_tolerance, tolerances)), reverse=True) if is_list else []
    if not shares:
        raise OptionError(f"tolerances is {tolerances!r}. Give a list, such as [1e-2, 1e-3].")
    mesh = as_mesh(coarsest.make_mesh())
    outcomes = run_jobs([Job(_adapted, mesh, options, share, exact) for share in shares], executor)
    failures = named_failures([f"The tolerance {share:g}" for share in shares], outcomes)
    adapted = [run for outcome in outcomes for run in outcome.runs.values()]
    uniform = _uniform(mesh, options, exact, max(run.facts["vertices"] for run in adapted))

    rows: list[Row] = []
    orders: dict[str, Orders] = {}
    for method, runs in {"adapted": adapted, "uniform": uniform}.items():
        sizes = [run.facts["vertices"] ** (-1 / mesh.dimension) for run in runs]
        errors = [run.errors["anywhere"] if run.errors else run.facts["estimate"] for run in runs]
        floor = ROUNDING * adapted[-1].facts["max_depth"]
        facts = [{"method": method} | run.facts for run in runs]
        if runs:
            rows += table_rows(
                facts, {"anywhere": errors}, {"anywhere": successive_slopes(sizes, errors, floor)}
            )
            orders[method] = {"anywhere": slope(sizes, errors, floor)}
    return ToleranceStudy(rows, orders, exact is None, failures)


def _adapted(mesh: Mesh, options: dict[str, Any], tolerance: float, exact: Exact) -> Outcome:
    solved, seconds = timed_depth(mesh, options | {"tolerance": tolerance})
    return Outcome({"adapted": _run(solved, tolerance, solved.report["error"], seconds, exact)})


def _uniform(mesh: Mesh, options: dict[str, Any], exact: Exact, vertices: int) -> list[Run]:
    """Subdivide until the mesh is about as large as the adapted ones, and at least twice."""
    runs: list[Run] = []
    coarse, before = timed_depth(mesh, options)[0], None
    while len(runs) < 2 or 2 * len(mesh.points) < vertices:
        if len(mesh.points) + len(edges_of(mesh)) > limit("MESHDEPTH_MAX_VERTICES"):
            break
        mesh = subdivide(mesh)
        fine, seconds = timed_depth(mesh, options)
        change = change_between(coarse, fine)
        estimate = estimated_errors(change, coarse, fine, before).largest()
        runs.append(_run(fine, None, estimate, seconds, exact))
        coarse, before = fine, change
    return runs


def _run(solved: DepthField, tolerance: float | None, estimate: float, seconds: float, exact: Exact) -> Run:
    facts = {"tolerance": tolerance, "vertices": len(solved.values), "max_depth": max_depth(solved)}
    facts |= {"estimate": estimate, "seconds": seconds}
    return Run(facts, None if exact is None else true_errors(solved, exact), None)
