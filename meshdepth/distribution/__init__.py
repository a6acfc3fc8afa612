"""The depth of a distribution that comes with no mesh: choose a domain, grade a mesh, and solve."""
