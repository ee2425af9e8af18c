"""Large rotations with small strains. Each element is linear in a frame that turns with it."""
