import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from meshdepth.errors import OptionError


@pytest.fixture(scope="module")
def study():
    return md.viscosity_study(md.shapes.disk(size=0.05), 1)


def test_the_viscous_depth_closes_in_on_the_marched_one(study):
    errors = [row["l1_error"] for row in study.rows]
    assert len(errors) == 5
    assert (np.diff(errors) < 0).all()
    assert study.rows[-1]["l1_order"] == pytest.approx(1, abs=0.1)
    assert errors[-1] < 0.012
    assert "against marching" in str(study)


def test_series_for_paraview(study, tmp_path):
    path = tmp_path / "a&b.pvd"
    study.save(path)
    reader = pv.get_reader(path)
    assert reader.time_values == sorted(row["viscosity"] for row in study.rows)
    for row, difference in zip(study.rows, study.differences, strict=True):
        reader.set_active_time_value(row["viscosity"])
        frame = reader.read()[0]
        np.testing.assert_array_equal(frame["depth"], difference.viscous.values)
        np.testing.assert_array_equal(frame["difference"], difference.values)
    assert md.load(tmp_path / "a&b_0.vtu").options["viscosity"] == study.rows[0]["viscosity"]
    assert len(list(tmp_path.iterdir())) == 6


def test_plot(study, tmp_path):
    ax = study.plot(tmp_path / "study.png")
    assert ax.lines[0].get_xdata().tolist() == [row["viscosity"] for row in study.rows]


@pytest.mark.parametrize("viscosities", [[], 0.1, [0.1, 0], "0.1"])
def test_bad_viscosities(viscosities):
    with pytest.raises(OptionError, match="iscosit"):
        md.viscosity_study(md.Mesh([[0], [1]], [[0, 1]]), viscosities=viscosities)
