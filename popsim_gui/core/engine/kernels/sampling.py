"""Read a finished run at many times."""

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.kernels.dense_output import find_row, from_logarithm, polynomial
from popsim_gui.core.engine.kernels.layout import LENGTH, START
from popsim_gui.core.native.calls import call_native
from popsim_gui.core.native.jit import kernel
from popsim_gui.core.native.signatures import FLAGS, MATRIX, VECTOR

# Native code visits every step on its way, so it does not pay where many lie between two times.
_MOST_STEPS_APART = 2


@kernel(MATRIX, VECTOR, FLAGS, VECTOR, MATRIX, 0)
def sample(
    history: Floats, initial: Floats, logarithmic: Flags, elapsed: Floats, out: Floats, native: int
) -> None:
    """`native` is the address of the code of `emitting/sampling.py`, or zero."""
    row = done = 0
    if native and 0 < len(history) <= _MOST_STEPS_APART * len(elapsed):
        done = call_native(native, (history, initial, elapsed, out, len(history), len(elapsed)))
        row = 0 if done == 0 else len(history) - 1
    for k in range(done, len(elapsed)):
        if elapsed[k] <= 0 or len(history) == 0:
            for i in range(len(initial)):
                out[k, i] = initial[i]
            continue
        row = find_row(history, len(history) - 1, row, elapsed[k])
        step = history[row]
        x = (elapsed[k] - step[START]) / step[LENGTH]
        for i in range(len(initial)):
            value = polynomial(step, i, x)
            out[k, i] = from_logarithm(initial[i], value) if logarithmic[i] else value
