"""The adaptive loop in full: with delays, switches, stiff stretches and undefined rates."""

import math

from popsim_gui.core.engine.kernels.flows.breakpoints import (
    next_breakpoint,
    propagate_breakpoint,
    reading_limit,
)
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
from popsim_gui.core.engine.kernels.flows.error_control import error_norm, overflows, swing_norm
from popsim_gui.core.engine.kernels.flows.exchange import hand_over, hand_over_constants, take_back
from popsim_gui.core.engine.kernels.flows.present import load_present, note_largest
from popsim_gui.core.engine.kernels.flows.radau import implicit_step, measure_jacobian
from popsim_gui.core.engine.kernels.flows.rates import load, measure_rounding, rates, stage_rates
from popsim_gui.core.engine.kernels.flows.runge_kutta import NODES, close_step, stage_point
from popsim_gui.core.engine.kernels.flows.switches import (
    first_switch,
    must_land,
    pass_switch,
    start_switches,
)
from popsim_gui.core.engine.kernels.interpreter import execute
from popsim_gui.core.engine.kernels.layout import (
    CLOSING,
    DELAY,
    LENGTH,
    OPENING,
    POLYNOMIALS,
    RUN,
    START,
    SWITCH,
    TERMS,
    Solver,
    Status,
    Workspace,
)
from popsim_gui.core.native.calls import call_native
from popsim_gui.core.native.jit import inlined, kernel
from popsim_gui.core.native.signatures import (
    CODE,
    FLAGS,
    MATRIX,
    VECTOR,
    array_of,
)

_OVERLAP_ROUNDS, _OVERLAP_TOLERANCE = 10, 0.1
# A run is handed back for plain steps no oftener than this, since each handing costs as many.
_HANDING_INTERVAL = 32


@kernel(
    Solver(array_of(RUN), CODE, VECTOR, VECTOR, array_of(SWITCH), array_of(DELAY), MATRIX),
    Workspace(VECTOR, MATRIX, MATRIX, MATRIX, FLAGS, MATRIX, 0),
)
def integrate(given: Solver, w: Workspace) -> int:
    """Advance until there is a reason to stop. After NEEDS_ROOM, call again with more history."""
    # Python hands over `run` as an array of one: numba takes 70 µs to recognise a bare record.
    run = given.run[0]
    s = Solver(run, *given[1:])
    if not run.started and not _begin(s, w):
        return Status.NOT_FINITE.value
    while run.elapsed < run.span:
        status = obstacle(run, len(s.history), w.cancel)
        if status:
            return status
        limit = run.span
        if len(s.delays):
            limit = min(limit, next_breakpoint(s, w.breakpoints), reading_limit(s))
        if run.appointment > run.elapsed:
            limit = min(limit, run.appointment)
        lands = reaches(run, limit)
        end = limit if lands else run.elapsed + run.step
        h = end - run.elapsed
        s.history[run.steps, START], s.history[run.steps, LENGTH] = run.elapsed, h
        error = _attempt_natively(s, w, end) if w.native else math.inf
        if math.isinf(error):
            error = _attempt(s, w, h)
        if error <= 1:
            error = max(error, swing_norm(run, s.history[run.steps]))
        scale = step_scale(error)
        if error > 1:
            reject(run, h, scale)
            if math.isfinite(error):
                load_present(run, s.registers, run.elapsed + h, run.y_new)
                measure_rounding(s, w.rounding)
            continue
        switch_time = first_switch(s, end) if len(s.switches) else math.inf
        if run.work_left < 0:
            return Status.OUT_OF_WORK.value
        if switch_time < end != run.appointment and must_land(s, switch_time):
            # The step's stages may all have missed a narrow pulse there, so land on it afresh.
            run.appointment = switch_time
            continue
        choose_next_step(run, h, scale, lands)
        if switch_time <= end:
            end = switch_time
            pass_switch(s, w.rounding, end)
            propagate_breakpoint(s, w.breakpoints, end, 0.0)
            rates(s, end, run.y_new, run.slopes[CLOSING])
        if run.linear and run.steps % NOISE_INTERVAL == 0:
            load(s, end, run.y_new)
            measure_rounding(s, w.rounding)
            note_largest(run, s.registers)
        accept(run, s.history[run.steps], end)
        if run.is_plain and not run.implicit and run.steps % _HANDING_INTERVAL == 0:
            return Status.PLAIN.value
    return Status.FINISHED.value


@inlined
def _begin(s: Solver, w: Workspace) -> bool:
    run = s.run
    begin(run)
    for k in range(len(s.delays)):
        s.delays[k].cursor = 0
        if s.delays[k].lag > 0:
            run.shortest_lag = min(run.shortest_lag, s.delays[k].lag)
    execute(s.code, 0, run.constants_end, s.registers, False)
    start_switches(s)
    propagate_breakpoint(s, w.breakpoints, 0.0, 0.0)
    rates(s, 0.0, run.y, run.slopes[OPENING])
    if not choose_first_step(run):
        return False
    measure_rounding(s, w.rounding)
    return True


@inlined
def _attempt_natively(s: Solver, w: Workspace, end: float) -> float:
    """Infinity leaves it to the interpreter, which knows what to do about an undefined rate."""
    run = s.run
    if run.implicit or run.sliding_count or len(s.delays):
        return math.inf
    run.end, work_left = end, run.work_left
    hand_over_constants(run, s.registers, w.exchange, 0)
    hand_over(run, w.exchange, 0)
    call_native(w.native, (w.exchange,))
    error, _ = take_back(run, s.history[run.steps], w.exchange, 0)
    if math.isinf(error):
        run.work_left = work_left
    return error


@inlined
def _attempt(s: Solver, w: Workspace, h: float) -> float:
    """Try a step. One longer than a delay needs its own result, and is repeated until it agrees."""
    run, row = s.run, s.history[s.run.steps]
    overlaps = h > run.shortest_lag
    if len(s.delays):
        for i in range(run.size):
            first = POLYNOMIALS + TERMS * i
            row[first], row[first + 1] = run.y[i], h * run.slopes[OPENING, i]
            for term in range(2, TERMS):
                row[first + term] = 0.0
            run.previous_end[i] = run.y[i] + h * run.slopes[OPENING, i]
    if run.implicit:
        measure_jacobian(s, w, h)
    for _ in range(_OVERLAP_ROUNDS):
        if run.implicit:
            error = implicit_step(s, w, h)
        else:
            for stage in range(1, 7):
                point = run.y_new if stage == 6 else run.trial
                stage_point(run, stage, h, point)
                stage_rates(s, run.elapsed + NODES[stage] * h, point, run.slopes[stage])
            error = close_step(run, row, h)
        if math.isinf(error) or overflows(run):
            break
        if not overlaps:
            return error
        for i in range(run.size):
            run.scratch[i] = run.y_new[i] - run.previous_end[i]
            run.previous_end[i] = run.y_new[i]
        if error_norm(run, run.scratch) < _OVERLAP_TOLERANCE:
            return error
    return math.inf
