"""Cracking of quasi-brittle solids by gradient damage. The Python interface is `ifsim.run` and `ifsim.read`."""

from ifsim.api import read, run
from ifsim.errors import DeckError, InputError

__all__ = ["DeckError", "InputError", "read", "run"]
__version__ = "0.1.0"
