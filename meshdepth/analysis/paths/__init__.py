"""The cheapest way from a point to the boundary."""
