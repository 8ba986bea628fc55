"""5,000 random actions in a real window. `bench_endurance.py SEED ACTIONS` prints details."""

import faulthandler
import gc
import resource
import sys
import tempfile
from pathlib import Path

import numpy as np
from errands import FEATURES, WalkWithErrands
from PySide6.QtCore import QObject

from popsim_gui.document.document import Document
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.app.quick_start import start_quickly
from popsim_gui.ui.jobs.queue import workers_finished
from popsim_gui.ui.system import profile

STAGES = 20
HANG_S = 600
MOST_MB = 450


def resident():
    return (
        int(Path("/proc/self/statm").read_text(encoding="utf-8").split()[1])
        * resource.getpagesize()
        / 2**20
    )


def measure(seed=1, actions=5000, tell=lambda *_: None):
    start_quickly()
    with tempfile.TemporaryDirectory() as folder, profile.kept_in(Path(folder, "profile")):
        window = MainWindow(Document())
        window.show()
        walk, sizes = WalkWithErrands(window, seed, Path(folder)), []
        walk.user.settle()
        for _ in range(STAGES):
            faulthandler.dump_traceback_later(HANG_S, exit=True)
            known = len(walk.faults)
            walk.go(actions // STAGES)
            gc.collect()
            sizes.append((resident(), sys.getallocatedblocks(), len(window.findChildren(QObject))))
            tell(walk.steps, *sizes[-1], *walk.faults[known:])
        faulthandler.cancel_dump_traceback_later()
        window.shut()
        finished = workers_finished()
    what = f"Random walk of {walk.steps:,} actions, checked {walk.checks} times: faults"
    yield what, len(walk.faults), "0", not walk.faults
    yield "  every job ends when the window closes", str(finished), "True", finished
    missed = sorted(FEATURES - {*+walk.met})
    yield "  features never met", ", ".join(missed) or "none", "none", not missed
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield "  peak resident memory", f"{peak:.0f} MB", f"< {MOST_MB} MB", peak < MOST_MB
    tell(walk.longest_pause[1])
    yield "  longest pause", f"{walk.longest_pause[0]:.2f} s", "", None
    _, _, third, last = (np.median(part, axis=0) for part in np.array_split(sizes, 4))
    for what, before, after in zip(
        ("MB", "Python objects", "Qt objects"), third, last, strict=True
    ):
        figure = f"{before:,.0f}, {after:,.0f}"
        yield f"  {what}, in the third and last quarters", figure, "+5%", after < 1.05 * before


if __name__ == "__main__":
    for line in measure(
        *map(int, sys.argv[1:] or (1, 5000)), tell=lambda *w: print(*w, flush=True)
    ):
        print(*line)
