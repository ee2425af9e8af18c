"""What only inertia and large rotations need: point masses, dashpots, velocities, arms and imperfections."""
