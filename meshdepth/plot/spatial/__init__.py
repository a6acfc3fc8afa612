"""3D pictures: a scene of plain geometry, drawn by VTK or written for a browser."""
