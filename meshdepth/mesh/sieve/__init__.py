"""One pass of hashing that finds the few cells that may repeat, and the few points that may be boundary.

Each point has a scrambled odd key, and a face hashes to the product of its keys, whatever their order. A
facet that two cells share cancels in the XOR over the facets at a point, so that is zero off the boundary.

There are two ways to the same result. `plain` needs only NumPy, so a mesh can be read and described without
compiling. `compiled` is several times as fast, and serves large meshes once a solver has loaded the compiler.
"""
