"""From a mouse or key event to the painted frame, in a real 1280x720 window."""

import itertools
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from popsim_gui.core.library import entries
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Layer
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.app.quick_start import start_quickly
from popsim_gui.ui.self_test.driving import Driver
from popsim_gui.ui.system import profile


def wait_for_frame(live):
    """Asleep, as the real loop is: a busy wait would take the interpreter from the worker."""
    while live.queue.busy:
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
    # One pass lets the scenes ask for a repaint, and the next paints and flushes.
    QApplication.processEvents()
    QApplication.processEvents()


def frame_times(user, name, frames=200):
    """Milliseconds for each move of a drag that changes the value."""
    live, slider = user.window.live, user.window.sidebar.values.rows[name].slider
    here = slider.value() / slider.maximum()
    side = 1 if here < 0.5 else -1
    path = [here + side * 0.012 * (1 + min(k % 20, 20 - k % 20)) for k in range(frames)]
    times, begun, before = [], time.perf_counter(), live.runs
    for _ in user.sliding(slider, path):
        wait_for_frame(live)
        if live.runs.setup.values(0) != before.setup.values(0):
            times.append(1e3 * (time.perf_counter() - begun))
        begun, before = time.perf_counter(), live.runs
    return np.array(times)


def edit_times(user, edits=40):
    """Each key changes an equation, and comes after the window has come to rest."""
    window, times = user.window, []
    user.press(window.sidebar.edit)
    box = window.editor.text
    box.moveCursor(QTextCursor.MoveOperation.Start)
    box.moveCursor(QTextCursor.MoveOperation.EndOfBlock)
    QTest.keyClicks(box, " * 1.0")
    for digit in itertools.islice(itertools.cycle("123456789"), edits):
        user.settle()
        QTest.keyClick(box, Qt.Key.Key_Left, Qt.KeyboardModifier.ShiftModifier)
        before, begun = window.live.runs.setup.model, time.perf_counter()
        QTest.keyClicks(box, digit)
        wait_for_frame(window.live)
        times.append(1e3 * (time.perf_counter() - begun))
        assert window.live.runs.setup.model.text == box.toPlainText() != before.text
    user.press(window.editor.done)
    return np.array(times)


def row(what, milliseconds, target):
    return what, f"{milliseconds:.1f} ms", f"<= {target} ms", milliseconds <= target


def with_ten_starts(user, model_id, until):
    document = user.window.document
    user.choose_model(model_id)
    document.change(until=until)
    document.change_display(layers=frozenset(Layer))
    prey, predators = document.setup.model.states
    for k in range(1, 10):
        document.add_start({prey: 1000 + 110 * k, predators: 19 - k})
    user.settle()


def dragging(user):
    document = user.window.document
    for model_id, until in (("lotka-volterra", 1000), ("rabbits-foxes", 400)):
        with_ten_starts(user, model_id, until)
        times = frame_times(user, "a")
        what = f"Slider to frame, {model_id}, {until} months, 10 starts, all layers"
        yield row(what, np.median(times), 16)
        yield row("  95th percentile", np.percentile(times, 95), 33)
    times = edit_times(user)
    yield row("Edited equation to frame, the same", np.median(times), 50)
    yield row("  95th percentile", np.percentile(times, 95), 50)
    worst = ("", 0.0)
    for entry in entries().values():
        if len(entry.model.states) <= 2 and entry.model.parameters and not entry.model.space:
            document.choose_model(entry.id)
            document.choose_preset(0)
            user.settle()
            median = np.median(frame_times(user, next(iter(entry.model.parameters)), 30))
            worst = max(worst, (entry.id, median), key=lambda pair: pair[1])
    yield row(f"Slider to frame, slowest one- or two-species model ({worst[0]})", worst[1], 16)


def measure():
    start_quickly()
    with tempfile.TemporaryDirectory() as folder, profile.kept_in(Path(folder)):
        window = MainWindow(Document())
        window.show()
        yield from dragging(Driver(window))
        window.shut()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    what = f"Peak resident memory ({QApplication.platformName()})"
    yield what, f"{peak:.0f} MB", "< 400 MB", peak < 400
