"""Laws in which time passes: creep and relaxation."""
