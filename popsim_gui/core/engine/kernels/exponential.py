"""The exponential, compiled into its caller.

Populations are solved as logarithms, so every stage of every step and every output needs one for
each state. A call to the C library costs more than the rest of a small model's stage.
The method is Tang's: e^x is a tabulated power of two, times a short series in what is left.
"""

from decimal import Decimal

import numpy as np

from popsim_gui.core.native.jit import inlined

WIDEST = 700.0
"""Beyond this the result may overflow or underflow."""

TABLE_BITS, MANTISSA_BITS = 7, 52
_ENTRIES = 1 << TABLE_BITS
_SPACING = Decimal(2).ln() / _ENTRIES
POWERS = np.array([float((k * _SPACING).exp()) for k in range(_ENTRIES)]).view(np.int64)
# The first part is short enough for its multiples to be exact.
COARSE = float(np.float32(float(_SPACING)))
FINE = float(_SPACING - Decimal(COARSE))
PER_UNIT = float(1 / _SPACING)
# Adding this rounds to a whole number, and leaves that in the lowest bits.
ROUNDER = 1.5 * 2**MANTISSA_BITS


@inlined
def exponential(x: float) -> float:
    """For |x| up to WIDEST, to within a unit in the last place."""
    shifted = np.float64(x * PER_UNIT + ROUNDER)
    count, bits = shifted - ROUNDER, shifted.view(np.int64)
    doublings = (bits >> TABLE_BITS) << MANTISSA_BITS
    power = np.int64(POWERS[bits & (_ENTRIES - 1)] + doublings).view(np.float64)
    r = x - count * COARSE - count * FINE
    square = r * r
    series = r + square * (1 / 2 + r * (1 / 6)) + square * square * (1 / 24 + r * (1 / 120))
    return float(power + power * series)
