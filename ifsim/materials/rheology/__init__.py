"""Laws in which time passes: creep, relaxation and shrinkage."""
