import numpy as np
import pytest
import pyvista as pv

import meshdepth as md
from tests.analysis.fields import field_of


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".vtp"])
@pytest.mark.parametrize("name", ["disk", "coarse ball", "interval", "sphere with axis"])
def test_marks_come_back_from_vtk(name, suffix, tmp_path):
    field = field_of(name)
    centers, region = field.centers(), field.region(mass=0.6)
    line = field.path(centers[0].point)
    field.save(tmp_path / f"marks{suffix}", centers=True, regions=region, paths=[line, line[-1:]])
    saved = pv.read(tmp_path / f"marks{suffix}")
    points = np.asarray(saved.points)[:, : line.shape[1]]
    assert points[saved["path"] == 1] == pytest.approx(line)
    assert points[saved["region"] == 1] == pytest.approx(region.outline.points)
    assert saved["depth"][saved["region"] == 1] == pytest.approx(region.level)
    assert saved["prominence"][saved["center"] > 0].tolist() == [center.prominence for center in centers]
    assert saved.n_cells == len(centers) + sum(map(len, region.outline.cells)) + len(line)


def test_centers_alone_are_saved_as_points(tmp_path):
    field = field_of("disk")
    field.save(tmp_path / "centers.vtu", centers=True)
    assert pv.read(tmp_path / "centers.vtu")["depth"].tolist() == [field.max_depth]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ({"regions": 0.5}, r"field.region\(mass=0.5\)"),
        ({"centers": [[0, 0]]}, "field.centers"),
        ({"paths": [0.1, 0.2]}, "field.path"),
        ({"paths": []}, "no center, outline or path"),
        ({"centers": True, "levels": 3}, "file of their own"),
    ],
)
def test_bad_marks_are_refused(marks, message, tmp_path):
    with pytest.raises(md.MeshDepthError, match=message):
        field_of("disk").save(tmp_path / "marks.vtu", **marks)
    assert not any(tmp_path.iterdir())
