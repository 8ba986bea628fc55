"""Gillespie's direct method. Rates that change with time are thinned (Lewis and Shedler 1979),
under a bound from interval arithmetic, so those are exact too."""

import math
from typing import NamedTuple

import numpy as np

from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.engine.kernels.interpreter import execute
from popsim_gui.core.engine.kernels.layout import HUGE, Records
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME
from popsim_gui.core.engine.stochastic.kernels.course import (
    CHANGING,
    COURSE,
    END,
    HAPPENINGS,
    LOGS,
    MAIN,
    RECORD,
    TESTS,
    Course,
    Happenings,
    Log,
    Record,
    Trouble,
    add_knot,
    are_tests_settled,
    begin,
    compute_section,
    fill_rows,
    finish,
    fire_events,
    may_go_on,
    observe,
    stop,
    watched_sum,
)
from popsim_gui.core.engine.stochastic.kernels.intervals import bound
from popsim_gui.core.engine.stochastic.kernels.lanes import (
    FREE,
    LANES,
    LaneRuns,
    next_lane,
    park,
    unpark,
)
from popsim_gui.core.engine.stochastic.kernels.leaping import (
    MANY_EVENTS,
    SCRATCH,
    LeapScratch,
    leap,
    plan_leap,
)
from popsim_gui.core.engine.stochastic.kernels.propensities import (
    NETWORK,
    TABLE,
    Network,
    choose,
    find_rates,
    happen,
    is_idle,
)
from popsim_gui.core.engine.stochastic.kernels.random_numbers import (
    INCREMENT,
    exponential,
    fraction,
    mixed,
    next_word,
    uniform,
)
from popsim_gui.core.native.jit import inlined, kernel, subroutine
from popsim_gui.core.native.signatures import VECTOR

# So many events are taken one by one before a leap, or the budget, is thought of again.
_BETWEEN_LOOKS = 1000
# The cost of a window of time and of a leap, in events.
_WINDOW_WORK, _LEAP_WORK = 8, 25
# A run goes to its lane after so many ordinary events in a row, since a batch cut short is wasted.
_PROBATION = 4


class Pace(NamedTuple):
    is_timed: bool
    """Whether a rate or a condition depends on time."""
    may_leap: bool
    stops: Floats
    """No leap passes one of these. The last is infinite."""
    event_work: float
    updates: Integers
    """For each process, the first and end rows of the code for the rates that it changes."""


@kernel(
    COURSE,
    HAPPENINGS,
    RECORD,
    NETWORK,
    Pace(False, False, VECTOR, 0.0, TABLE),
    SCRATCH,
    LANES,
    0,
    LOGS,
)
def run_individuals(
    c: Course,
    h: Happenings,
    record: Record,
    n: Network,
    pace: Pace,
    s: LeapScratch,
    lanes: LaneRuns,
    first: int,
    logs: Records,
) -> None:
    """The lanes take turns with the interpreter's registers, and each takes a new run when free."""
    r, size, span = c.registers, len(h.counted), c.until - c.start
    begun, may_park = 0, lanes.native != 0
    while True:
        lane = next_lane(lanes, record, logs, begun < len(logs), pace.event_work)
        if lane < 0:
            return
        place, window, is_ordinary = lanes.places[lane], span, False
        if place["status"] == FREE:
            run, log, t, waiting, next_stop = begun, logs[begun], c.start, 0, 0
            begin(c, h, record, run, log, first + run)
            place["run"], begun = run, begun + 1
        else:
            run, waiting, next_stop = place["run"], place["waiting"], place["next_stop"]
            log, t = logs[run], unpark(c, h, lanes, lane)
            observe(record, run, log, r, t)
        while fire_events(c, h, record, run, log, t) and t < c.until:
            if waiting <= 0 and not may_go_on(c, log, t):
                break
            if is_ordinary and waiting > 0:
                _set_floors(record, s.low, run, r)
                place["waiting"], place["next_stop"] = waiting, next_stop
                park(c, h, lanes, lane, s.low, t, min(h.times[log["due"]], c.until))
                break
            total, fault = find_rates(c, n, t, s.rates)
            if fault >= 0:
                stop(log, Trouble.RATE, fault, t)
                break
            log["earlier"], horizon, chosen = t, min(h.times[log["due"]], c.until), -1

            step, is_ordinary = 0.0, False
            if waiting <= 0:
                if pace.may_leap and MANY_EVENTS < total * span < math.inf:
                    while pace.stops[next_stop] <= t:
                        next_stop += 1
                    end = min(horizon, pace.stops[next_stop])
                    step = plan_leap(c, n, s, size, t, end - t)
                    if step:
                        if t + step == t or total > HUGE:
                            stop(log, Trouble.OVERFLOW, -1, t)
                            break
                        step, chosen = leap(c, n, s, size, t, step)
                    log["work"] += _LEAP_WORK * pace.event_work
                    if step:
                        t = end if step == end - t else t + step
                        log["leaps"] += 1
                        fill_rows(record, run, log, s.before, t)
                        add_knot(record.path, log, s.before, t)
                if not step:
                    waiting = _BETWEEN_LOOKS

            if not step:
                if not pace.is_timed and log["knots"] >= len(record.path):
                    most = min(waiting, _PROBATION) if may_park else waiting
                    t, count = _run_plainly(c, h, record, n, pace, s, run, log, t, horizon, most)
                    log["work"] += count * pace.event_work
                    waiting, is_ordinary = waiting - count, may_park and count == most
                    if count:
                        continue
                ceiling = total
                if pace.is_timed and total < math.inf:
                    horizon, ceiling, window = _window(c, n, s, t, horizon, window, total)
                    log["work"] += _WINDOW_WORK * pace.event_work
                log["work"] += pace.event_work
                waiting -= 1
                wait, share = exponential(next_word(c.stream)), uniform(c.stream)
                t, chosen = min(t + wait / ceiling, horizon), -1
                fill_rows(record, run, log, r, t)
                if t < horizon:
                    if pace.is_timed:
                        fault = find_rates(c, n, t, s.rates)[1]
                    if fault >= 0:
                        stop(log, Trouble.RATE, fault, t)
                        break
                    chosen = choose(s.rates, share * ceiling)
                if chosen < 0:
                    continue
                add_knot(record.path, log, r, t)
            if chosen >= 0 and not happen(n, chosen, s.rates[chosen] or 1.0, r, log, t):
                break
            observe(record, run, log, r, t)
        if place["status"] == FREE:
            finish(record, run, log, r)


@inlined
def _window(
    c: Course, n: Network, s: LeapScratch, t: float, horizon: float, window: float, total: float
) -> tuple[float, float, float]:
    """The end of a stretch in which no condition turns, a ceiling on the sum of the rates there,
    and a length to try next."""
    r, span = c.registers, c.until - c.start
    for i in range(len(r)):
        s.low[i] = s.high[i] = r[i]
    end = min(max(t + window, np.nextafter(t, math.inf)), horizon)
    while True:
        s.high[TIME], floor, ceiling, is_sure = end, 0.0, 0.0, True
        bound(c.code, c.sections[MAIN, CHANGING], c.sections[MAIN, END], s.low, s.high)
        for k in range(len(n.rates)):
            if not (math.isnan(r[n.rates[k]]) and is_idle(n, k, r)):
                low, high = s.low[n.rates[k]], s.high[n.rates[k]]
                floor, ceiling = floor + max(max(low, -high), 0.0), ceiling + max(high, -low)
                # A written rate is looked at closely wherever it might be negative.
                is_sure &= low >= 0 or n.is_assumed[k] or end - t < span / 1000
        is_tight = ceiling < math.inf and (
            ceiling <= 1.2 * floor or (ceiling - floor) * (end - t) <= 1
        )
        if is_tight and is_sure and are_tests_settled(c, s.low, s.high):
            return end, ceiling, min(max(window, end - t) * 1.5, span)
        middle = t + (end - t) / 2
        if not t < middle < end or end - t < 1e-19 * span:
            return end, total, end - t
        end, window = middle, middle - t


@inlined
def _set_floors(record: Record, floors: Floats, run: int, r: Floats) -> None:
    """A count that falls to its floor needs care. A sum cannot fall to its level unless one of its
    parts falls by as great a share."""
    size = record.weights.shape[1]
    for i in range(size):
        floors[FIRST_STATE + i] = -0.5
    for which in range(len(record.levels)):
        if not record.passages[run, which] < math.inf:
            total, level = watched_sum(record.weights, which, r), record.levels[which]
            share = level / total * (1 + 1e-12) if total > level else 0.0
            for i in range(FIRST_STATE, FIRST_STATE + size):
                if record.weights[which, i - FIRST_STATE]:
                    floors[i] = max(floors[i], share * r[i])


@subroutine
def _run_plainly(
    c: Course,
    h: Happenings,
    record: Record,
    n: Network,
    pace: Pace,
    s: LeapScratch,
    run: int,
    log: Log,
    t: float,
    horizon: float,
    most: int,
) -> tuple[float, int]:
    """The inner loop: take events while they need no care, and return the time and their number.
    It changes no result, since an event that it leaves is drawn again from the same numbers."""
    r, sums, floors, counter = c.registers, s.shares, s.low, c.stream[0]
    processes, width = np.uint64(len(sums)), np.uint64(n.moved.shape[1])
    _set_floors(record, floors, run, r)
    next_row, count = -math.inf, 0
    while count < most:
        total, is_negative = 0.0, False
        for k in range(processes):
            rate = r[np.uint64(n.rates[k])]
            is_negative |= rate < 0
            total += rate
            sums[k] = total
        later = t + exponential(mixed(counter + INCREMENT)) / total
        if is_negative or not (later < horizon and total < math.inf):
            break
        if later > next_row:
            fill_rows(record, run, log, r, later)
            next_row = record.times[log["row"]] if log["row"] < len(record.times) else math.inf
        target, chosen = fraction(mixed(counter + INCREMENT + INCREMENT)) * total, np.uint64(0)
        for k in range(processes - np.uint64(1)):
            chosen += np.uint64(sums[k] <= target)
        needs_care = False
        for m in range(width):
            i = np.uint64(n.moved[chosen, m])
            r[i] = moved = r[i] + n.amounts[chosen, m]
            needs_care |= (moved <= floors[i]) & (n.amounts[chosen, m] < 0)
        if needs_care:
            for m in range(width):
                r[n.moved[chosen, m]] -= n.amounts[chosen, m]
            break
        t, count, counter = later, count + 1, counter + INCREMENT + INCREMENT
        execute(c.code, pace.updates[chosen, 0], pace.updates[chosen, 1], r, False)
        if len(c.tests):
            compute_section(c, TESTS)
            for k in range(len(c.tests)):
                needs_care |= r[c.tests[k]] != h.held[k]
            if needs_care:
                break
    c.stream[0] = counter
    if count:
        observe(record, run, log, r, t)
    return t, count
