"""Read a picture as a viewer would: by the colors in it."""

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_rgb
from PIL import Image


def chromas(colors):
    """Colors apart from their brightness, which lighting changes."""
    colors = np.asarray(colors, float)
    return colors / np.maximum(np.linalg.norm(colors, axis=-1, keepdims=True), 1e-9)


def body_of(path):
    """The pixels clear of the legend at the top and the color bar at the right."""
    pixels = np.asarray(Image.open(path).convert("RGB"))
    return pixels[len(pixels) // 7 :, : int(0.8 * pixels.shape[1])]


def share_of(pixels, color, tolerance=0.06):
    """The share of the pixels that have this color, in any light."""
    return (np.linalg.norm(chromas(pixels) - chromas(to_rgb(color)), axis=-1) < tolerance).mean()


def shows_depths(pixels, depths=(0.1, 0.45, 0.8)):
    """Whether these shares of the largest depth each color a visible area."""
    return all(share_of(pixels, colormaps["viridis"](depth)) > 5e-4 for depth in depths)
