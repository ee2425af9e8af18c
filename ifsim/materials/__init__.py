"""The material seam, and one file for each model behind it."""
