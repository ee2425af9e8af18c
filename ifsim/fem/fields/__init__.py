"""The scalar equations beside equilibrium: that of the nonlocal strain, and that of a phase field."""
