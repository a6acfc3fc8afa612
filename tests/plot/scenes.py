"""The geometry of the 3D views, which needs no OpenGL."""

import numpy as np

from meshdepth.analysis.marks import gather_marks
from meshdepth.plot.field import compose
from meshdepth.plot.output import Output
from meshdepth.plot.spatial.views import build_scene


def scene_of(field, centers=False, regions=None, paths=None, **options):
    marks = gather_marks(field, centers, regions, paths)
    return build_scene(compose(field, Output.of(None, False, None, None), marks=marks, **options))


def colored(scene):
    """The shapes whose colors the color bar tells."""
    return [layer.shape for layer in scene.layers if layer.is_on_scale]


def hides(scene, point):
    """Whether anything opaque stands between the point and the camera."""
    size = np.linalg.norm(np.ptp(scene.bounds, axis=0))
    ray = point + 0.01 * size * scene.eye, point + size * scene.eye
    solids = [layer.shape for layer in scene.layers if layer.opacity == 1 and layer.shape.n_faces]
    return any(len(shape.ray_trace(*ray)[0]) for shape in solids)
