"""Mesh file formats. Each reader gives a `MeshFile` with all its groups, or raises `Unreadable`."""
