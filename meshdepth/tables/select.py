"""Choose the columns of a table that are to be scored."""

import re

import numpy as np
from numpy.typing import NDArray

from meshdepth.errors import DataError
from meshdepth.tables.numbers import is_missing
from meshdepth.tables.table import Column, Table

ADDED_COLUMNS = ("depth", "depth_rank", "outlier")

# With this share of numbers, the rest are more likely mistakes than a sign that the column is text.
_MEANT_AS_NUMBERS = 0.8
_IDENTIFIER = re.compile(r"(?i:(.*[\W_])?id|id[\W_].*)|.*[a-z]I[Dd]")
_SERIAL = re.compile(r"(.*[\W_])?(no|nr|number)\.?|#|index|row|obs|case|subject", re.IGNORECASE)
_MISSING_CODES = (-99999, -9999, -999, -99, 999, 9999, 99999)


def find_column(table: Table, wanted: str) -> Column:
    """A column by its name, its name in another case, or its position from 1."""
    for fold in (str, str.casefold):
        matches = [column for column in table.columns if fold(column.name) == fold(wanted)]
        if len(matches) > 1:
            raise DataError(f"{len(matches)} columns are named {wanted!r}. Give a position, counted from 1.")
        if matches:
            return matches[0]
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(table.columns):
        return table.columns[int(wanted) - 1]
    raise DataError(f"There is no column {wanted!r}. The columns are {quoted_names(table.columns)}.")


def quoted_names(columns: list[Column]) -> str:
    """The names, for a message."""
    more = f" and {len(columns) - 30:,} more" * (len(columns) > 30)
    return ", ".join(repr(column.name[:60]) for column in columns[:30]) + more


def choose_columns(table: Table, wanted: list[str] | None, label: Column | None) -> list[Column]:
    """The wanted columns, or by default the numeric ones. Each is checked to hold only numbers."""
    if wanted:
        chosen = list(dict.fromkeys(find_column(table, name) for name in wanted))
        if label in chosen:
            raise DataError(f"{label.name!r} is given for both --by and --columns. Leave it out of one.")
    else:
        chosen = [column for column in table.columns if not reason_to_leave_out(table, column, label)]
    if not chosen:
        raise DataError(
            f"None of the columns {quoted_names(table.columns)} holds numbers to score. If the lines were "
            "split wrongly, give --delimiter. Identifiers are scored only if --columns names them."
        )
    return checked_columns(table, chosen)


def checked_columns(table: Table, columns: list[Column]) -> list[Column]:
    """The columns, if they hold only numbers."""
    for column in columns:
        _check_numbers(table, column)
    return columns


def reason_to_leave_out(table: Table, column: Column, label: Column | None) -> str | None:
    """Why a column is not scored by default, if it is not."""
    if column is label:
        return "the classes"
    if column.number_count == 0 and not column.text_rows:
        return "empty"
    if column.number_count < _MEANT_AS_NUMBERS * (column.number_count + len(column.text_rows)):
        return f"not numbers: {_cell_at(table, column, column.text_rows[0])}"
    if column.name in ADDED_COLUMNS and {other.name for other in table.columns} >= set(ADDED_COLUMNS):
        return "an earlier score"
    is_unnamed_first = column.name == "column_1" and any(
        not c.name.startswith("column_") for c in table.columns
    )
    if is_unnamed_first and counts_rows(column):
        return "row numbers"
    return "an identifier" if _is_identifier(column) else None


def doubt_about(column: Column, *, is_default: bool) -> str | None:
    """Why a column that is scored may mislead, if it may."""
    values = column.values[np.isfinite(column.values)]
    distinct = np.unique(values)
    codes = np.isin(distinct, _MISSING_CODES)
    rest = distinct[~codes]
    for code in distinct[codes] if len(rest) > 1 else ():
        if np.abs(rest - code).min() > np.ptp(rest):
            return (
                f"The column {column.name!r} has {code:.0f} in {(values == code).sum():,} of its cells, "
                "which is scored as a number. If it stands for a missing value, empty those cells."
            )
    if is_default and counts_rows(column):
        return (
            f"The column {column.name!r} only counts the rows, yet it is scored. --columns can leave it out."
        )
    if is_default and len(distinct) == 2 and len(values) >= 10:
        return (
            f"The column {column.name!r} has only two values, so rows with the rarer one tend to be flagged. "
            "--columns can leave it out."
        )
    return None


def _is_identifier(column: Column) -> bool:
    """Whole numbers under a name such as 'Patient ID', or distinct ones under a name such as 'Nr'."""
    values, name = column.values[np.isfinite(column.values)], column.name.strip()
    is_named = _IDENTIFIER.fullmatch(name) or (_SERIAL.fullmatch(name) and len(set(values)) == len(values))
    return bool(is_named and (values % 1 == 0).all())


def counts_rows(column: Column) -> bool:
    """Whether a column goes up by one from row to row."""
    values = column.values[np.isfinite(column.values)]
    return len(values) > 2 and bool((np.diff(values) == 1).all())


def class_labels(column: Column) -> NDArray[np.str_]:
    """The class of each row, and '' where it is missing. 'None' and '-' are common names of a class."""
    texts = [str(cell).strip() for cell in column.cells]
    if column.is_numeric:  # 1 and 1.0 are one class, but long codes are not rounded.
        texts = [text.removesuffix(column.decimal + "0") for text in texts]
    return np.array(
        ["" if is_missing(text) and text.lower() not in ("none", "-") else text for text in texts]
    )


def _cell_at(table: Table, column: Column, row: int) -> str:
    return f"{str(column.cells[row])[:40]!r} on line {table.lines[row]}"


def _check_numbers(table: Table, column: Column) -> None:
    if column.text_rows:
        raise DataError(
            f"The column {column.name!r} has {_cell_at(table, column, column.text_rows[0])}, which is not a "
            f"number ({len(column.text_rows):,} such in all). Correct or empty these cells, or choose other "
            "columns with --columns."
        )
    if column.doubtful_row is not None:
        raise DataError(
            f"The column {column.name!r} has {_cell_at(table, column, column.doubtful_row)}, where the mark "
            "could stand for decimals or for thousands. Give --decimal ',' or --decimal '.'."
        )
    if column.number_count == 0:
        raise DataError(f"The column {column.name!r} has no values. Choose other columns with --columns.")
