"""Names for the array types that annotations use."""

from typing import Any

import numpy as np

Array = np.ndarray[Any, np.dtype[Any]]
"""Floating-point values."""
Indices = np.ndarray[Any, np.dtype[Any]]
"""Zero-based positions, or a mask."""
