"""Studies of many solves: convergence, viscosity and the difference of the methods."""
