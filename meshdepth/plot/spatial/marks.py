"""Centers, regions, paths, sources and observations in a scene."""

import numpy as np

from meshdepth.analysis.evaluate import depth_at
from meshdepth.analysis.marks import chain
from meshdepth.arrays import Floats
from meshdepth.mesh.earth import on_earth
from meshdepth.mesh.locate import query_points
from meshdepth.plot import style
from meshdepth.plot.picture import Picture
from meshdepth.plot.spatial.scene import Scene
from meshdepth.plot.spatial.shapes import balls, shaded, shape_of, tubes

# Radii, as shares of the window's diagonal.
CURVE, _LINE, _CENTER = 0.008, 0.0026, 0.011


def add_marks(scene: Scene, picture: Picture) -> None:
    """They shine through what covers them, so that whatever the legend names can be seen."""
    field, window, marks = picture.field, picture.window, picture.marks
    # On a curve, a mark must be thicker than the curve's own tube.
    radius = window.size * (1.2 * CURVE if field.mesh.dimension == 1 else _LINE)
    largest = max(_CENTER * window.size, 1.6 * radius)

    def placed(points: Floats) -> Floats:
        points = query_points(field.mesh, points)
        return window.place(points, depth_at(field, points) if window.rise else 0.0)

    def add(shape: object, color: str, label: str, opacity: float = 1.0) -> None:
        # The far side of the Earth or of a hill would mingle with the near one, which has such marks too.
        if color in (style.PATH, style.SOURCE) or picture.eye is not None:
            shines = True
        else:
            shines = not on_earth(field.mesh) and (color == style.CENTER or not window.rise)
        scene.add(shape, color, label=label, opacity=opacity, shines_through=shines)

    for region, color, label in style.styled_regions(marks.regions):
        for cells in region.outline.cells:
            points = placed(region.outline.points)
            outline = window.crop(shape_of(points, cells))
            if cells.shape[1] == 3:
                add(shaded(outline, 80), color, label, opacity=0.3)
            elif cells.shape[1] == 2:
                add(tubes(outline, _LINE * window.size), color, label)
            else:
                add(balls(points[cells[:, 0]], 1.4 * CURVE * window.size), color, label)
    for line in marks.paths:
        points = placed(line)
        add(tubes(window.crop(shape_of(points, chain(len(line)))), radius), style.PATH, "path")
        add(balls(points[:1], radius + _LINE * window.size), style.PATH, "path")
    if len(picture.sources):
        crowding = min(1.0, (30 / len(picture.sources)) ** 0.3)
        add(balls(placed(picture.sources), 0.8 * crowding * largest), style.SOURCE, "source")
    if marks.centers:
        points = placed(np.array([center.point for center in marks.centers]))
        add(balls(points, largest * style.center_sizes(marks.centers)), style.CENTER, "center")

    observations, outliers = picture.observations
    if len(observations):
        points, width = placed(observations), float(np.clip(200 / np.sqrt(len(observations)), 2, 7))
        look = {"shines_through": field.mesh.dimension == 3}
        on_dark = picture.is_dark_at(observations) & (field.mesh.dimension < 3)
        for rows, color in ((on_dark, style.OBSERVATION), (~on_dark, style.INK)):
            dots = shape_of(points, np.argwhere(rows & ~outliers))
            scene.add(dots, color, width=width, label="observation", **look)
        flagged = shape_of(points, np.argwhere(outliers))
        scene.add(flagged, style.OUTLIER_DOT, width=width + 2, label="outlier", **look)
