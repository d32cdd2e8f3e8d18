"""Names for the array types in use."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
"""Either kind, where one definition serves both."""

Ints = Array
"""Integers; int64 wherever arithmetic is done, so that the reference cannot overflow."""

Floats = Array
