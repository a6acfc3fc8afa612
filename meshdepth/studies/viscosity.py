"""Lower ε on one mesh, and watch the viscous depth close in on the marched one."""

import copy
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, ClassVar, Literal
from xml.etree import ElementTree

from meshdepth.arrays import Floats
from meshdepth.errors import ConvergenceError, OptionError, warn
from meshdepth.io.atomic import check_destination, replacing
from meshdepth.mesh.core import Mesh
from meshdepth.mesh.size import checked_length
from meshdepth.runtime.progress import progress
from meshdepth.solve import depth
from meshdepth.solvers.viscous.solve import DEFAULT_VISCOSITY, LEAST_VISCOSITY
from meshdepth.studies.difference import Difference
from meshdepth.studies.estimates import ROUNDING, slope, successive_slopes
from meshdepth.studies.norms import AT_VERTICES, edge_lengths, error_norms
from meshdepth.studies.study import Study, table_rows


@dataclass(frozen=True, eq=False, repr=False)
class ViscosityStudy(Study):
    """A `Study` in ε, whose errors are the differences from marching. `viscosity_study` returns one.

    Its rows have ``viscosity`` and ``iterations`` in place of ``size``, ``h`` and ``vertices``.

    Attributes
    ----------
    differences : list of Difference
        One for each row, with both fields.
    """

    differences: list[Difference]

    _SUFFIXES: ClassVar[tuple[str, ...]] = (*Study._SUFFIXES, ".pvd")
    _COLUMNS: ClassVar[dict[str, str]] = {"viscosity": "#.3g", "iterations": ","}
    _NORMS: ClassVar[dict[str, str]] = AT_VERTICES

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table to .csv or .json, or the fields to a ParaView series whose time is ε.

        The series ``name.pvd`` lists ``name_0.vtu``, ``name_1.vtu`` and so on, which are written beside it.
        Each is a saved field with the further point field ``difference``.
        """
        path = check_destination(path, self._SUFFIXES)
        if path.suffix.lower() != ".pvd":
            super().save(path)
            return
        root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
        collection = ElementTree.SubElement(root, "Collection")
        # No file of an earlier series is replaced until all are written.
        with ExitStack() as pending:
            index = pending.enter_context(replacing(path))
            for number, (row, difference) in enumerate(zip(self.rows, self.differences, strict=True)):
                frame = path.with_name(f"{path.stem}_{number}.vtu")
                mesh = _with_field(difference.mesh, "difference", difference.values)
                replace(difference.viscous, mesh=mesh).save(pending.enter_context(replacing(frame)))
                entry = {"timestep": repr(row["viscosity"]), "part": "0", "file": frame.name}
                collection.insert(0, ElementTree.Element("DataSet", entry))
            ElementTree.indent(root)
            ElementTree.ElementTree(root).write(index, encoding="utf-8", xml_declaration=True)

    def _caption(self) -> str:
        return f"Errors against marching. The largest depth is {self.differences[0].marching.max_depth:.4g}."

    def _quantity(self) -> str:
        return "difference from marching"


def viscosity_study(
    mesh: Any,
    density: Any = None,
    *,
    alpha: float | Literal["normalized"] = 1.0,
    phi: Callable[[Floats], Any] | None = None,
    boundary: Any = None,
    order: int = 2,
    viscosities: Sequence[float] | None = None,
) -> ViscosityStudy:
    """Solve on one mesh with smaller and smaller ε, and measure the difference from marching.

    Parameters
    ----------
    mesh, density, alpha, phi, boundary, order
        As for `depth`.
    viscosities : sequence of float, optional
        The lengths ε. By default five, which halve down to about the viscous method's default.

    Returns
    -------
    ViscosityStudy
        Print it, plot it, or save it as .csv, .json or a ParaView series, .pvd.
    """
    chosen = None if viscosities is None else _checked_viscosities(viscosities)
    problem: dict[str, Any] = {"density": density, "alpha": alpha, "phi": phi, "boundary": boundary}
    marching = depth(mesh, order=order, **problem)
    mesh = marching.mesh
    chosen = chosen or _default_viscosities(mesh)

    facts: list[dict[str, Any]] = []
    differences, failures = [], []
    with progress("Lowering the viscosity", len(chosen), delay=0) as report:
        for done, viscosity in enumerate(chosen):
            report(done)
            start = time.perf_counter()
            try:
                viscous = depth(mesh, method="viscous", viscosity=viscosity, **problem)
            except ConvergenceError as error:
                failures.append(f"The viscosity {viscosity:.4g} failed: {error}")
                continue
            differences.append(Difference(viscous, marching))
            facts.append(
                {
                    "method": "viscous",
                    "viscosity": viscosity,
                    "iterations": viscous.report["iterations"],
                    "max_depth": viscous.max_depth,
                    "seconds": time.perf_counter() - start,
                }
            )
    if not differences:
        raise ConvergenceError(failures[0])
    for failure in failures:
        warn(failure)

    finished, floor = [fact["viscosity"] for fact in facts], ROUNDING * marching.max_depth
    by_level = [error_norms(mesh, difference.values) for difference in differences]
    errors = {norm: [norms[norm] for norms in by_level] for norm in AT_VERTICES}
    observed = {norm: successive_slopes(finished, errors[norm], floor) for norm in AT_VERTICES}
    orders = {"viscous": {norm: slope(finished, errors[norm], floor) for norm in AT_VERTICES}}
    return ViscosityStudy(table_rows(facts, errors, observed), orders, False, failures, differences)


def _checked_viscosities(viscosities: Any) -> list[float]:
    is_list = isinstance(viscosities, Iterable) and not isinstance(viscosities, str)
    lengths = {checked_length(value, "A viscosity") for value in viscosities} if is_list else set()
    if not lengths:
        raise OptionError(f"viscosities is {viscosities!r}. Give a list of lengths, such as [0.1, 0.05].")
    return sorted(lengths, reverse=True)


def _default_viscosities(mesh: Mesh) -> list[float]:
    lengths = edge_lengths(mesh)
    least = max(DEFAULT_VISCOSITY * lengths.mean(), 1.05 * LEAST_VISCOSITY * lengths.max())
    return [float(f"{least:.2g}") * 2**doublings for doublings in range(4, -1, -1)]


def _with_field(mesh: Mesh, name: str, values: Floats) -> Mesh:
    extended = copy.copy(mesh)
    extended.point_data = {**mesh.point_data, name: values}
    return extended
