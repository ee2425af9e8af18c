"""The keywords of a material: one file for each model, and `material.py` for what they share."""
