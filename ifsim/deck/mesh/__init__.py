"""The keywords of the mesh, its sets, sections and constraints."""
