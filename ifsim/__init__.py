"""Cracking of quasi-brittle solids by gradient damage. The Python interface is `ifsim.run` and `ifsim.read`."""

from ifsim.api import read, run
from ifsim.errors import DeckError, InputError
from ifsim.machine.version import VERSION

__all__ = ["DeckError", "InputError", "read", "run"]
__version__ = VERSION
