import numpy as np
import pytest
import pyvista as pv
from scipy import stats

import meshdepth as md
from tests.analysis.fields import AWKWARD, field_of, grid


@pytest.mark.parametrize("mass", [0.1, 0.5, 0.9])
@pytest.mark.parametrize(
    ("name", "mass_above"),
    [("disk", lambda level: (1 - level) ** 2), ("hemisphere", lambda level: 1 - np.sin(level))],
)
def test_mass_matches_the_closed_form(name, mass_above, mass):
    region = field_of(name).region(mass=mass)
    assert region.mass == pytest.approx(mass, rel=1e-9)
    assert mass_above(region.level) == pytest.approx(mass, rel=0.005)


def test_in_one_dimension_it_is_the_interquartile_range():
    region = md.distribution_depth(stats.gamma(3)).region(mass=0.5)
    assert stats.gamma(3).cdf(np.sort(region.outline.points.ravel())) == pytest.approx([0.25, 0.75], abs=1e-3)


@pytest.mark.parametrize("mass", [0.25, 0.5, 0.9])
def test_it_holds_its_share_of_samples(mass):
    uniform = stats.qmc.Sobol(2, seed=0).random_base2(15)
    noise, offset = 0.25 * stats.norm.ppf(uniform), 1 / np.sqrt(8)
    region = field_of("two modes").region(mass=mass)
    assert region.contains(np.r_[noise - offset, noise + offset]).mean() == pytest.approx(mass, rel=0.005)


def test_it_holds_its_share_of_a_normal_in_three_dimensions():
    field = md.distribution_depth(stats.multivariate_normal(np.zeros(3)))
    samples = stats.norm.ppf(stats.qmc.Sobol(3, seed=0).random_base2(16))
    assert field.region(mass=0.5).contains(samples).mean() == pytest.approx(0.5, rel=0.005)


def test_it_holds_its_share_of_a_solid():
    field = md.depth(md.shapes.box(0.15), "1 + 3 * x")
    samples = stats.qmc.Sobol(3, seed=0).random_base2(16)
    held = np.average(field.region(mass=0.5).contains(samples), weights=1 + 3 * samples[:, 0])
    assert held == pytest.approx(0.5, rel=0.005)


def test_two_modes_give_two_pieces_until_they_merge():
    field = field_of("two modes")
    pieces, modes = field.region(mass=0.3).pieces, [center.point for center in field.centers()]
    assert [piece.mass for piece in pieces] == pytest.approx([0.15, 0.15], rel=0.005)
    assert [piece.contains(modes).tolist() for piece in pieces] == [[True, False], [False, True]]
    assert [np.ptp(np.sign(piece.outline.points.sum(axis=1))) for piece in pieces] == [0, 0]
    assert len(field.region(mass=0.8).pieces) == 1


def test_the_outline_is_a_closed_level_set():
    region = field_of("disk").region(level=0.4)
    points, (segments,) = region.outline
    assert np.linalg.norm(points, axis=1) == pytest.approx(0.6, abs=1e-3)
    assert (np.bincount(segments.ravel()) == 2).all()
    assert region.mesh.measure == pytest.approx(np.pi * 0.36, rel=0.005)
    assert region.contains(points).all()


def test_a_jump_in_density_is_integrated_exactly():
    points, cells = grid(4, 4)
    density = np.where(points[cells, 0].mean(axis=1) < 0.5, 1.0, 3.0)
    field = md.depth(md.Mesh(points, cells), density, alpha=0, boundary=points[:, 0] == 0)
    assert field.region(level=0.4).mass == pytest.approx((0.1 + 1.5) / 2)


def test_the_extreme_regions_are_everything_and_nothing():
    field = field_of("disk")
    whole, empty = field.region(mass=1), field.region(level=2)
    assert (whole.level, whole.mass) == (0, 1)
    assert whole.contains([[0.99, 0], [1.01, 0]]).tolist() == [True, False]
    assert (empty.mass, empty.mesh, empty.pieces, empty.outline.cells) == (0, None, [], [])
    assert not empty.contains([[0, 0]])[0]


def test_unreachable_parts_are_the_deepest():
    field = field_of("islands")
    region = field.region(mass=0.625)
    assert region.level == pytest.approx(0.25, abs=0.02)
    assert [piece.mass for piece in region.pieces] == pytest.approx([0.5, 0.125])
    assert region.contains([[2.5, 0.5], [0.5, 0.5], [0.1, 0.5]]).tolist() == [True, True, False]
    with pytest.warns(md.MeshDepthWarning, match="holds 0.5"):
        assert field.region(mass=0.2).level == np.inf


def test_a_flat_depth_cannot_be_split():
    with pytest.warns(md.MeshDepthWarning, match="holds 1"):
        assert field_of("free").region(mass=0.5).level == 0


@pytest.mark.filterwarnings("ignore::meshdepth.MeshDepthWarning")
def test_a_single_triangle_has_regions():
    field = md.depth(md.Mesh([[0, 0], [4, 0], [0, 3]], [[0, 1, 2]]), 1)
    assert field.centers()[0].point == pytest.approx([1, 1], abs=1e-6)
    assert field.region(mass=0.25).level == pytest.approx(0.5, rel=0.005)


def test_a_mesh_with_no_inner_vertex_has_regions():
    assert field_of("one cell thick").region(mass=0.25).level == pytest.approx(0.25, rel=1e-6)


@pytest.mark.parametrize("name", sorted(AWKWARD.keys() - {"free"}))
def test_the_parts_of_any_region_agree(name):
    field = field_of(name)
    region = field.region(mass=0.7)
    assert region.mass == pytest.approx(0.7)
    assert field.region(level=region.level).mass == pytest.approx(0.7)
    assert sum(piece.mass for piece in region.pieces) == pytest.approx(0.7)
    assert sum(piece.mesh.measure for piece in region.pieces) == pytest.approx(region.mesh.measure)
    if np.ptp(field.density[~np.isnan(field.values)]) == 0:
        assert region.mesh.measure == pytest.approx(0.7 * field.mesh.measure)
    clear = np.abs(field.values / region.level - 1) > 1e-6
    assert (region.contains(field.mesh.points[clear]) == (field.values[clear] > region.level)).all()


@pytest.mark.parametrize("name", ["disk", "coarse ball", "sphere with axis", "interval"])
def test_a_saved_region_opens_in_vtk(name, tmp_path):
    region = field_of(name).region(mass=0.9)
    region.save(tmp_path / "region.vtu")
    saved = pv.read(tmp_path / "region.vtu")
    sizes = saved.compute_cell_sizes()
    total = sum(np.abs(sizes[measure]).sum() for measure in ("Length", "Area", "Volume"))
    assert total == pytest.approx(region.mesh.measure)
    assert saved["depth"].min() == pytest.approx(region.level)


@pytest.mark.parametrize(
    "options",
    [{}, {"mass": 0.5, "level": 0.1}, {"mass": 0}, {"mass": 50}, {"mass": "half"}, {"level": np.nan}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(md.MeshDepthError, match=r"mass|level"):
        field_of("disk").region(**options)
