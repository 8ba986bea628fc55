"""From a slider's mouse event to the painted frame, in a real 1280x720 window."""

import resource
import time

import numpy as np
from PySide6.QtWidgets import QApplication

from popsim_gui.core.library import entries
from popsim_gui.document.document import Document
from popsim_gui.ui.application import application
from popsim_gui.ui.driving import Driver
from popsim_gui.ui.main_window import MainWindow


def frame_times(user, name, frames=120):
    """Milliseconds for each move of a drag, until its picture has been painted and flushed."""
    live, slider = user.window.live, user.window.sidebar.values.rows[name].slider
    here = slider.value() / slider.maximum()
    side = 1 if here < 0.5 else -1
    path = [here + side * 0.012 * (1 + min(k % 20, 20 - k % 20)) for k in range(frames)]
    times, begun, before = [], time.perf_counter(), live.picture
    for _ in user.sliding(slider, path):
        while live.lane.busy:
            time.sleep(0)
            QApplication.processEvents()
        # One pass lets the scenes ask for a repaint, and the next paints.
        QApplication.processEvents()
        QApplication.processEvents()
        if live.picture.setup.values(0) != before.setup.values(0):
            times.append(1e3 * (time.perf_counter() - begun))
        begun, before = time.perf_counter(), live.picture
    return np.array(times)


def measure():
    application()
    window = MainWindow(Document())
    window.show()
    user, document = Driver(window), window.document
    for model_id, name, until in (("rabbits-foxes", "a", 400), ("lotka-volterra", "a", 1000)):
        user.choose_model(model_id)
        document.change(until=until)
        prey, predators = document.setup.model.states
        for k in range(1, 10):
            document.add_start({prey: 1000 + 110 * k, predators: 19 - k})
        user.settle()
        times = frame_times(user, name)
        median = np.median(times)
        what = f"Slider to frame, {model_id}, {until} months, 10 starts"
        yield what, f"{median:.1f} ms", "<= 33 ms", median <= 33
        yield "  95th percentile", f"{np.percentile(times, 95):.1f} ms", "", None
    worst = ("", 0.0)
    for entry in entries().values():
        if len(entry.model.states) <= 2 and entry.model.parameters:
            document.choose_model(entry.id)
            document.choose_preset(0)
            user.settle()
            median = np.median(frame_times(user, next(iter(entry.model.parameters)), 30))
            worst = max(worst, (entry.id, median), key=lambda pair: pair[1])
    what = f"Slider to frame, slowest one- or two-species model ({worst[0]})"
    yield what, f"{worst[1]:.1f} ms", "<= 33 ms", worst[1] <= 33
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    yield (
        f"Peak resident memory ({QApplication.platformName()})",
        f"{peak:.0f} MB",
        "< 400 MB",
        peak < 400,
    )
    window.shut()
