"""Coordinates in which the bulk of a sample has unit covariance.

They are the same for every affine image of the sample, and far outliers do not distort them.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from meshdepth.arrays import Floats, Mask
from meshdepth.errors import DataError

_CORE_SHARE = 0.9
_CORE_STEPS = 5
_ROWS_PER_COLUMN = 3
_FAR = 1.5  # in radii of the core
_FARTHEST = 1e100  # Coordinates stop here, so that their squares stay finite.
_CLUSTER_SHARE = 0.25
_ROUNDING_STEPS = 4
_LEAST_STRETCH = 1.5  # Less may be the noise of a sample.
_WILD = 10.0  # in robust scales: what is farther does not inflate a column's deviation any more
_KNEE = 2.0  # in deviations: where a compressed column turns from linear to logarithmic
_COLLINEAR = 1e-6  # above the rounding of a column that was computed in single precision


class Frame(NamedTuple):
    """An affine map onto the directions in which a sample varies."""

    center: Floats
    axes: Floats  # (d, rank)
    normals: Floats  # (d, d − rank): the directions in which it does not
    whitened_rows: int = 0  # on which the axes have unit covariance, if they do
    compresses: bool = False
    stretch: Floats | float = 1.0  # of each axis, after the whitening

    @property
    def rank(self) -> int:
        """The number of coordinates."""
        return self.axes.shape[1]

    def __call__(self, rows: Floats) -> Floats:
        """The coordinates of some rows."""
        points = self._project(rows, self.axes)
        return _KNEE * np.arcsinh(points / _KNEE) if self.compresses else points

    def rows_at(self, points: Floats) -> Floats:
        """The rows that have these coordinates, in a frame that does not compress."""
        scales = np.linalg.norm(np.hstack([self.axes, self.normals]), axis=1)
        inverse = np.linalg.inv(np.hstack([self.axes, self.normals]) / scales[:, None])
        return self.center + points @ inverse[: self.rank] / scales

    def joined(self, points: Floats, is_new: Mask) -> Floats:
        """New points, drawn in as far as they would be had they taken part in the whitening."""
        if not self.whitened_rows:
            return points
        leverage = np.minimum(((points / self.stretch) ** 2).sum(axis=1) / self.whitened_rows, 1.0)
        return points / np.sqrt(1 + is_new * leverage)[:, None]

    def departure(self, rows: Floats) -> Floats:
        """How far rows are from the subspace of the sample, in standard deviations of the columns."""
        return np.linalg.norm(self._project(rows, self.normals), axis=1)

    def _project(self, rows: Floats, directions: Floats) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.fmin((rows - self.center) @ directions, _FARTHEST).clip(min=-_FARTHEST)


def fit_frame(rows: Floats, affine_invariant: bool) -> Frame:
    """A frame without constant or collinear columns. It whitens if ``affine_invariant``, else it rotates."""
    bulk = rows[_is_bulk(rows)]
    frame = _whitening(bulk)
    if frame.rank == 0:  # Nearly all rows are one and the same.
        bulk, frame = rows, _whitening(rows)
    if frame.rank == 0:
        raise DataError(f"All {len(rows):,} rows are the same. Depth takes at least two that differ.")
    if not affine_invariant:
        spanned = np.linalg.qr((bulk - frame.center).T @ frame(bulk))[0]
        return frame._replace(axes=spanned)
    if frame.rank > 1 and len(bulk) <= _ROWS_PER_COLUMN * frame.rank:
        # So few rows are nearly a regular simplex once whitened, and all alike. Only scale the columns.
        axes = np.diag(1 / robust_scales(rows))
        return Frame(frame.center, axes, axes[:, :0])
    return frame._replace(axes=frame.axes @ _canonical_rotation(frame(bulk)), whitened_rows=len(bulk))


def scaled_frame(rows: Floats, white: Frame) -> Frame:
    """A frame that scales each column, and compresses its tails so that no single one outweighs the rest."""
    reach = _WILD * robust_scales(rows)
    offsets = rows - np.median(rows, axis=0)
    scales = _column_scales(_centered(offsets.clip(-reach, reach))[1])
    return Frame(np.median(rows, axis=0), np.diag(1 / scales), white.normals, compresses=True)


def rounding_clusters(frame: Frame, points: Floats) -> Frame:
    """The frame, stretched so that separate clusters are round. ``points`` is a sample in it.

    Whitening flattens them along the line that joins them, so that round kernels would bridge the gap.
    """
    stretch, rotation = np.ones(frame.rank), np.eye(frame.rank)
    for _ in range(_ROUNDING_STEPS):
        seen = points @ rotation * stretch
        near = KDTree(seen).query(seen, round(_CLUSTER_SHARE * len(points)))[1]
        # Only the shape of each neighborhood counts, so that an outlier's does not outweigh the rest.
        steps = points[near] - points[near].mean(axis=1, keepdims=True)
        sizes = ((steps @ rotation * stretch) ** 2).sum(axis=(1, 2))
        weights = np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
        variances, rotation = np.linalg.eigh(np.einsum("q,qki,qkj->ij", weights, steps, steps))
        if not variances[0] > 1e-4 * variances[-1]:
            return frame
        stretch = np.sqrt(np.exp(np.log(variances).mean()) / variances)
    if stretch[0] < _LEAST_STRETCH * stretch[-1] or _are_layers(points[near[:, : near.shape[1] // 3]]):
        return frame
    return frame._replace(axes=frame.axes @ _signed(rotation, points) * stretch, stretch=stretch)


def _are_layers(neighborhoods: Floats) -> bool:
    """Whether many are quite flat, as the values of a rounded column make them. Those are no clusters."""
    spreads = np.linalg.svd(neighborhoods - neighborhoods[:, :1], compute_uv=False)
    return bool((spreads[:, -1] <= _COLLINEAR * spreads[:, 0]).mean() > 0.25)


def _is_bulk(rows: Floats) -> Mask:
    """All but the far outliers, measured from a core that they are not part of (Rousseeuw's C-steps)."""
    core = np.ones(len(rows), bool)
    for _ in range(_CORE_STEPS):
        radii = np.linalg.norm(_whitening(rows[core])(rows), axis=1)
        reach = np.quantile(radii, _CORE_SHARE, method="higher") * (1 + 1e-6)
        core = radii <= reach
    return radii <= _FAR * reach


def _centered(rows: Floats) -> tuple[Floats, Floats]:
    rows = np.asfortranarray(rows)  # Sums down a few long columns are much faster so.
    center = rows[0] + (rows - rows[0]).mean(axis=0)  # exact for a constant column
    centered = rows - center
    # A column that varies only in its last digits is constant too.
    centered[:, np.ptp(rows, axis=0) <= 8 * np.spacing(np.abs(center))] = 0.0
    return center, centered


def _whitening(rows: Floats) -> Frame:
    center, centered = _centered(rows)
    scales = _column_scales(centered)
    _, spreads, directions = np.linalg.svd(np.linalg.qr(centered / scales, mode="r"))
    rank = int((spreads > _COLLINEAR * spreads[0]).sum())
    directions = directions.T / scales[:, None]
    return Frame(center, directions[:, :rank] * np.sqrt(len(rows)) / spreads[:rank], directions[:, rank:])


def _column_scales(centered: Floats) -> Floats:
    """Standard deviations, without overflow in the squares; 1 for a constant column."""
    extents = np.abs(centered).max(axis=0)
    varies = extents > 0
    return np.where(varies, extents * (centered / np.where(varies, extents, 1.0)).std(axis=0), 1.0)


def robust_scales(rows: Floats) -> Floats:
    """Scales that an outlier does not inflate, unless a column has little else."""
    centered = _centered(rows)[1]
    usual = np.quantile(np.abs(centered - np.median(centered, axis=0)), 0.75, axis=0)
    return np.where(usual > 0, usual, _column_scales(centered))


def _canonical_rotation(white: Floats) -> Floats:
    """Whitening leaves a rotation open, which a grid would notice. The higher moments settle it."""
    squares = (white**2).sum(axis=1, keepdims=True)
    return _signed(np.linalg.eigh(white.T @ (squares * white))[1], white)


def _signed(rotation: Floats, white: Floats) -> Floats:
    return rotation * np.where(((white @ rotation) ** 3).sum(axis=0) < 0, -1.0, 1.0)
