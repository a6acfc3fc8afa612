"""What a format cannot say by itself, as a JSON text that meshdepth adds to the files it writes.

Groups and welding become plain arrays, and fields get names and shapes that the format allows.
The manifest records how, so that reading undoes it. Other programs just see the arrays.
"""

import json
import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from meshdepth._version import __version__
from meshdepth.arrays import in_3d
from meshdepth.cells.raw import Fields, RawMesh
from meshdepth.errors import FileError, warn
from meshdepth.mesh.core import Group
from meshdepth.mesh.validate import checked_indices

FORMAT_VERSION = 2

# What a file keeps of a mesh's provenance, besides its welding.
_ORIGIN = ("size", "unit", "on_earth", "keeps_slits")

# Beyond this many groups, a mask for each would dwarf the mesh, so the manifest lists their members.
_MAX_MASKS = 100


@dataclass(frozen=True)
class Dialect:
    """What a format allows."""

    forbidden: str = r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]"  # in names, as a regular expression
    components: Container[int] = range(1, 2**31)  # a field with another number is stored by columns
    reserved: tuple[str, ...] = ()
    has_cell_groups: bool = False


def pack(raw: RawMesh, dialect: Dialect, extra: Mapping[str, Any]) -> RawMesh:
    """A copy that the format can hold: three coordinates, flat numeric arrays, and a manifest."""
    point_store, cell_store = _Store(dialect), _Store(dialect)
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "written_by": f"meshdepth {__version__}",
        "points": len(raw.points),
        "cells": raw.cell_count,
        "columns": raw.points.shape[1],
        "point_data": point_store.add_fields(raw.point_data),
        "cell_data": cell_store.add_fields(raw.cell_data),
        "origin": {name: getattr(raw.origin, name) for name in _ORIGIN},
        "groups": [],
        **extra,
    }
    native: dict[str, Group] = {}
    for name, group in raw.groups.items():
        entry: dict[str, Any] = {"name": name, "number": None if group.number is None else int(group.number)}
        for part, store in (("cells", cell_store), ("points", point_store)):
            members = getattr(group, part)
            if part == "cells" and dialect.has_cell_groups and len(members):
                entry["stored_as"] = _free_name(name, dialect, native)
                native[entry["stored_as"]] = group
            elif len(members) == 0 or len(raw.groups) > _MAX_MASKS:
                entry[part] = members.tolist()
            else:
                mask = np.zeros(manifest[part], np.uint8)
                mask[members] = 1
                entry[part] = store.add(f"group:{name}", mask)
        manifest["groups"].append(entry)
    if raw.representatives is not None:
        manifest["welded_to"] = point_store.add("welded_to", raw.representatives.astype(np.int32))

    return replace(
        raw,
        points=in_3d(raw.points),
        point_data=point_store.arrays,
        cell_data=cell_store.arrays,
        groups=native,
        manifest=json.dumps(manifest, separators=(",", ":"), default=_plain),
    )


def unpack(raw: RawMesh) -> dict[str, Any]:
    """Undo `pack` in place, and return the manifest: empty for a file of another program.

    Such a program may have kept the manifest but changed the mesh. Then only what the arrays say
    counts, and ``is_stale`` is set.
    """
    if raw.manifest is None:
        return {}
    manifest = json.loads(raw.manifest)
    if manifest["format_version"] > FORMAT_VERSION:
        raise FileError(
            f"The file has format version {manifest['format_version']}, and meshdepth {__version__} reads "
            f"up to version {FORMAT_VERSION}. Upgrade meshdepth."
        )
    is_stale = manifest["points"] != len(raw.points) or manifest["cells"] != raw.cell_count
    manifest["is_stale"] = is_stale
    if not raw.points[:, manifest["columns"] :].any():
        raw.points = raw.points[:, : manifest["columns"]]

    raw.origin = replace(raw.origin, **{k: v for k, v in manifest.get("origin", {}).items() if k in _ORIGIN})

    native, raw.groups = raw.groups, {}
    for entry in manifest["groups"]:
        members = {}
        for part, arrays in (("cells", raw.cell_data), ("points", raw.point_data)):
            stored = entry.get(part)
            if isinstance(stored, str) and stored in arrays:
                members[part] = np.flatnonzero(arrays.pop(stored) == 1)
            elif isinstance(stored, list) and not is_stale:
                members[part] = np.array(stored, np.int64)
        if entry.get("stored_as") in native:
            members["cells"] = native.pop(entry["stored_as"]).cells
        raw.groups[entry["name"]] = Group(**members, number=entry["number"])
    raw.groups |= native

    representatives = raw.point_data.pop(manifest.get("welded_to", ""), None)
    if not is_stale:
        raw.weld = False  # what is still apart was meant to be
        if representatives is not None:
            raw.representatives = checked_indices(
                representatives.astype(np.int64), len(raw.points), "The welding", "point"
            )
    raw.point_data = _restored(raw.point_data, manifest["point_data"])
    raw.cell_data = _restored(raw.cell_data, manifest["cell_data"])
    return manifest


class _Store:
    """The arrays on the points or on the cells, under names that the format allows."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.arrays: Fields = {}

    def add(self, name: str, values: NDArray[Any]) -> str:
        stored = _free_name(name, self.dialect, self.arrays)
        self.arrays[stored] = values
        return stored

    def add_fields(self, fields: Fields) -> list[dict[str, Any]]:
        entries = []
        for name, values in fields.items():
            if values.dtype.kind not in "biuf" or 0 in values.shape[1:]:
                warn(f"The field {name!r} holds {values.dtype} values, and only real numbers can be saved.")
                continue
            table = values.reshape(len(values), int(np.prod(values.shape[1:])))
            if table.dtype.kind == "b":
                table = table.astype(np.uint8)
            elif table.dtype.kind == "f" and table.itemsize not in (4, 8):
                table = table.astype(np.float64)
            if table.shape[1] == 1:
                stored = [self.add(name, table[:, 0])]
            elif table.shape[1] in self.dialect.components:
                stored = [self.add(name, table)]
            else:
                stored = [self.add(f"{name}_{index}", column) for index, column in enumerate(table.T)]
            entries.append(
                {"name": name, "arrays": stored, "type": values.dtype.name, "shape": values.shape[1:]}
            )
        return entries


def _free_name(name: str, dialect: Dialect, taken: Container[str]) -> str:
    name = re.sub(dialect.forbidden, "_", name)[:120] or "_"
    while name in taken or name in dialect.reserved:
        name += "_"
    return name


def _restored(arrays: Fields, entries: list[dict[str, Any]]) -> Fields:
    fields = {}
    for entry in entries:
        if all(name in arrays for name in entry["arrays"]):
            table = np.column_stack([arrays.pop(name) for name in entry["arrays"]])
            if np.dtype(entry["type"]).kind not in "biuf":
                raise ValueError(f"its field {entry['name']!r} has the type {entry['type']!r}")
            if table.shape[1] == np.prod(entry["shape"]):
                table = table.reshape(len(table), *entry["shape"])
            # Another program may have interpolated a field of integers.
            with np.errstate(invalid="ignore"):
                typed = table.astype(entry["type"], copy=False)
            fields[entry["name"]] = typed if np.array_equal(typed, table, equal_nan=True) else table
    return fields | arrays


def _plain(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
