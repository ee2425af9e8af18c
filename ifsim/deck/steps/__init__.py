"""The keywords of a step."""
