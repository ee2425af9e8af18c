"""The keywords of a network, and of the other runs that a deck asks for."""
