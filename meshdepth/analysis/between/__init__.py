"""How the depth is recovered between the vertices, from the values and gradients at them."""
