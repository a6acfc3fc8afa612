"""Fast marching on simplices."""
