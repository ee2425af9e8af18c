"""Elasticity, damage laws and equivalent strains as pure batched functions."""
