"""The depth of observations on a domain."""

from collections.abc import Callable
from typing import Any

import numpy as np

from meshdepth.analysis.evaluate import depth_in
from meshdepth.arrays import Floats, Mask
from meshdepth.density.cost import cost_function
from meshdepth.density.observed import Observed, diffused, escape_boundary, observe, own_density, thin_levels
from meshdepth.samples.detector.known import Known
from meshdepth.samples.kernel_model import MARGIN_IN_BANDWIDTHS, share_without
from meshdepth.solve import depth as mesh_depth


class DomainModel:
    """Solves on construction. The boundary is the domain's edge, or the thinnest part of a closed piece."""

    def __init__(self, observed: Observed, alpha: Any, phi: Callable[..., Any] | None) -> None:
        mesh, self._alpha, self._phi = observed.mesh, alpha, phi
        density, self.bandwidth = diffused(observed)
        self._count, self._thin = int(observed.on_domain.sum()), thin_levels(mesh, density)
        # A narrow bandwidth leaves a lone sample on its own bump, however many others there are.
        self._known = Known(observed.points if self._thin.max() >= 0 else None, most=np.inf)
        self.field = mesh_depth(mesh, density, alpha=alpha, phi=phi, boundary=escape_boundary(mesh, density))

    def scores(self, rows: Floats) -> Floats:
        """The scores of any points, which are 0 off the domain."""
        return self.scores_at(observe(self.field.mesh, rows))

    def scores_at(self, observed: Observed) -> Floats:
        """The scores of points that are already located."""
        depth = np.where(observed.on_domain, depth_in(self.field, observed.location), 0.0)
        thin = self._thin[observed.location.corners[:, 0]]
        if (closed := observed.on_domain & (thin >= 0)).any():
            depth[closed] = self._on_closed_pieces(observed, closed, depth[closed], thin[closed])
        return depth

    def _on_closed_pieces(self, observed: Observed, closed: Mask, depth: Floats, thin: Floats) -> Floats:
        """As in free space, a sample does not lift itself out of the thin part, which is kept in order."""
        is_sample = ~self._known.is_new(observed.points)
        own = (own_density(observed, self.bandwidth) * is_sample)[closed] / self._count
        density = observed.location.interpolate(self.field.density, 0.0)[closed]
        cost_of = cost_function(self._alpha, self._phi, observed.mesh.dimension)
        cost = cost_of(np.clip(density - own, 1e-3 * density, None))
        return depth * share_without(own, density - thin) + MARGIN_IN_BANDWIDTHS * self.bandwidth * cost
