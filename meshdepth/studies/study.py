"""The result of a study: a table of errors, to read, to save or to plot."""

from __future__ import annotations

import csv
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import compress, groupby
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from meshdepth.errors import OptionError
from meshdepth.io.atomic import check_destination, replacing
from meshdepth.studies.estimates import ROUNDING, STALLED
from meshdepth.studies.norms import NORMS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Row = dict[str, Any]
Orders = dict[str, float | None]
Columns = Mapping[str, Sequence[float | None]]  # by norm


def table_rows(facts: list[Row], errors: Columns, orders: Columns) -> list[Row]:
    """Each level's facts, followed by its error and its observed order in each norm."""
    rows = [dict(row) for row in facts]
    for norm in errors:
        for row, error, order in zip(rows, errors[norm], orders[norm], strict=True):
            row |= {f"{norm}_error": error, f"{norm}_order": order}
    return rows


def check_study_destination(path: str | PathLike[str]) -> None:
    """Refuse a path that `Study.save` could not write."""
    check_destination(path, Study._SUFFIXES)


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """How the error of each method falls. `convergence` returns one; print it to see the table.

    Attributes
    ----------
    rows : list of dict
        One per method and level, coarsest first, with the keys ``method``, ``size`` (as asked for), ``h``
        (the mean edge length), ``vertices``, ``max_depth``, ``seconds``, and ``l1_error``, ``l1_order``
        and the same for ``l2``, ``max`` and ``anywhere``. The first three are the mean, the root mean square
        and the maximum over the vertices, weighted by measure; the last is the maximum also between them.
        An order that cannot be observed is None.
    orders : dict
        By method and norm, the order fitted to all levels: ``orders["viscous"]["l1"]``.
    estimated : bool
        Whether the errors were estimated, for want of an exact solution.
    failures : list of str
        The levels that failed, and why.
    """

    rows: list[Row]
    orders: dict[str, Orders]
    estimated: bool
    failures: list[str]

    _SUFFIXES: ClassVar[tuple[str, ...]] = (".csv", ".json")
    # The first columns of the table, with their formats. The errors are plotted against the first.
    _COLUMNS: ClassVar[dict[str, str]] = {"h": "#.3g", "vertices": ","}
    _NORMS: ClassVar[dict[str, str]] = NORMS

    def save(self, path: str | PathLike[str]) -> None:
        """Write the rows to a .csv file, or the whole study to a .json file."""
        check_destination(path, self._SUFFIXES)
        with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
            if Path(path).suffix.lower() == ".json":
                print(self._to_json(), file=file)
            else:
                writer = csv.DictWriter(file, list(self.rows[0]), lineterminator="\n")
                writer.writeheader()
                writer.writerows(self.rows)

    def plot(
        self,
        path: str | PathLike[str] | None = None,
        *,
        show: bool | None = None,
        ax: Axes | None = None,
        norm: str = "l1",
    ) -> Axes:
        """Draw the errors on log-log axes, with guides of slope 1 and 2.

        Parameters
        ----------
        path : path, optional
            Save the picture here.
        show : bool, optional
            Open a window. By default, when there is neither a path nor axes.
        ax : matplotlib axes, optional
            Draw on these.
        norm : {"l1", "l2", "max", "anywhere"}

        Returns
        -------
        matplotlib axes
        """
        from meshdepth.plot.convergence import Curve, check_chart_destination, plot_errors
        from meshdepth.plot.output import Output

        if norm not in self._NORMS:
            raise OptionError(f"norm is {norm!r}. Choose from {', '.join(map(repr, self._NORMS))}.")
        if path is not None:
            check_chart_destination(path)
        abscissa, curves = next(iter(self._COLUMNS)), []
        for method, rows in self._by_method().items():
            pairs = np.array([(row[abscissa], row[f"{norm}_error"]) for row in rows], float)
            is_drawn, order = pairs[:, 1] > ROUNDING * self._max_depth(), self.orders[method][norm]
            drawn, notes = pairs[is_drawn], tuple(map(self._note, compress(rows, is_drawn)))
            # An estimated order comes from the changes between levels, and need not be the line's slope.
            word = "order" if self.estimated or abscissa == "vertices" else "slope"
            remark = "" if order is None else f" ({word} {order:.2f})"
            if self._is_unclear(order):
                remark = " (order unclear)"
            if len(drawn) == 0:
                remark = " (one level only)" if np.isnan(pairs).any() else " (exact)"
            curves.append(Curve(method, remark, drawn, order, notes))
        sizes, quantity = [row[abscissa] for row in self.rows], self._label(norm)
        return plot_errors(curves, abscissa, sizes, quantity, Output.of(path, show, ax, None))

    def __repr__(self) -> str:
        titles = [title if norm == "anywhere" else f"{title} error" for norm, title in self._NORMS.items()]
        header = [*self._COLUMNS, *(word for title in titles for word in (title, "order")), "seconds"]
        blocks = {method: self._cells(method, rows) for method, rows in self._by_method().items()}
        lines = [header, *(line for block in blocks.values() for line in block)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

        def aligned(line: list[str]) -> str:
            return "  ".join(map(str.rjust, line, widths)).rstrip()

        parts = ["\n".join([method, *map(aligned, [header, *block])]) for method, block in blocks.items()]
        return "\n\n".join([*parts, "\n".join([self._caption(), *self._remarks(), *self.failures])])

    def _cells(self, method: str, rows: list[Row]) -> list[list[str]]:
        formats = dict(self._COLUMNS)
        for norm in self._NORMS:
            formats |= {f"{norm}_error": ".2e", f"{norm}_order": ".2f"}
        formats["seconds"] = ".3f"
        fit = {f"{norm}_order": order for norm, order in self.orders[method].items()}

        def cell(key: str, value: Any) -> str:
            if key.endswith("_order") and self._is_unclear(value):
                return "?"
            return "" if value is None else format(value, formats[key])

        lines = [[cell(key, row.get(key)) for key in formats] for row in [*rows, fit]]
        lines[-1][0] = "fit"
        return lines if any(lines[-1][1:]) else lines[:-1]

    def _is_unclear(self, order: float | None) -> bool:
        """Whether the errors were estimated from changes that hardly fall, and so with another order."""
        return self.estimated and order is not None and order < STALLED

    def _remarks(self) -> list[str]:
        observed = [row[f"{norm}_order"] for row in self.rows for norm in self._NORMS]
        fitted = [orders[norm] for orders in self.orders.values() for norm in self._NORMS]
        if any(map(self._is_unclear, observed + fitted)):
            return [
                "? The changes between these levels hardly fall, so they show no order,",
                "  and the estimate of that error may be too low. Add a finer level.",
            ]
        means = [orders.get("l1") for orders in self.orders.values()]
        if "h" in self._COLUMNS and all(order is not None and order < STALLED for order in means):
            return [
                "The errors hardly fall. Check that the exact solution belongs to this density",
                "and boundary. The default density is 1 / measure; a distance needs density 1.",
            ]
        return []

    def _caption(self) -> str:
        source = "estimated from successive levels" if self.estimated else "against the exact solution"
        return f"Errors {source}. The largest depth is {self._max_depth():.4g}."

    def _note(self, row: Row) -> str:
        """What stands beside a row's point in the plot."""
        return ""

    def _label(self, norm: str) -> str:
        quantity = self._quantity()
        return f"largest {quantity} anywhere" if norm == "anywhere" else f"{self._NORMS[norm]} {quantity}"

    def _quantity(self) -> str:
        return "estimated error" if self.estimated else "error"

    def _max_depth(self) -> float:
        """That of the most accurate run."""
        key = f"{next(iter(self._NORMS))}_error"
        return min(reversed(self.rows), key=lambda row: row[key] or 0.0)["max_depth"]

    def _by_method(self) -> dict[str, list[Row]]:
        return {method: list(rows) for method, rows in groupby(self.rows, lambda row: row["method"])}

    def _to_json(self) -> str:
        parts = {name: getattr(self, name) for name in ("rows", "orders", "estimated", "failures")}
        return json.dumps(parts, allow_nan=False)
