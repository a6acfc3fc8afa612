"""A solid cut open: a section in the field's colors, the skin behind it, and a ghost of the rest."""

from functools import partial

import numpy as np
import pyvista as pv

from meshdepth.analysis.centers import find_centers
from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.rays import normals_of
from meshdepth.arrays import Floats, Mask
from meshdepth.errors import OptionError
from meshdepth.mesh.core import topology_of
from meshdepth.plot import style
from meshdepth.plot.picture import Picture
from meshdepth.plot.spatial.paint import changed, paint_surface, wireframe
from meshdepth.plot.spatial.scene import Cut, Layer, Scene
from meshdepth.plot.spatial.shapes import behind, shaded, shape_of, sharp_edges
from meshdepth.plot.spatial.skin import paint_skin, skin_of
from meshdepth.plot.viewpoint import THREE_QUARTERS, unit

_GHOST, _GHOST_EDGES = "#8792a6", "#a3aab6"
_ASIDE = 1e-5  # A plane that held vertices or faces would cut them twice, or not at all.
_TAIL = 1 / 30  # of the largest depth: the level set that stands in for the skin of a distribution
# A level set helps if it is smooth and round. By the isoperimetric quotient, a ball has 1 and a cube 0.52.
_LEAST_ROUNDNESS, _LEAST_TRIANGLES, _MOST_DOMES = 0.62, 150, 4


def cut_open(scene: Scene, picture: Picture) -> None:
    """Add the solid to the scene, and turn the scene to face the cut."""
    solid = _Solid(picture)
    origin, normal = solid.plane()
    if picture.eye is not None:
        normal = normal * np.copysign(1, normal @ picture.eye)
    scene.eye = _eye_for(normal) if picture.eye is None else picture.eye
    layers_at = partial(solid.layers, eye=scene.eye)
    scene.cut = Cut(origin, normal, layers_at(origin, normal), layers_at)


def _eye_for(normal: Floats) -> Floats:
    """The usual three quarters, turned until the cut is seen well."""
    eye = unit(THREE_QUARTERS)
    eye -= 2 * np.minimum(eye @ normal, 0) * normal
    return unit(eye + np.maximum(0, 1.3 * (0.8 - eye @ normal)) * normal)


class _Solid:
    """What stays the same wherever the cut is. All is in the scene's coordinates."""

    def __init__(self, picture: Picture) -> None:
        field, window = picture.field, picture.window
        self.picture, self.points = picture, window.place(field.mesh.points)
        self.cells = topology_of(field.mesh).simplices[3]
        self.centers = window.place(np.reshape([c.point for c in find_centers(field, None)], (-1, 3)))
        if window.is_cropped:
            self.skin = window.crop(shaded(self._level_set(_TAIL * picture.scale.top), 80))
            self.outside = [Layer(self.skin, style.SKIN, is_cover=True)]
        else:
            self.skin = skin_of(picture)
            self.outside = paint_skin(picture, self.skin)
        self.ghost = [
            Layer(shaded(self.skin), _GHOST, opacity=0.07, is_veil=True),
            Layer(pv.PolyData() if window.is_cropped else sharp_edges(self.skin), _GHOST_EDGES, width=0.8),
        ]
        self.shells = self._helpful_shells()

    def plane(self) -> tuple[Floats, Floats]:
        """A point of the cut, and its normal."""
        cut, stretch = self.picture.cut, self.picture.window.stretch
        deepest = self.centers[0] if len(self.centers) else np.asarray(self.skin.center)
        if cut is None:
            normal = self._most_telling_normal(deepest)
        else:
            normal = unit(cut.normal / stretch)
            if cut.offset is not None:
                deepest = deepest + (cut.offset - deepest / stretch @ cut.normal) * cut.normal * stretch
        heights = (self.skin.points - deepest) @ normal
        low, high, margin = heights.min(), heights.max(), _ASIDE * np.ptp(heights)
        if cut is not None and cut.offset is not None and not low - margin <= 0 <= high + margin:
            ends = cut.offset + np.array([low, high]) / np.linalg.norm(cut.normal * stretch)
            raise OptionError(f"The cut misses the solid. Place it between {ends[0]:.6g} and {ends[1]:.6g}.")
        origin = deepest + np.clip(margin, low + margin, high - margin) * normal
        # Take away the top, or else the smaller part, or else the part that faces the usual camera.
        if abs(normal[2]) > 0.7 and -low > 0.02 * high:
            return origin, normal * np.sign(normal[2])
        lean = -(low + high) / (high - low) + 0.1 * normal @ THREE_QUARTERS
        return origin, normal * np.copysign(1, lean)

    def layers(self, origin: Floats, normal: Floats, eye: Floats) -> list[Layer]:
        """The picture of a cut."""
        picture, section = self.picture, self._section(origin, normal)
        face = paint_surface(picture, section, is_lit=False, is_cover=True)
        if picture.window.is_cropped:
            face[:1] = changed(face[:1], partial(_deeper_than, level=_TAIL * picture.scale.top))
        elif section.n_cells:
            face.append(Layer(sharp_edges(section), style.SHARP_EDGE, width=1.2))
        if picture.edges:
            face.append(wireframe(self._section(origin, normal, triangles=False), picture.window.size))
        return [
            *face,
            *changed(self.outside, partial(behind, origin=origin, normal=normal)),
            *changed(self.ghost, partial(behind, origin=origin, normal=-normal)),
            *self._domes(origin, normal, eye),
        ]

    def _section(self, origin: Floats, normal: Floats, triangles: bool = True) -> pv.PolyData:
        crossed = self._crossed((self.points - origin) @ normal > 0)
        return (
            crossed.slice(normal, origin=origin, generate_triangles=triangles) if crossed.n_cells else crossed
        )

    def _level_set(self, level: float) -> pv.PolyData:
        depths = np.nan_to_num(self.picture.field.values, posinf=2 * self.picture.scale.top)
        crossed = self._crossed(depths > level, depths)
        return crossed.contour([level], scalars="value") if crossed.n_cells else crossed

    def _crossed(self, above: Mask, values: Floats | None = None) -> pv.DataSet:
        counts = above[self.cells].sum(axis=1)
        return shape_of(self.points, self.cells[(counts > 0) & (counts < 4)], values)

    def _most_telling_normal(self, deepest: Floats) -> Floats:
        """Of some planes through the deepest point, the one that shows most depth. Plain ones go first."""
        points, stretch = np.asarray(self.skin.points), self.picture.window.stretch
        candidates = list(zip([1.0, 1.05, 1.15], np.eye(3), strict=True))
        candidates += [(0.6, axis) for axis in np.linalg.eigh(np.cov(points.T))[1].T]
        # These pass through a source too, or the next center, or the middle.
        weight, other = (0.9, self.centers[1]) if len(self.centers) == 2 else (0.4, points.mean(axis=0))
        if len(self.picture.sources):
            weight, other = 5.0, self.picture.window.place(self.picture.sources)[0]
        across = np.cross(np.eye(3), other - deepest)
        candidates += [
            (weight, unit(n)) for n in across if np.linalg.norm(n) > 0.02 * self.picture.window.size
        ]

        def worth(weight: float, normal: Floats) -> float:
            heights = (points - deepest) @ normal
            if min(-heights.min(), heights.max()) < 1e-3 * np.ptp(heights):
                return 0.0  # It only grazes the skin.
            if (section := self._section(deepest + _ASIDE * np.ptp(heights) * normal, normal)).n_cells == 0:
                return 0.0
            corners = np.asarray(section.points)[section.regular_faces]
            areas = np.linalg.norm(normals_of(corners), axis=1)
            depths = depth_at(self.picture.field, corners.mean(axis=1) / stretch)
            shares = np.nan_to_num(self.picture.scale.share(depths), posinf=0.0)
            return weight * float(areas @ shares**3)

        return max(candidates, key=lambda candidate: worth(*candidate))[1]

    def _helpful_shells(self) -> list[pv.PolyData]:
        """Closed and round level sets, outermost first."""
        picture = self.picture
        if picture.marks.regions or picture.by_nearest or len(picture.observations.points):
            return []
        shells = []
        for level in picture.levels[:: -(-len(picture.levels) // _MOST_DOMES) or 1]:
            shell = self._level_set(level)
            if shell.n_cells < _LEAST_TRIANGLES or shell.n_open_edges:
                break
            pieces = shell.connectivity()["RegionId"].max() + 1
            if 36 * np.pi * pieces * shell.volume**2 < _LEAST_ROUNDNESS * shell.area**3:
                break
            shells.append(shaded(shell, 80))
        return shells if len(shells) > 1 else []

    def _domes(self, origin: Floats, normal: Floats, eye: Floats) -> list[Layer]:
        """The shells stand on the cut and open toward the camera. All end behind the centers."""
        toward = eye - (eye @ normal) * normal
        if not self.shells or np.linalg.norm(toward) < 0.3:
            return []
        toward = np.eye(3)[np.abs(toward).argmax()] * toward
        toward = unit(toward - (toward @ normal) * normal)
        edge = origin + ((self.centers - origin) @ toward).min(initial=0.0) * toward
        layers = []
        for number, shell in enumerate(self.shells, 1):
            setback = 0.3 * (1 - number / len(self.shells)) * ((edge - shell.points) @ toward).max()
            dome = behind(behind(shell, origin, -normal), edge - setback * toward, toward)
            layers += [Layer(dome), Layer(sharp_edges(dome), "#ffffff", width=0.9)]
        return layers


def _deeper_than(surface: pv.PolyData, level: float) -> pv.PolyData:
    if surface.n_cells == 0:
        return surface
    return surface.clip_scalar(scalars="value", value=level, invert=False).triangulate()
