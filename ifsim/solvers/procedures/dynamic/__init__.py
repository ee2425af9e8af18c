"""Steps with inertia."""
