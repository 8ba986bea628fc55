"""The longest pause of the window's thread, in a real 1280x720 window."""

import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from popsim_gui.core.language.vocabulary.symbols import printed
from popsim_gui.document.document import Document
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.app.quick_start import start_quickly
from popsim_gui.ui.self_test.driving import LEFT, Driver
from popsim_gui.ui.system import profile

BUSY_S = 6


def longest_pause(busy):
    """The longest gap, in milliseconds, in a timer that should tick every 5, while jobs run."""
    # A real event loop would have deleted these long ago, a few at a time.
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    ticks, loop, timer = [time.perf_counter()], QEventLoop(), QTimer(interval=5)

    def tick():
        ticks.append(time.perf_counter())
        if ticks[-1] > ticks[0] + BUSY_S or (ticks[-1] > ticks[0] + 0.3 and not busy()):
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    return 1e3 * np.diff(ticks).max()


def row(what, milliseconds, target):
    return what, f"{milliseconds:.1f} ms", f"<= {target} ms", milliseconds <= target


def while_busy(user):
    window = user.window
    user.open_tab(window.tabs, "Fit")
    body = window.fit.body
    user.pick(body.sources.examples, "Hare")
    QTest.mouseClick(body.fit, LEFT)
    pause = longest_pause(lambda: any(step.busy for step in body.jobs.steps))
    yield row("Longest pause during a fit and its intervals, hare and lynx", pause, 100)
    user.open_tab(window.tabs, "Bifurcation")
    tab = window.bifurcation
    for model_id, x, y in (("rosenzweig-macarthur", "K", "m"), ("food-chain", "b1", "d2")):
        user.choose_model(model_id)
        user.choose(tab.controls.first.name, printed(x))
        tab.controls.second.name.activated.emit(tab.controls.second.name.findText(printed(y)))
        assert tab.jobs.regimes.busy
        pause = longest_pause(lambda: any(step.busy for step in tab.jobs.steps))
        yield row(f"Longest pause during a two-parameter map, {model_id}", pause, 100)


def measure():
    start_quickly()
    with tempfile.TemporaryDirectory() as folder, profile.kept_in(Path(folder)):
        window = MainWindow(Document())
        window.show()
        yield from while_busy(Driver(window))
        window.shut()
