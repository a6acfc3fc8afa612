"""What is made of a field: centers, regions, paths and convergence studies."""
