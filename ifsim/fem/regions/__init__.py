"""The region seam, and one file for each kind of element behind it."""
