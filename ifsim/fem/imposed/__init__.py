"""Strain that no stress causes. It is taken from that of the displacements before a material is asked."""
