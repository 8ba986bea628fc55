"""What a kernel and the native code of a step tell each other."""

from typing import Any

from popsim_gui.core.arrays import Floats
from popsim_gui.core.engine.kernels.flows.error_control import excused_size
from popsim_gui.core.engine.kernels.layout import CLOSING, OPENING, POLYNOMIALS, TERMS
from popsim_gui.core.native.jit import inlined

# The `exchange` has a column for each lane. Its first rows are these,
ELAPSED, STEP, CLOCK, DIRECTION, RTOL, EXCUSED, LARGEST, ERROR, SCALE, STIFFNESS = range(10)
FIRST_OF_STATES = 10
# then these for each state, the last being the first of its polynomial's terms after the constant,
Y, SLOPE, INITIAL, LOG_INITIAL, NOISE, Y_NEW, NEW_SLOPE, RISE = range(8)
EACH_STATE = RISE + TERMS - 1
# and then the registers.


@inlined
def hand_over_constants(run: Any, registers: Floats, exchange: Floats, lane: int) -> None:
    exchange[CLOCK, lane], exchange[DIRECTION, lane] = run.start, run.direction
    exchange[RTOL, lane] = run.rtol
    first = FIRST_OF_STATES
    for i in range(run.size):
        exchange[first + INITIAL, lane] = run.initial[i]
        exchange[first + LOG_INITIAL, lane] = run.log_initial[i]
        first += EACH_STATE
    for k in range(len(registers)):
        exchange[first + k, lane] = registers[k]


@inlined
def hand_over(run: Any, exchange: Floats, lane: int) -> None:
    exchange[ELAPSED, lane], exchange[STEP, lane] = run.elapsed, run.end - run.elapsed
    exchange[EXCUSED, lane], exchange[LARGEST, lane] = excused_size(run), run.largest
    for i in range(run.size):
        first = FIRST_OF_STATES + EACH_STATE * i
        exchange[first + Y, lane], exchange[first + NOISE, lane] = run.y[i], run.noise[i]
        exchange[first + SLOPE, lane] = run.slopes[OPENING, i]


@inlined
def take_back(run: Any, row: Floats, exchange: Floats, lane: int) -> tuple[float, float]:
    """The error, and the scale of the next step."""
    for i in range(run.size):
        first, polynomial = FIRST_OF_STATES + EACH_STATE * i, POLYNOMIALS + TERMS * i
        run.y_new[i] = exchange[first + Y_NEW, lane]
        run.slopes[CLOSING, i] = exchange[first + NEW_SLOPE, lane]
        row[polynomial] = run.y[i]
        for term in range(TERMS - 1):
            row[polynomial + 1 + term] = exchange[first + RISE + term, lane]
    run.stiffness = exchange[STIFFNESS, lane]
    run.work_left -= 6 * (run.rates_end + run.size)
    return exchange[ERROR, lane], exchange[SCALE, lane]
