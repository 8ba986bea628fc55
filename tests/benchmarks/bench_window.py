"""From a mouse or key event to the painted frame, in a real 1280x720 window.

Explore has ten starts and every layer on. Each move waits for its frame, so these are latencies.
"""

import itertools
import resource
import tempfile
import textwrap
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt
from PySide6.QtGui import QTextCursor
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from popsim_gui.core.library import entries
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Layer, from_preset
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.app.quick_start import start_quickly
from popsim_gui.ui.self_test.driving import LEFT, Driver
from popsim_gui.ui.system import profile

MEDIAN, TAIL, DIAGRAM = 16, 25, 33


def wait_for_frame(plots, *jobs):
    """Until the jobs have ended and the plots are painted. Asleep, as the real loop is: a busy wait
    would take the interpreter from the worker."""
    while any(job.busy for job in jobs) or any(plot.awaits_paint for plot in plots):
        QApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def wait_for_explore(window):
    tab = window.explore
    plots = tab.time_panel.plot, tab.state_panel.plot
    wait_for_frame(plots, window.live.queue, tab.chance.work)
    assert all(plot.setup.parameters == window.document.setup.parameters for plot in plots)


def wait_for_diagram(window):
    """With the two small plots beside it and, for a map, the orbit diagram."""
    tab, jobs = window.bifurcation, window.bifurcation.jobs
    plots = tab.diagram, tab.strip, tab.series, tab.views.plot
    wait_for_frame(plots, window.live.queue, jobs.diagram, jobs.heights, jobs.orbits)
    assert jobs.diagram.current


def frame_times(user, name, frames, wait=wait_for_explore):
    """Milliseconds for each move of a drag that changes the value, over a sixth of the slider."""
    document, slider = user.window.document, user.window.sidebar.values.rows[name].slider
    here = slider.value() / slider.maximum()
    side = 1 if here < 0.5 else -1
    path = [here + side * 0.008 * (1 + min(k % 40, 40 - k % 40)) for k in range(frames)]
    times, moves = [], user.sliding(slider, path)
    for _ in path:
        before, begun = document.setup.value(name), time.perf_counter()
        next(moves)
        wait(user.window)
        if document.setup.value(name) != before:
            times.append(1e3 * (time.perf_counter() - begun))
    QTest.mouseRelease(slider, LEFT)
    return times


def edit_times(user, edits=25):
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
        wait_for_explore(window)
        times.append(1e3 * (time.perf_counter() - begun))
        assert window.live.runs.setup.model.text == box.toPlainText() != before.text
    user.press(window.editor.done)
    return np.array(times)


def row(what, milliseconds, target):
    return what, f"{milliseconds:.1f} ms", f"<= {target} ms", milliseconds <= target


def with_ten_starts(user, model_id, **changes):
    document = user.window.document
    with document.together():
        document.choose_model(model_id)
        document.choose_preset(0)
        document.change(**changes)
        document.change_display(layers=frozenset(Layer))
        first = {name: document.setup.value(name) for name in document.setup.model.states}
        for k in range(len(document.setup.starts), 10):
            factors = 1 - 0.07 * k, 1 + 0.05 * k
            document.add_start({n: first[n] * f for n, f in zip(first, factors, strict=False)})
    user.settle()


def small_models(most_states):
    for entry in entries().values():
        model = entry.model
        if len(model.states) <= most_states and model.parameters and not model.space:
            yield entry


def summary(what, figures, target):
    """`figures` has the milliseconds of each model."""
    missed = sorted((name for name in figures if figures[name] > target), key=figures.get)
    slowest = max(figures, key=figures.get)
    yield row(f"{what}: the median model", np.median([*figures.values()]), target)
    yield row(f"  the slowest ({slowest})", figures[slowest], target)
    met = f"{len(figures) - len(missed)} of {len(figures)}"
    yield "  models that meet it", met, "all", not missed
    for line in textwrap.wrap(", ".join(f"{n} {figures[n]:.0f}" for n in missed), 70):
        yield f"    {line}", "", "", None


def exploring(user):
    times, by_chance = {}, {}
    for entry in small_models(2):
        with_ten_starts(user, entry.id)
        # Those by chance have their ensemble of a thousand runs to make too.
        group = by_chance if user.window.document.setup.by_chance else times
        names = list(entry.model.parameters)
        group[entry.id] = frame_times(user, names[0], 21) + frame_times(user, names[-1], 21)
    for what, group in (("Slider to frame", times), ("The same by chance", by_chance)):
        yield from summary(f"{what}, median", {n: np.median(t) for n, t in group.items()}, MEDIAN)
        tails = {n: np.percentile(t, 95) for n, t in group.items()}
        yield from summary(f"{what}, 95th percentile", tails, TAIL)


def long_runs(user):
    for model_id, until in (("lotka-volterra", 1000), ("rabbits-foxes", 400)):
        with_ten_starts(user, model_id, until=until)
        times = frame_times(user, "a", 120)
        yield row(f"Slider to frame, {model_id}, {until} months", np.median(times), MEDIAN)
        yield row("  95th percentile", np.percentile(times, 95), TAIL)
    times = edit_times(user)
    yield row("Edited equation to frame, the same", np.median(times), 50)
    yield row("  95th percentile", np.percentile(times, 95), 50)
    times = frame_times(user, "a", 120)
    yield row("Slider to frame, the same as a typed model", np.median(times), MEDIAN)
    yield row("  95th percentile", np.percentile(times, 95), TAIL)


def bifurcating(user):
    window, medians = user.window, {}
    document = window.document
    user.open_tab(window.tabs, "Bifurcation")
    for entry in small_models(1):
        if len(entry.model.parameters) > 1 and not entry.model.depends_on_time:
            document.show(from_preset(entry, 0))
            user.wait_until(
                lambda: document.setup.sweep and window.bifurcation.jobs.diagram.current
            )
            other = next(n for n in entry.model.parameters if n != document.setup.sweep.first.name)
            medians[entry.id] = np.median(frame_times(user, other, 11, wait_for_diagram))
    yield from summary("Another slider to the bifurcation diagram", medians, DIAGRAM)


def measure():
    start_quickly()
    with tempfile.TemporaryDirectory() as folder, profile.kept_in(Path(folder)):
        window = MainWindow(Document())
        window.show()
        user = Driver(window)
        for part in (exploring, long_runs, bifurcating):
            yield from part(user)
        window.shut()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    what = f"Peak resident memory ({QApplication.platformName()})"
    yield what, f"{peak:.0f} MB", "< 400 MB", peak < 400
