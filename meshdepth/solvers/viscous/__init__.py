"""Finite elements with a vanishing viscosity."""
