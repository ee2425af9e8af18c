"""Deck text to blocks with file and line, and blocks to a checked model."""
