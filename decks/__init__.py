"""Runnable examples, one folder a problem."""
