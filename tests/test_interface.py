"""The public interface is a promise. interface.txt may gain lines and options, but must never lose one."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import typer

import meshdepth as md
from meshdepth.analysis.centers import Center
from meshdepth.cli import app
from meshdepth.field import Region
from meshdepth.mesh.core import Group
from meshdepth.samples.cloud_field import CloudDepth
from meshdepth.studies.difference import Difference
from meshdepth.studies.study import Study
from meshdepth.studies.viscosity import ViscosityStudy

PINNED = Path(__file__).with_name("interface.txt")
# Users receive these, but do not make them.
RESULTS = [md.DepthField, Group, Center, Region, Study, ViscosityStudy, Difference, CloudDepth]
ROWS = {
    "Group": "A group",
    "Center": "A center",
    "Region": "A region",
    "Study": "A study",
    "ViscosityStudy": "A study",
    "Difference": "A difference",
    "CloudDepth": "A cloud's depth",
}
MADE = [md.Mesh, md.GaussianMixture, md.EikonalDepth]


def call(name, function):
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def members(kind):
    """The public names that meshdepth defines on a class, with their objects; None for a plain attribute."""
    found = {field.name: None for field in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else {}
    for owner in kind.__mro__:
        if owner.__module__.startswith("meshdepth"):
            found = dict.fromkeys(inspect.get_annotations(owner)) | dict(vars(owner)) | found
    return {name: found[name] for name in sorted(found) if not name.startswith("_") or name == "__call__"}


def functions():
    public = {name: getattr(md, name) for name in md.__all__}
    public |= {f"shapes.{name}": getattr(md.shapes, name) for name in md.shapes.__all__}
    for kind in MADE + RESULTS:
        public |= {f"{kind.__name__}.{name}": member for name, member in members(kind).items()}
    return public


def describe():
    lines = [
        call(name, member) if inspect.isfunction(member) or member in MADE else name
        for name, member in functions().items()
    ]
    for name, command in typer.main.get_command(app).commands.items():
        for option in command.params:
            flags = "/".join([*option.opts, *option.secondary_opts])
            lines.append(f"meshdepth {name} {flags} = {option.default!r}")
    return lines


def test_the_signatures_and_flags_are_as_released():
    assert describe() == PINNED.read_text("utf-8").splitlines()


def undocumented(reference):
    """The public names that the API page does not set in code, each in the row of its owner."""
    rows = [row.split("|")[1:] for row in reference.splitlines() if row.startswith("|")]
    missing = []
    for name in functions():
        owner, _, member = name.rpartition(".")
        if owner in ("", "shapes"):
            text = " ".join(row[0] for row in rows)
        else:
            text = " ".join("".join(row[1:]) for row in rows if row[0].strip(" `") == ROWS.get(owner, owner))
        if not re.search("a call on" if member == "__call__" else rf"`(shapes\.)?{member}[`(.]", text):
            missing.append(name)
    return missing


def test_every_public_name_is_documented():
    reference = (Path(__file__).parents[1] / "docs" / "api.md").read_text("utf-8")
    assert undocumented(reference) == []
    assert undocumented(reference.replace("`point`, ", "")) == ["Center.point"]
    for name, member in functions().items():
        assert not inspect.isfunction(member) or inspect.getdoc(member), name


def test_every_error_is_a_value_error():
    assert issubclass(md.MeshDepthError, ValueError)


def test_importing_loads_nothing_heavy():
    heavy = {"vtk", "vtkmodules", "pyvista", "gmsh", "numba", "matplotlib", "sklearn", "scipy"}
    for arguments in ["-c", "import meshdepth"], ["-m", "meshdepth", "--help"]:
        command = [sys.executable, "-X", "importtime", *arguments]
        log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
        loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}
        assert "meshdepth" in loaded
        assert not loaded & heavy


if __name__ == "__main__":
    PINNED.write_text("\n".join(describe()) + "\n", "utf-8")
