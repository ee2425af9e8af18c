"""Procedures, iterations and their controls. Yields converged increments and knows no file."""
