"""From a slider's move to the painted band of a thousand runs, in a real 1280x720 window."""

import tempfile
import time
from pathlib import Path

import numpy as np
from bench_window import row, wait_for_explore
from PySide6.QtCore import QEventLoop
from PySide6.QtWidgets import QApplication

from popsim_gui.document.document import Document
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.app.quick_start import start_quickly
from popsim_gui.ui.self_test.driving import Driver
from popsim_gui.ui.system import profile

RUNS, MOVES = 1000, 40


def redraw_times(user):
    """Milliseconds until all the runs of the new value are painted."""
    window, times = user.window, []
    slider, explore = window.sidebar.values.rows["beta"].slider, window.explore
    here = slider.value() / slider.maximum()
    path = [here + 0.012 * (1 + min(k % 10, 10 - k % 10)) for k in range(MOVES)]
    begun = time.perf_counter()
    for _ in user.sliding(slider, path):
        while explore.chance.work.busy:
            QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        wait_for_explore(window)
        times.append(1e3 * (time.perf_counter() - begun))
        drawn = explore.time_panel.plot.results.chance
        assert (drawn.runs, drawn.inputs.values) == (RUNS, window.document.setup.values(0))
        begun = time.perf_counter()
    return times


def measure():
    start_quickly()
    with tempfile.TemporaryDirectory() as folder, profile.kept_in(Path(folder)):
        window = MainWindow(document := Document())
        window.show()
        (user := Driver(window)).choose_model("sir")
        document.change_chance(method="individuals", runs=RUNS)
        # With five cases at first, hardly a run ends early.
        for cases in (1, 5):
            document.set_values({"S": 1000.0 - cases, "I": float(cases), "beta": 0.3})
            user.settle()
            what = f"Slider to 1,000 runs painted, SIR with 1,000 people, I(0) = {cases}"
            yield row(what, np.median(redraw_times(user)), 100)
        window.shut()
