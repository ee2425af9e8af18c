"""Iterations, stepping and path following. Yields converged increments and knows no file."""
