"""Choose the columns of a table that are to be scored."""

import re

import numpy as np
from numpy.typing import NDArray

from meshdepth.arrays import Floats
from meshdepth.errors import DataError
from meshdepth.tables.numbers import is_missing
from meshdepth.tables.table import Column, Table
from meshdepth.text import name_words

ADDED_COLUMNS = ("depth", "depth_rank", "outlier")
ON_DOMAIN = "on_domain"

# With this share of numbers, the rest are more likely mistakes than a sign that the column is text.
_MEANT_AS_NUMBERS = 0.8
_IDENTIFIER = re.compile(r"(?i:(.*[\W_])?id|id[\W_].*)|.*[a-z]I[Dd]")
_SERIAL = re.compile(
    r"(.*[\W_])?(no|nr|num|number|key|index|idx)\.?|#|row[\W_]?(names?|id|num)?|obs|case|subject|record|serial"
    r"|unnamed: \d+|\.\.\.\d+",  # what pandas and R call a column that had no name
    re.IGNORECASE,
)
_CODE_WORDS = {"zip", "zipcode", "postcode", "postal", "postalcode", "plz", "postleitzahl", "fips", "geoid"}
_CODE_WORDS |= {"code", "phone", "telephone", "fax", "isbn", "ean", "upc", "sku", "ssn"}
_NINES = re.compile(r"-9(\.9+)?|-?(9{2,}[78]?|8{3,}|7{3,})(\.9+)?")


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
    if column.name.startswith((*ADDED_COLUMNS, ON_DOMAIN)) and column in _earlier_scores(table):
        return "an earlier score"
    if _numbers_rows(table, column):
        return "row numbers"
    if _is_code(column):
        return "a code, not a quantity"
    return "an identifier" if _is_identifier(column) else None


def doubt_about(column: Column, *, is_default: bool) -> str | None:
    """Why a column that is scored may mislead, if it may."""
    values = column.values[np.isfinite(column.values)]
    distinct, counts = np.unique(values, return_counts=True)
    if (at := _missing_code(distinct, counts)) is not None:
        return (
            f"The column {column.name!r} has {distinct[at]:.12g} in {counts[at]:,} of its cells, "
            "which is scored as a number. If it stands for a missing value, empty those cells."
        )
    if is_default and _counts_rows(column):
        return (
            f"The column {column.name!r} only counts the rows, yet it is scored. --columns can leave it out."
        )
    if is_default and len(distinct) == 2 and len(values) >= 10:
        return (
            f"The column {column.name!r} has only two values, so rows with the rarer one tend to be flagged. "
            "--columns can leave it out."
        )
    return None


def _missing_code(distinct: Floats, counts: NDArray[np.intp]) -> int | None:
    """The position of a value that stands apart from the others, and is all nines or a heap of one number."""
    ends = np.unique(np.r_[:3, -3:0] % len(distinct))
    is_nines = np.zeros(len(distinct), bool)
    is_nines[ends] = [bool(_NINES.fullmatch(f"{value:.12g}")) for value in distinct[ends]]
    for at in ends:
        code, rest = distinct[at], distinct[~is_nines & (distinct != distinct[at])]
        is_heap = counts[at] >= 3 and len(rest) >= 5 and code != 0 and code % 1 == 0
        if len(rest) > 1 and (is_nines[at] or is_heap):
            gap = max(rest[0] - code, code - rest[-1])
            is_only_negative = code < 0 <= rest[0] and gap > 10 * np.median(np.diff(rest))
            if gap > np.ptp(rest) or is_only_negative:
                return int(at)
    return None


def _earlier_scores(table: Table) -> list[Column]:
    """The columns that scoring has added. Where the table had one of their names, its own comes first."""
    *namesakes, on_domain = (
        [column for column in table.columns if re.fullmatch(rf"{name}(_\d+)?", column.name)]
        for name in (*ADDED_COLUMNS, ON_DOMAIN)
    )
    runs = min(map(len, namesakes))
    return [column for own in (*namesakes, on_domain) for column in own[-runs:]] if runs else []


def _numbers_rows(table: Table, column: Column) -> bool:
    """A first column that counts the rows, and has no name or the one that R gives it then."""
    if column is not table.columns[0] or not _counts_rows(column):
        return False
    if column.name == "column_1":
        return any(not other.name.startswith("column_") for other in table.columns)
    return column.name == "X" and column.values[0] == 1 and all(other.name != "Y" for other in table.columns)


def _is_code(column: Column) -> bool:
    """Whole numbers under a name such as 'Zip' or 'area code', or of one width with leading zeros."""
    words = name_words(column.name)
    if (column.values % 1 > 0).any():
        return False
    if words and (words[-1] in _CODE_WORDS or words[0] == "postal") and "of" not in words:
        return True
    texts = [str(cell).strip() for cell, value in zip(column.cells, column.values, strict=True) if value >= 0]
    return len(set(map(len, texts))) == 1 and any(re.fullmatch(r"0\d{3,}", text) for text in texts)


def _is_identifier(column: Column) -> bool:
    """Whole numbers under a name such as 'Patient ID', or distinct ones under a name such as 'Nr'."""
    values, name = column.values[np.isfinite(column.values)], column.name.strip()
    is_named = _IDENTIFIER.fullmatch(name) or (_SERIAL.fullmatch(name) and len(set(values)) == len(values))
    return bool(is_named and (values % 1 == 0).all())


def _counts_rows(column: Column) -> bool:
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
