"""Numbers as people write them in tables: 1234.5, 1.234,5, 1 234,5, −3, (3), 12 %, $4, 54.1 p."""

import math
import re
from collections.abc import Iterable

# A cell is text, or what a workbook or an array holds: a number, a date, a truth value.
Cell = object

_MISSING = {"", "-", "--", "–", "—", ".", "..", "?"}
_MISSING |= {"na", "n/a", "n.a.", "nan", "<na>", "null", "none", "missing"}
_MISSING |= {"#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!", "\\n"}
_MISSING |= {":", "...", "…"}  # as statistical offices write it
_MISSING |= {sign + word for sign in ("", "+", "-") for word in ("inf", "infinity")}

_UNIT = r"(?:[$€£¥₹%]|USD|EUR|GBP|CHF)"
_DECORATED = re.compile(rf"([-+]?)\s*{_UNIT}?\s*([-+]?)([\d.,].*?)\s*{_UNIT}?(-?)", re.DOTALL)
_UNIT_OR_BRACKET = re.compile(rf"{_UNIT}|\(")
# Eurostat's flags, such as p for provisional. Not k and m, which also mean thousands and millions.
_FLAG = re.compile(r"(?<=[\d:]) +\(?[bcdefnprsuz]{1,3}\)?\s*\Z")


def _digits_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = (
        rf"(?:[1-9]\d{{0,2}}(?:[{grouping} '’]\d{{3}})+|[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}|\d+)"
    )
    return re.compile(rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_DIGITS = {".": _digits_pattern(".", ","), ",": _digits_pattern(",", ".")}
_PLAIN = {mark: re.compile(rf"[-+]?\d+(?:[{mark}]\d+)?(?:[eE][-+]?\d+)?", re.ASCII) for mark in ".,"}
_TO_PLAIN = {".": str.maketrans("", "", ", '’"), ",": str.maketrans(",", ".", ". '’")}
_LOOKALIKES = str.maketrans("−–\u00a0\u202f\u2009", "--   ", "\u200b\u200e\u200f\ufeff")
_LOOKALIKES |= {0xFEE0 + code: code for code in range(0x21, 0x7F)}  # full-width forms


def is_missing(cell: Cell) -> bool:
    """Whether a cell is empty, or one of the usual marks for no value."""
    if isinstance(cell, str):
        return cell.strip().lower() in _MISSING or (":" in cell and _FLAG.sub("", cell).strip() == ":")
    return isinstance(cell, float) and not math.isfinite(cell)


def plain_number(text: str, decimal: str) -> str | None:
    """The number as Python spells it, or None if the text is not one with that decimal mark."""
    if _PLAIN[decimal].fullmatch(text):
        return text.replace(",", ".")
    text = _FLAG.sub("", text.translate(_LOOKALIKES)).strip().removeprefix("'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    parts = _DECORATED.fullmatch(text) if len(text) < 100 else None
    if (
        not parts
        or len(sign := parts[1] + parts[2] + parts[4]) > 1
        or not _DIGITS[decimal].fullmatch(parts[3])
    ):
        return None
    return sign + parts[3].translate(_TO_PLAIN[decimal])


def number_in(cell: Cell, decimal: str) -> float | None:
    """The value of a cell: nan if it is missing, and None if it is no number."""
    if isinstance(cell, str):
        if (plain := plain_number(cell, decimal)) is not None:
            return float(plain)
        return math.nan if is_missing(cell) else None
    return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None


def looks_numeric(cell: Cell) -> bool:
    """Whether a cell holds a number, with either decimal mark."""
    return not is_missing(cell) and any(number_in(cell, mark) is not None for mark in ".,")


def has_unit(text: str) -> bool:
    """Whether a number's text says more than its value."""
    return bool(_UNIT_OR_BRACKET.search(text)) or has_flag(text)


def has_flag(cell: Cell) -> bool:
    """Whether a cell ends in a statistical office's remark on its number."""
    return isinstance(cell, str) and cell.rstrip()[-1:] not in "0123456789" and bool(_FLAG.search(cell))


def decimal_evidence(cells: Iterable[Cell]) -> tuple[str | None, int | None]:
    """The decimal mark shown by the first cell that can be read only one way, if there is one.

    Also the index of the first cell before it that has two readings, such as 1,234.
    """
    doubtful = None
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and ("." in cell or "," in cell):
            readable = [mark for mark in ".," if plain_number(cell, mark) is not None]
            if len(readable) == 1:
                return readable[0], doubtful
            if readable and doubtful is None:
                doubtful = index
    return None, doubtful
