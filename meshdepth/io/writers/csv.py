"""Writing .csv: a row for each point, with its coordinates and its fields."""

import csv
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.mesh.earth import to_degrees

_ROWS_AT_ONCE = 50_000


def write(raw: RawMesh, path: Path) -> None:
    columns = _columns(raw)
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        # A spreadsheet would run a name that begins like a formula.
        table.writerow("'" * name.lstrip().startswith(tuple("=+-@")) + name for name in columns)
        for start in range(0, len(raw.points), _ROWS_AT_ONCE):
            parts = (values[start : start + _ROWS_AT_ONCE].tolist() for values in columns.values())
            table.writerows(zip(*parts, strict=True))


def _columns(raw: RawMesh) -> dict[str, NDArray[Any]]:
    if raw.origin.on_earth:
        columns = dict(zip(("longitude", "latitude"), to_degrees(raw.points).T, strict=True))
    else:
        columns = dict(zip("xyz", raw.points.T, strict=False))
    for field, values in raw.point_data.items():
        parts = values.reshape(len(values), -1).T
        for index, part in enumerate(parts):
            name = field if len(parts) == 1 else f"{field}_{'xyz'[index] if len(parts) <= 3 else index}"
            while name in columns:
                name = f"input:{name}"
            columns[name] = part.astype(int) if part.dtype == bool else part
    return columns
