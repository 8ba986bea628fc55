"""Pass the present state into a program's registers, and its rates and their noise out."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.dense_output import from_logarithm
from popsim_gui.core.engine.kernels.interpreter import bound_rounding, execute
from popsim_gui.core.engine.kernels.layout import EPSILON
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME
from popsim_gui.core.native.jit import inlined, subroutine


@inlined
def load_present(run: Any, registers: Floats, elapsed: float, y: Floats) -> None:
    registers[TIME] = run.start + run.direction * elapsed
    for i in range(run.size):
        registers[FIRST_STATE + i] = (
            from_logarithm(run.initial[i], y[i]) if run.logarithmic[i] else y[i]
        )


@inlined
def collect(run: Any, registers: Floats, out: Floats) -> bool:
    """Copy the rates out of their registers, and say whether all are finite."""
    total = 0.0
    run.work_left -= run.rates_end + run.size
    for i in range(run.size):
        out[i] = run.direction * registers[run.outputs[i]]
        total += out[i]
    return math.isfinite(total)


@subroutine
def bound_noise(
    run: Any, code: NDArray[np.uint32], registers: Floats, delays: int, rounding: Floats
) -> None:
    execute(code, run.constants_end, len(code), registers, True)
    run.work_left -= len(code)
    for i in range(1 + run.size):
        rounding[i] = EPSILON * abs(registers[i])
    for i in range(run.first_delayed, run.first_delayed + delays):
        rounding[i] = EPSILON * abs(registers[i])
    bound_rounding(code, run.constants_end, registers, rounding)
    for i in range(run.size):
        run.noise[i] = rounding[run.outputs[i]]


@inlined
def note_largest(run: Any, registers: Floats) -> None:
    for i in range(run.size):
        run.largest = max(run.largest, abs(registers[FIRST_STATE + i]))
