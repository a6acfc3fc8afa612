import pytest

import meshdepth as md
from meshdepth.cli.options import parse_alpha, parse_boundary, parse_density
from meshdepth.errors import OptionError


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (None, None),
        (["1e-3"], 0.001),
        (["max(x, y)"], "max(x, y)"),
        (["1 + (x == 0) + (y <= 1)"], "1 + (x == 0) + (y <= 1)"),
        (["steel=2", "soft part = max(x, 1)"], {"steel": 2, "soft part": "max(x, 1)"}),
        (["1=0.5,2=1 + (x >= 0)"], {"1": 0.5, "2": "1 + (x >= 0)"}),
    ],
)
def test_density(texts, expected):
    assert parse_density(texts) == expected


@pytest.mark.parametrize("texts", [["1,5"], ["1", "2"], ["a=1", "2"], ["a=1", "a=2"]])
def test_contradictory_densities(texts):
    with pytest.raises(OptionError, match="--density is"):
        parse_density(texts)


def test_names_in_the_mesh_are_taken_whole():
    fields = {"rho, t=0": [1, 1], "5": [2, 2]}
    mesh = md.Mesh([0, 1], [[0, 1]], groups={"in, out": [0]}, point_data=fields)
    assert parse_density(["rho, t=0"], mesh) == "rho, t=0"
    assert parse_density(["5"], mesh) == 5
    assert parse_boundary(["in, out"], mesh) == "in, out"
    assert parse_boundary(["in, out", "hypot(x, y) > 1"]) == ["in", "out", "hypot(x, y) > 1"]


def test_alpha():
    assert [parse_alpha(text) for text in ("0.5", "1/4", "normalized")] == [0.5, 0.25, "normalized"]
