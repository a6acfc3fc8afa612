"""Solving to a tolerance: the estimate of the error, and the meshes that it calls for."""
