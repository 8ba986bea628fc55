"""How a kernel calls native code. `lowering.py` has what it is compiled to."""

from typing import Any


def call_native(address: int, values: tuple[Any, ...]) -> int:
    """Arrays are passed as pointers."""
    raise TypeError("Only a kernel can call native code by its address.")
