"""The meshes of other libraries. None of them is imported to recognize one."""
