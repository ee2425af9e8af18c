"""The equations of a step, and one increment of them from a committed state."""
