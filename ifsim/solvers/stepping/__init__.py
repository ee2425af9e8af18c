"""How long the increments are: fixed, adaptive, or along the path."""
