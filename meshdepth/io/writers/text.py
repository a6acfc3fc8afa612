"""Numbers as text, with all their digits."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, BinaryIO

from numpy.typing import NDArray

_ROWS_AT_ONCE = 50_000


def write_rows(file: BinaryIO, columns: Sequence[NDArray[Any]], separator: str = " ") -> None:
    line = separator.join(["%r"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
        parts = [column[start : start + _ROWS_AT_ONCE].tolist() for column in columns]
        file.write((line * len(parts[0]) % tuple(chain.from_iterable(zip(*parts, strict=True)))).encode())
