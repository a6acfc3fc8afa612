"""The two grounds that a map may lie on, the plane and the Earth, and how each is laid flat for meshing."""

from collections.abc import Callable

import numpy as np
import shapely

from meshdepth.arrays import Floats, Indices
from meshdepth.mesh.earth import RADIUS, to_space

# Some rings in a plane, and the way back from there.
Chart = tuple[list[Floats], Callable[[Floats], Floats]]

_WIDEST_FACE = 90  # degrees; over this much, a chart's scale varies by a quarter
_LONGEST_STEP = 3.0  # degrees, so that edges follow the parallels near a pole


class Plane:
    """Projected coordinates, which stay as they are."""

    unit = 1.0  # the length of a unit of the coordinates

    def area(self, areas: np.ndarray) -> float:
        """The total area."""
        return float(shapely.area(areas).sum())

    def cuts(self, areas: np.ndarray) -> list[shapely.Geometry]:
        """Lines that divide the areas into faces that each fit in one chart."""
        return []

    def steps(self, starts: Floats, stops: Floats, size: float) -> Indices:
        """Into how many pieces to divide each edge."""
        return np.ceil(np.linalg.norm(stops - starts, axis=1) / size).astype(int)

    def place(self, corners: Floats) -> Floats:
        """The points of the mesh that coordinates stand for."""
        return corners

    def chart(self, rings: list[Floats]) -> Chart:
        """A face, with lengths about as they are on the ground."""
        origin = rings[0].mean(axis=0)
        return [ring - origin for ring in rings], lambda flat: flat + origin


class Earth(Plane):
    """Longitude and latitude. As in RFC 7946, an edge is straight in these, and so no great circle."""

    unit = float(np.radians(RADIUS))

    def area(self, areas: np.ndarray) -> float:
        def equal_area(corners: Floats) -> Floats:
            return RADIUS * np.column_stack([np.radians(corners[:, 0]), np.sin(np.radians(corners[:, 1]))])

        return super().area(shapely.transform(shapely.segmentize(areas, 1.0), equal_area))

    def cuts(self, areas: np.ndarray) -> list[shapely.Geometry]:
        corners = shapely.get_coordinates(areas)
        # Both sides of the date line get the same corners, so that they join.
        latitudes = np.unique(corners[np.abs(corners[:, 0]) == 180, 1])
        lines = [[(side, y) for y in latitudes] for side in (-180, 180) if len(latitudes) > 1]
        bounds = shapely.bounds(shapely.get_parts(areas))
        if (bounds[:, 2:] - bounds[:, :2]).max() > _WIDEST_FACE:
            lines += [[(x, -90), (x, 90)] for x in (-90, 0, 90)] + [[(-180, 0), (180, 0)]]
        return [shapely.LineString(line) for line in lines]

    def steps(self, starts: Floats, stops: Floats, size: float) -> Indices:
        across, up = np.abs(stops - starts).T
        lowest = np.clip(0, np.minimum(starts, stops)[:, 1], np.maximum(starts, stops)[:, 1])
        lengths = self.unit * np.hypot(across * np.cos(np.radians(lowest)), up)
        return np.ceil(np.maximum(lengths / size, across / _LONGEST_STEP)).astype(int)

    def place(self, corners: Floats) -> Floats:
        longitude = np.where(corners[:, 0] == -180, 180, corners[:, 0]) * (np.abs(corners[:, 1]) < 90)
        return to_space(np.column_stack([longitude, corners[:, 1]]))

    def chart(self, rings: list[Floats]) -> Chart:
        """Stereographic, which keeps the angles of the triangles."""
        middle = (rings[0].min(axis=0) + rings[0].max(axis=0)) / 2
        up = to_space(middle[None])[0] / RADIUS
        east = np.array([-np.sin(np.radians(middle[0])), np.cos(np.radians(middle[0])), 0])
        axes = np.array([east, np.cross(up, east)])

        def to_ground(flat: Floats) -> Floats:
            squares = (flat**2).sum(axis=1, keepdims=True) / (2 * RADIUS) ** 2
            return (flat @ axes + RADIUS * (1 - squares) * up) / (1 + squares)

        flat = [2 * ring @ axes.T / (1 + ring @ up / RADIUS)[:, None] for ring in map(self.place, rings)]
        if shapely.Polygon(flat[0], flat[1:]).is_valid:
            return flat, to_ground
        # Edges that nearly touch may cross once they are chords. They cannot in plain degrees.
        scale = self.unit * np.array([np.cos(np.radians(middle[1])), 1])
        return [(ring - middle) * scale for ring in rings], lambda flat: to_space(flat / scale + middle)
