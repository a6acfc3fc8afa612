"""Writing .csv: a row for each point, with its coordinates and its fields."""

import csv
import re
from io import StringIO
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.io.writers.text import write_rows
from meshdepth.mesh.earth import to_degrees


def write(raw: RawMesh, path: Path) -> None:
    columns, header = _columns(raw), StringIO()
    # A spreadsheet would run a name that begins like a formula.
    csv.writer(header).writerow(f"'{name}" if re.match(r"\s*[=+@-]", name) else name for name in columns)
    with path.open("wb") as file:
        file.write(header.getvalue().removesuffix("\r\n").encode(errors="replace") + b"\n")
        write_rows(file, list(columns.values()), ",")


def _columns(raw: RawMesh) -> dict[str, NDArray[Any]]:
    if raw.origin.on_earth:
        columns = dict(zip(("longitude", "latitude"), to_degrees(raw.points).T, strict=True))
    else:
        columns = dict(zip("xyz", raw.points.T, strict=False))
    numeric = {name: values for name, values in raw.point_data.items() if values.dtype.kind in "biuf"}
    for field, values in numeric.items():
        parts = values.reshape(len(values), -1).T
        for index, part in enumerate(parts):
            name = field if len(parts) == 1 else f"{field}_{'xyz'[index] if len(parts) <= 3 else index}"
            while name in columns:
                name = f"input:{name}"
            columns[name] = part.astype(int) if part.dtype == bool else part
    return columns
