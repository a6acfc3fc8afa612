"""Reading legacy .vtk of every version and kind of dataset, as text or binary."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from numpy.typing import NDArray

from meshdepth.cells.raw import RawMesh
from meshdepth.io.formats.scan import Scanner, count_in, counted_lists, whole
from meshdepth.io.formats.vtk import cells as vtk_cells

_TYPES = {
    **{"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"},
    **{"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"},
    **{"float": "f4", "double": "f8"},
}
_LISTS = {
    "VERTICES": "Verts",
    "LINES": "Lines",
    "POLYGONS": "Polys",
    "TRIANGLE_STRIPS": "Strips",
    "CELLS": "Cells",
}
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6, "GLOBAL_IDS": 1, "PEDIGREE_IDS": 1}


def read(data: bytes, path: Path) -> RawMesh:
    data = data if b"\n" in data else data.replace(b"\r", b"\n")
    header = re.match(rb"\s*# vtk DataFile.*\n\s*+(?:.*\n)??\s*(ASCII|BINARY)\s", data, re.IGNORECASE)
    if header is None:
        raise ValueError("it does not begin with '# vtk DataFile', a title, and ASCII or BINARY")
    scanner = Scanner(data, ">" if header[1].upper() == b"BINARY" else None)
    scanner.position = header.end()
    return vtk_cells.take_manifest(_Reader(scanner).read())


class _Reader:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner
        self.raw = RawMesh(np.empty((0, 3)))
        self.lists: dict[str, vtk_cells.Lists] = {}
        self.types = np.empty(0, np.int64)
        self.grid: dict[str, NDArray[Any]] = {}
        # Where arrays go, and how many rows they have.
        self.fields, self.rows = self.raw.field_data, 0

    def read(self) -> RawMesh:
        while words := self.scanner.line().split():
            keyword = words[0].upper()
            if not self._read_geometry(keyword, words[1:]) and not self._read_attribute(keyword, words[1:]):
                raise ValueError(f"it has {words[0][:40]!r} where a keyword was expected")
        if "DIMENSIONS" in self.grid:
            self._build_grid()
        elif "Cells" in self.lists:
            self.raw.blocks = vtk_cells.typed_blocks(self.types, self.lists["Cells"])
        else:
            self.raw.blocks = vtk_cells.polydata_blocks(self.lists)
        return self.raw

    def _read_geometry(self, keyword: str, words: list[str]) -> bool:
        match keyword, words:
            case "DATASET", [kind]:
                self.raw.weld = kind.upper() == "POLYDATA"
            case "POINTS", [count, dtype]:
                self.raw.points = self._array(dtype, count_in(count, "points"), 3)
            case _, [count, size] if keyword in _LISTS:
                self.lists[_LISTS[keyword]] = self._read_lists(
                    count_in(count, "cells"), count_in(size, "indices")
                )
            case "CELL_TYPES", [count]:
                self.types = self._array("int", count_in(count, "cells"))
            case "DIMENSIONS" | "ORIGIN" | "SPACING" | "ASPECT_RATIO" | "DIRECTION", _:
                self.grid[keyword.replace("ASPECT_RATIO", "SPACING")] = np.array(words, float)
            case "X_COORDINATES" | "Y_COORDINATES" | "Z_COORDINATES", [count, dtype]:
                self.grid[keyword[0]] = self._array(dtype, count_in(count, "coordinates"))
            case "METADATA", _:
                blank = re.compile(rb"\n\r?\n|\Z").search(self.scanner.data, self.scanner.position - 1)
                self.scanner.position = blank.end() if blank else len(self.scanner.data)
            case _:
                return False
        return True

    def _read_attribute(self, keyword: str, words: list[str]) -> bool:
        match keyword, words:
            case "POINT_DATA" | "CELL_DATA", [count]:
                self.fields, self.rows = getattr(self.raw, keyword.lower()), count_in(count, "values")
            case "SCALARS", [name, dtype, *components]:
                self._optional("LOOKUP_TABLE")
                self._read_field(name, dtype, self.rows, count_in([*components, "1"][0], "components"))
            case _, [name, dtype] if keyword in _COMPONENTS:
                self._read_field(name, dtype, self.rows, _COMPONENTS[keyword])
            case "TEXTURE_COORDINATES", [name, components, dtype]:
                self._read_field(name, dtype, self.rows, count_in(components, "components"))
            case "COLOR_SCALARS", [name, components]:
                self.fields[unquote(name)] = self._colors(self.rows, count_in(components, "components"))
            case "LOOKUP_TABLE", [_, count]:
                self._colors(count_in(count, "colors"), 4)
            case "FIELD", [_, count]:
                for _ in range(count_in(count, "arrays")):
                    if self._optional("METADATA") is not None:
                        self._read_geometry("METADATA", [])
                    if len(line := self.scanner.line().split()) == 4:
                        self._read_field(
                            line[0], line[3], count_in(line[2], "values"), count_in(line[1], "components")
                        )
                    elif line != ["NULL_ARRAY"]:
                        raise ValueError(f"it announces {count} arrays in a FIELD but holds fewer")
            case _:
                return False
        return True

    def _optional(self, keyword: str) -> list[str] | None:
        """The rest of the next line if it begins with the keyword. Otherwise nothing is read."""
        if re.compile(rb"\s*" + keyword.encode(), re.IGNORECASE).match(
            self.scanner.data, self.scanner.position
        ):
            return self.scanner.line().split()[1:]
        return None

    def _read_lists(self, count: int, size: int) -> vtk_cells.Lists:
        if words := self._optional("OFFSETS"):
            offsets = whole(self._array(words[0], count))
            if not (words := self._optional("CONNECTIVITY")):
                raise ValueError("its OFFSETS are not followed by CONNECTIVITY")
            return vtk_cells.from_offsets(whole(self._array(words[0], size)), offsets)
        stream = self._array("int", size)
        return stream, *counted_lists(stream, count)

    def _read_field(self, name: str, dtype: str, rows: int, components: int) -> None:
        if dtype.lower() in ("string", "utf8_string"):
            self._skip_strings(rows * components)
            self.raw.repairs.append(f"Left out the field {unquote(name)!r}, which is not numeric.")
        else:
            self.fields[unquote(name)] = self._array(dtype, rows, components)

    def _colors(self, rows: int, components: int) -> NDArray[Any]:
        """Bytes, which text gives as shares of 255."""
        if self.scanner.byte_order is None:
            return whole(np.rint(255 * self._array("float", rows, components))).astype(np.uint8)
        return self._array("unsigned_char", rows, components)

    def _skip_strings(self, count: int) -> None:
        scanner = self.scanner
        for _ in range(count):
            if scanner.byte_order is None:
                scanner.until(b"\n")
                scanner.position += 1
            else:
                # The first two bits say how many bytes the length takes.
                width = 8 >> (scanner.data[scanner.position] >> 6)
                (length,) = scanner.integers(f"u{width}", 1)
                scanner.numbers("u1", length % 2 ** (8 * width - 2))

    def _array(self, name: str, rows: int, components: int = 1) -> NDArray[Any]:
        name, count = name.lower(), rows * components
        if name == "bit" and self.scanner.byte_order is not None:
            values = np.unpackbits(self.scanner.numbers("u1", -(-count // 8)), count=count)
        elif sized := re.fullmatch(r"vtktype(u?int(8|16|32|64)|float(32|64))", name):
            values = self.scanner.numbers(sized[1], count)
        elif name in _TYPES or name == "bit":
            values = self.scanner.numbers(_TYPES.get(name, "u1"), count)
        else:
            raise ValueError(f"it has an array of the unknown type {name[:40]!r}")
        return values if components == 1 else values.reshape(rows, components)

    def _build_grid(self) -> None:
        counts = whole(self.grid["DIMENSIONS"]).tolist()
        vtk_cells.check_grid(counts)
        if len(self.raw.points) == 0:
            origin, spacing = self.grid.get("ORIGIN", np.zeros(3)), self.grid.get("SPACING", np.ones(3))
            axes = [self.grid.get(axis, spacing[i] * np.arange(counts[i])) for i, axis in enumerate("XYZ")]
            points = np.stack(np.meshgrid(*axes[::-1], indexing="ij")[::-1], axis=-1).reshape(-1, 3)
            self.raw.points = origin + points @ self.grid.get("DIRECTION", np.eye(3)).reshape(3, 3).T
        if len(self.raw.points) != np.prod(counts):
            raise ValueError(f"its grid of {counts} does not fit its {len(self.raw.points):,} points")
        self.raw.blocks = [vtk_cells.grid_block(counts)]
