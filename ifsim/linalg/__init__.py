"""Sparse factorisations, Krylov iteration and multigrid. Knows no mechanics."""
