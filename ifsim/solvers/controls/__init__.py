"""The size of the next increment, and where the mesh is refined."""
