"""Turn the arguments of `distribution_depth` into a density and its layout."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from meshdepth.arrays import Floats, as_floats
from meshdepth.density.distributions import as_pdf
from meshdepth.density.formula import parse_formula
from meshdepth.density.pdf import Layout, Pdf, even_points
from meshdepth.errors import DensityError, OptionError

_PROBES = 1 << 14  # A callable cannot say where its modes are, so they are searched for.
_EXAMPLE = "bounds=[(-5, 5), (0, 10)]"


def read_distribution(distribution: Any, bounds: ArrayLike | None) -> tuple[Pdf, Layout]:
    """The density and where it lies. ``bounds`` narrows the support, and leaves the density as it is."""
    box = None if bounds is None else _checked_bounds(bounds)
    pdf = as_pdf(distribution)
    if pdf is None and not (callable(distribution) or isinstance(distribution, str)):
        raise DensityError(
            f"An object of type {type(distribution).__name__} is not a distribution. Give a GaussianMixture, "
            "one from SciPy or scikit-learn, or a callable with bounds. For a sample, use cloud_depth."
        )
    if pdf is not None and not 1 <= pdf.dimension <= 3:
        raise DensityError(
            f"The distribution has {pdf.dimension} dimensions, and a mesh has 1 to 3. "
            "Draw a sample from it and use cloud_depth."
        )
    layout = pdf.layout() if pdf and pdf.layout else None
    if box is None:
        if pdf is None or layout is None:
            raise OptionError(
                "This density cannot say where it lies. Give a (low, high) pair per coordinate, as in "
                f"{_EXAMPLE}; or, if it lies on a surface, give depth a mesh of that surface."
            )
        return pdf, replace(layout, landmarks=layout.landmarks[np.isfinite(layout.landmarks).all(axis=1)])

    if pdf is None:
        function = parse_formula(distribution) if isinstance(distribution, str) else distribution
        pdf = Pdf(len(box), partial(_call, function))
    if pdf.dimension != len(box):
        raise OptionError(
            f"bounds has {len(box)} pair(s), but the distribution is {pdf.dimension}-dimensional. "
            "Give one (low, high) pair per coordinate."
        )
    return pdf, _within(box, layout)


def _call(function: Callable[[Floats], ArrayLike], points: Floats) -> ArrayLike:
    try:
        return function(points.copy())
    except (TypeError, ValueError, IndexError) as error:
        raise DensityError(
            f"The density failed on points of shape {points.shape} with: {error}. It must take one row "
            "per point, with a column per pair of bounds, and give one value per row."
        ) from error


def _checked_bounds(bounds: ArrayLike) -> Floats:
    box = np.atleast_2d(as_floats(bounds, "bounds", OptionError))
    fits = box.ndim == 2 and box.shape[1] == 2 and len(box) <= 3
    if not (fits and np.isfinite(box).all() and (box[:, 0] < box[:, 1]).all()):
        raise OptionError(
            f"bounds is {bounds!r}. Give a finite (low, high) pair for each of 1 to 3 coordinates, "
            f"as in {_EXAMPLE}."
        )
    return box


def _within(box: Floats, layout: Layout | None) -> Layout:
    if layout is not None and layout.support is not None:
        asked, box = box, np.clip(box, layout.support[:, :1], layout.support[:, 1:])
        if not (box[:, 0] < box[:, 1]).all():
            raise OptionError(
                f"bounds is {asked.tolist()}, outside the support {layout.support.tolist()}. Move or drop it."
            )
    low, high = box.T
    landmarks = low + (high - low) * even_points(_PROBES, len(box))
    if layout is not None:
        inside = ((low < layout.landmarks) & (layout.landmarks < high)).all(axis=1)
        landmarks = np.vstack([layout.landmarks[inside], landmarks[: _PROBES // 16]])
    uniform = np.diag((high - low) ** 2 / 12)
    return Layout(landmarks, uniform if layout is None else layout.grain, uniform, box)
