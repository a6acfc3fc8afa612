"""Points on the faces of cells, and the cost of stepping between them."""

from typing import NamedTuple

import numpy as np

from meshdepth.analysis.between.terrain import Terrain
from meshdepth.arrays import Floats, Indices


class Place(NamedTuple):
    """A point inside the simplex that ``vertices`` span."""

    vertices: Indices
    weights: Floats
    depth: float
    is_source: bool = False

    def weights_in(self, terrain: Terrain, rows: Indices) -> Floats:
        """Its weights in these cells. They add up to less than 1 in a cell that does not hold it."""
        return (terrain.cells[rows, :, None] == self.vertices) @ self.weights


class Leg(NamedTuple):
    """Straight steps, each through one cell of dimension k, given by the weights of both its ends there."""

    k: int
    rows: Indices
    entries: Floats
    exits: Floats

    def part(self, start: int, stop: int | None) -> "Leg":
        """The steps in this range."""
        return Leg(self.k, self.rows[start:stop], self.entries[start:stop], self.exits[start:stop])

    def points(self, terrain: Terrain) -> Floats:
        """Where each step ends."""
        corners = terrain.points[terrain.cells[self.rows]]
        return np.einsum("sc,scd->sd", self.exits, corners)

    def costs(self, terrain: Terrain) -> Floats:
        """The integral of the cost along each step."""
        steps = (self.exits - self.entries)[:, None] @ terrain.points[terrain.cells[self.rows]]
        means = ((self.entries + self.exits) * terrain.costs_in(self.rows)).sum(axis=1) / 2
        return means * terrain.lengths(self.rows, steps)[:, 0]


def place_at(corners: Indices, weights: Floats, depth: float, *, is_source: bool = False) -> Place:
    """The place with these weights in a cell."""
    held = weights > 1e-9
    return Place(corners[held], weights[held] / weights[held].sum(), float(depth), is_source)


def cells_at(terrains: dict[int, Terrain], vertices: Indices) -> dict[int, Indices]:
    """By dimension, the free cells that have all these vertices."""
    found = {}
    for k, terrain in terrains.items():
        first, end = terrain.stars.starts[vertices[0] : vertices[0] + 2]
        rows = terrain.stars.items[first:end]
        has_all = (terrain.cells[rows, :, None] == vertices).sum(axis=(1, 2)) == len(vertices)
        if len(rows := rows[has_all & terrain.free[rows]]):
            found[k] = rows
    return found


def leg_between(terrains: dict[int, Terrain], start: Place, end: Place) -> Leg:
    """The step between two places, in the cheapest of the cells that hold both."""
    legs = [
        Leg(k, rows, start.weights_in(terrains[k], rows), end.weights_in(terrains[k], rows))
        for k, rows in cells_at(terrains, np.union1d(start.vertices, end.vertices)).items()
    ]
    leg, costs = min(((leg, leg.costs(terrains[leg.k])) for leg in legs), key=lambda pair: pair[1].min())
    cheapest = int(costs.argmin())
    return leg.part(cheapest, cheapest + 1)


def joined(legs: list[Leg]) -> Leg:
    """Legs of one dimension as one."""
    return Leg(legs[0].k, *(np.concatenate(arrays) for arrays in list(zip(*legs, strict=True))[1:]))
