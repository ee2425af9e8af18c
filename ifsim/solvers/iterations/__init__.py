"""How one increment is solved: by Newton's method, by staggered sweeps, or with a network."""
