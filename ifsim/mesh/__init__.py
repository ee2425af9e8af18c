"""Shapes, quadrature, geometry, search and refinement. Knows no mechanics."""
