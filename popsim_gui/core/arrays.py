"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


def even_times(start: float, until: float, points: int) -> Floats:
    # Dividing last gives 0.3 where linspace gives 0.30000000000000004.
    times = np.arange(points, dtype=float)
    times *= float(until - start)
    times /= points - 1.0
    times += start
    times[-1] = until
    return times
