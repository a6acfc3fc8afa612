import meshio
import numpy as np
import pytest
import pyvista as pv

import meshdepth as md


def test_values_on_an_interval(tmp_path):
    difference = md.method_difference(md.shapes.interval(size=0.005), 1, viscosity=0.05)
    from_middle = np.abs(difference.mesh.points[:, 0] - 0.5)
    np.testing.assert_allclose(
        difference.values, -0.05 * (np.exp(-20 * from_middle) - np.exp(-10)), atol=1e-4
    )
    line = difference.plot(tmp_path / "line.png").lines[-1]
    assert line.get_ydata().min() == difference.values.min()


def test_save_and_plot_with_an_unreachable_part(tmp_path):
    disk = md.shapes.disk(size=0.2)
    cells = disk._topology.simplices[2]
    mesh = md.Mesh(np.r_[disk.points, disk.points + 3], np.r_[cells, cells + len(disk.points)])
    with pytest.warns(md.MeshDepthWarning, match="No path"):
        difference = md.method_difference(mesh, 1, boundary=np.flatnonzero(disk.boundary))
    difference.save(tmp_path / "difference.vtu")
    saved = meshio.read(tmp_path / "difference.vtu").point_data
    np.testing.assert_array_equal(saved["difference"], difference.values)
    np.testing.assert_array_equal(saved["marching"], difference.marching.values)
    reach = np.nanmax(np.abs(difference.values))
    assert difference.plot(tmp_path / "flat.png").collections[0].get_clim() == (-reach, reach)


@pytest.mark.parametrize("name", ["ball", "sphere_with_axis"])
def test_plot_in_3d(name):
    difference = md.method_difference(getattr(md.shapes, name)(size=0.3), 1)
    plotter = difference.plot(plotter=pv.Plotter(off_screen=True))
    reach = np.abs(difference.values).max()
    assert plotter.scalar_bars["viscous - marching"].GetLookupTable().GetRange() == pytest.approx(
        (-reach, reach)
    )
