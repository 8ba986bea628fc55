"""Ordinary births and deaths of several runs side by side, each in a *lane* of native code.

The code takes a batch of events in every lane, and says how many of each lane's were ordinary. One
that needs care is drawn again by the interpreter from the same numbers, so a run is the same in
any lane, with any neighbours, or in none.
"""

import math
from typing import NamedTuple

import numpy as np

from popsim_gui.core.arrays import Floats, Integers
from popsim_gui.core.engine.kernels.layout import Records
from popsim_gui.core.engine.kernels.registers import FIRST_STATE, TIME
from popsim_gui.core.engine.stochastic.kernels.course import Course, Happenings, Log, Record
from popsim_gui.core.engine.stochastic.kernels.random_numbers import (
    INCREMENT,
    STREAM,
    Stream,
    exponential,
    mixed,
)
from popsim_gui.core.native.calls import call_native
from popsim_gui.core.native.jit import inlined, subroutine
from popsim_gui.core.native.signatures import INTEGERS, MATRIX, STACK, array_of

BATCH = 64
PLACE = np.dtype(
    [(name, np.int64) for name in ("status", "run", "waiting", "next_stop")]
    + [("of_events", np.uint64)]
)
"""How far a lane's run has got. `waiting` counts the events until a leap is thought of again."""
FREE, PARKED, HALTED = range(3)
"""A lane has no run, one for the next batch, or one that needs the interpreter."""
_TWO_DRAWS = np.uint64(2 * int(INCREMENT) % 2**64)


class LaneRuns(NamedTuple):
    """The last index of each array is the lane."""

    native: int
    """The address of the code of `native_loop.py`, or zero."""
    places: Records
    registers: Floats
    """The time's holds the horizon, which no ordinary event reaches."""
    floors: Floats
    """By state."""
    held: Floats
    """By test."""
    counters: Stream
    waits: Floats
    """By event: a draw with mean 1, or infinity to end the lane's batch."""
    trace: Floats
    """Before the batch and after each event: the time, and then the states as in the registers."""
    counts: Integers


LANES = LaneRuns(0, array_of(PLACE), MATRIX, MATRIX, MATRIX, STREAM, MATRIX, STACK, INTEGERS)


@subroutine
def park(
    c: Course, h: Happenings, lanes: LaneRuns, lane: int, floors: Floats, t: float, horizon: float
) -> None:
    """Move the run that is in the interpreter's registers to its lane."""
    place, r = lanes.places[lane], c.registers
    for i in range(len(r)):
        lanes.registers[i, lane] = r[i]
    for i in range(len(lanes.floors)):
        lanes.floors[i, lane] = floors[FIRST_STATE + i]
        lanes.trace[0, FIRST_STATE + i, lane] = r[FIRST_STATE + i]
    for k in range(len(h.held)):
        lanes.held[k, lane] = h.held[k]
    lanes.trace[0, TIME, lane], lanes.registers[TIME, lane] = t, horizon
    lanes.counters[lane], place["of_events"], place["status"] = c.stream[0], h.stream[0], PARKED


@subroutine
def unpark(c: Course, h: Happenings, lanes: LaneRuns, lane: int) -> float:
    """Move it back, and return its time."""
    place, r = lanes.places[lane], c.registers
    for i in range(len(r)):
        r[i] = lanes.trace[0, i, lane] if i < lanes.trace.shape[1] else lanes.registers[i, lane]
    for k in range(len(h.held)):
        h.held[k] = lanes.held[k, lane]
    for k in range(len(h.pending)):
        h.pending[k] = False
    c.stream[0], h.stream[0], place["status"] = lanes.counters[lane], place["of_events"], FREE
    return float(r[TIME])


@inlined
def _fill_rows(record: Record, run: int, log: Log, trace: Floats, lane: int, count: int) -> None:
    """As `fill_rows` would have, before each of so many events."""
    row, k, end = log["row"], np.uint64(1), trace[count, TIME, lane] - record.blur
    while row < len(record.times) and record.times[row] < end:
        while not record.times[row] < trace[k, TIME, lane] - record.blur:
            k += np.uint64(1)
        for i in range(record.values.shape[2]):
            record.values[run, row, i] = trace[k - np.uint64(1), FIRST_STATE + i, lane]
        row += 1
    log["row"] = row


@subroutine
def next_lane(lanes: LaneRuns, record: Record, logs: Records, has_more: bool, work: float) -> int:
    """Take batches until a lane needs the interpreter; or return -1 once all the runs are over.
    `has_more` says whether any is yet to begin, and `work` is that of an event."""
    while True:
        is_parked = False
        for lane in range(len(lanes.places)):
            status = lanes.places[lane]["status"]
            if status == HALTED or (status == FREE and has_more):
                return lane
            is_parked |= status == PARKED
        if not is_parked:
            return -1
        _draw_waits(lanes)
        native, _, registers, floors, held, counters, waits, trace, counts = lanes
        call_native(native, (registers, floors, held, counters, waits, trace, counts))
        for lane in range(len(lanes.places)):
            place, count = lanes.places[lane], counts[lane]
            if count:
                log = logs[place["run"]]
                _fill_rows(record, place["run"], log, trace, lane, count)
                for i in range(trace.shape[1]):
                    trace[0, i, lane] = trace[count, i, lane]
                counters[lane] += np.uint64(count) * _TWO_DRAWS
                place["waiting"] -= count
                log["work"] += count * work
            if place["status"] == PARKED and count < BATCH:
                place["status"] = HALTED


@inlined
def _draw_waits(lanes: LaneRuns) -> None:
    waits = lanes.waits
    for lane in range(len(lanes.places)):
        place, counter = lanes.places[lane], lanes.counters[lane] + INCREMENT
        most = min(place["waiting"], BATCH) if place["status"] == PARKED else 0
        for k in range(np.uint64(most)):
            waits[k, np.uint64(lane)] = exponential(mixed(counter))
            counter += _TWO_DRAWS
        if most < BATCH:
            waits[most, lane] = math.inf
