"""The adaptive loop for plain steps, which are nearly all that a flow takes.

Several runs of one program advance side by side, each in a *lane* with its own steps, so that
native code can try all their steps at once in vector registers. With or without it, and whatever
its neighbours are, a run has the same bits. It is left to `integrate` at anything unusual.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from popsim_gui.core.arrays import Flags, Floats
from popsim_gui.core.engine.kernels.flows.control import (
    NOISE_INTERVAL,
    accept,
    begin,
    choose_first_step,
    choose_next_step,
    obstacle,
    reaches,
    reject,
    step_scale,
)
from popsim_gui.core.engine.kernels.flows.error_control import overflows, swing_norm
from popsim_gui.core.engine.kernels.flows.exchange import hand_over, hand_over_constants, take_back
from popsim_gui.core.engine.kernels.flows.present import (
    bound_noise,
    collect,
    load_present,
    note_largest,
)
from popsim_gui.core.engine.kernels.flows.runge_kutta import NODES, close_step, stage_point
from popsim_gui.core.engine.kernels.interpreter import execute
from popsim_gui.core.engine.kernels.layout import (
    LENGTH,
    OPENING,
    RUN,
    START,
    Records,
    Status,
)
from popsim_gui.core.native.calls import call_native
from popsim_gui.core.native.jit import inlined, kernel
from popsim_gui.core.native.signatures import CODE, FLAGS, MATRIX, STACK, array_of

_PLAIN, _NOT_PLAIN = Status.PLAIN.value, Status.NOT_PLAIN.value


@kernel(array_of(RUN), CODE, STACK, STACK, MATRIX, FLAGS, 0)
def advance(
    runs: Records,
    code: NDArray[np.uint32],
    memory: Floats,
    history: Floats,
    exchange: Floats,
    cancel: Flags,
    native: int,
) -> tuple[int, int]:
    """Go on until no run's status is PLAIN. Return the greatest, and how many steps were tried.

    For each lane `memory` has the registers and their rounding. `native` is the address of
    the code of `emitting/step.py`, or zero.
    """
    for lane in range(len(runs)):
        run, registers = runs[lane], memory[lane, 0]
        if run.status == _PLAIN and not run.started:
            begin(run)
            execute(code, 0, run.constants_end, registers, False)
            _rates(run, code, registers, 0.0, run.y, run.slopes[OPENING])
            if choose_first_step(run):
                bound_noise(run, code, registers, 0, memory[lane, 1])
            else:
                run.started, run.status = False, _NOT_PLAIN
        if native:
            hand_over_constants(run, registers, exchange, lane)

    tried = 0
    while True:
        greatest, before = 0, tried
        for lane in range(len(runs)):
            run = runs[lane]
            if run.status == _PLAIN:
                _propose(run, cancel)
            if run.status == _PLAIN:
                tried += 1
                if native:
                    hand_over(run, exchange, lane)
            greatest = max(greatest, run.status)
        if tried == before:
            return greatest, tried
        if native:
            call_native(native, (exchange,))

        for lane in range(len(runs)):
            run = runs[lane]
            if run.status != _PLAIN:
                continue
            row, registers, h = history[lane, run.steps], memory[lane, 0], run.end - run.elapsed
            row[START], row[LENGTH] = run.elapsed, h
            if native:
                error, scale = take_back(run, row, exchange, lane)
            else:
                error = _attempt(run, code, registers, row, h)
                scale = step_scale(error)
            if not math.isfinite(error):
                run.status = _NOT_PLAIN
                continue
            if error <= 1 and run.work_left < 0:
                run.status = Status.OUT_OF_WORK.value
                continue
            if run.linear and (error > 1 or run.steps % NOISE_INTERVAL == 0):
                load_present(run, registers, run.end, run.y_new)
                bound_noise(run, code, registers, 0, memory[lane, 1])
                if error <= 1:
                    note_largest(run, registers)
            if error > 1:
                reject(run, h, scale)
            else:
                choose_next_step(run, h, scale, run.lands)
                accept(run, row, run.end)


@inlined
def _propose(run: Any, cancel: Flags) -> None:
    if run.elapsed >= run.span:
        run.status = Status.FINISHED.value
    elif run.implicit:
        run.status = _NOT_PLAIN
    else:
        run.status = obstacle(run, run.room, cancel) or _PLAIN
        run.lands = reaches(run, run.span)
        run.end = run.span if run.lands else run.elapsed + run.step


@inlined
def _rates(
    run: Any, code: NDArray[np.uint32], registers: Floats, elapsed: float, y: Floats, out: Floats
) -> None:
    load_present(run, registers, elapsed, y)
    execute(code, run.constants_end, run.rates_end, registers, False)
    collect(run, registers, out)


@inlined
def _attempt(run: Any, code: NDArray[np.uint32], registers: Floats, row: Floats, h: float) -> float:
    """What the native code does."""
    for stage in range(1, 7):
        point = run.y_new if stage == 6 else run.trial
        stage_point(run, stage, h, point)
        _rates(run, code, registers, run.elapsed + NODES[stage] * h, point, run.slopes[stage])
    error = close_step(run, row, h)
    if overflows(run):
        return math.inf
    return max(error, swing_norm(run, row)) if error <= 1 else error
