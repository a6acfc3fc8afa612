"""Arrays in, arrays out: simplex marching, viscous finite elements and graph marching."""
