"""The longest pause of the window's thread during each job, export and switch of mode.

All run in one window, in the order written, so the first use of each part pays for its loading.
"""

import itertools
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtTest import QTest

from popsim_gui.ui.app.quick_start import start_quickly

TARGET_MS = 100
# A longer job is left after so many seconds.
LONGEST_S = 8
TICK_MS, LOOK_MS = 5, 60


class Watch:
    """Times the gaps in a timer that should tick every 5 ms, in a real event loop."""

    def __init__(self, user, folder):
        self.user, self.window, self.folder = user, user.window, folder
        self.document = user.window.document
        self.gaps, self._last = [], 0.0
        # The driver's own wait never sleeps in Qt, nor deletes what is to be deleted later.
        user.settle = lambda: None

    def tick(self):
        now = time.perf_counter()
        self.gaps.append(now - self._last)
        self._last = now

    def is_busy(self):
        return self.window.exports.busy or not self.user.settled

    def during(self, *actions):
        """The longest pause in milliseconds, from each action until the window is at rest."""
        self.gaps.clear()
        for action in actions:
            loop, looks, errors = QEventLoop(), [], []
            ticker = QTimer(interval=TICK_MS, timerType=Qt.TimerType.PreciseTimer)
            looker, ends = QTimer(interval=LOOK_MS), time.monotonic() + LONGEST_S

            def act(action=action, errors=errors):
                try:
                    action()
                except Exception as error:
                    errors.append(error)

            def look(loop=loop, looks=looks, ends=ends):
                looks.append(self.is_busy())
                is_late = time.monotonic() > ends and not self.window.exports.busy
                if looks[-3:] == [False] * 3 or is_late:
                    loop.quit()

            ticker.timeout.connect(self.tick)
            looker.timeout.connect(look)
            self._last = time.perf_counter()
            ticker.start()
            looker.start()
            QTimer.singleShot(0, act)
            loop.exec()
            ticker.stop()
            looker.stop()
            if errors:
                raise errors[0]
        return 1e3 * max(self.gaps)

    def model(self, model_id):
        return partial(self.document.choose_model, model_id)

    def tab(self, title, tabs=None):
        return partial(self.user.open_tab, tabs or self.window.tabs, title)

    def choice(self, box, text):
        def choose():
            assert box.findText(text) >= 0, text
            box.setCurrentText(text)
            box.activated.emit(box.currentIndex())

        return choose

    def export(self, save, name, *plot):
        """The action, and a check that it wrote its file."""
        path = self.folder / name
        return partial(save, *plot, path), path.unlink


def typing(field, text):
    return [partial(QTest.keyClicks, field, key) for key in text]


def first_uses(watch):
    window, user = watch.window, watch.user
    details = window.explore.details
    for title in ("Equilibria", "Measure", "Compare", "Euler's method", "Algebra", "Findings"):
        yield f"Explore's page {title}", watch.tab(title, details)
    for title in ("Bifurcation", "Fit", "Explore"):
        yield f"the tab {title}", watch.tab(title)
    yield "the gallery", window.open_gallery
    gallery = window.gallery
    yield "a search of it", *typing(gallery.search, "ricke")
    yield "a model from it", partial(QTest.keyClick, gallery.search, Qt.Key.Key_Return)
    models = ("sir", "leslie", "food-chain", "nicholson-blowflies", "harvest-pulse", "turtle")
    yield "other models", *map(watch.model, (*models, "rabbits-foxes"))
    yield "the editor", window.sidebar.edit.click, window.editor.done.click
    for item in ("&Getting started", "The model &language", "Gl&ossary", "This &model"):
        yield f"help: {item.replace('&', '')}", partial(user.pick, window.help.menu, item)
    yield "a search of help", *typing(window.help.reader.search, "separ")
    yield "closing help", window.help.reader.close
    yield "a lesson", partial(user.pick, window.lessons.menu, "Exponential and logistic growth")
    yield "closing it", window.lessons.close.trigger


def appearances(watch, when):
    view = watch.window.appearance
    yield f"dark theme and back, {when}", *(view.themes[name].trigger for name in ("Dark", "Light"))
    yield f"projector mode and back, {when}", *[view.projector.mode.trigger] * 2


def exports_of(watch, plot, what):
    exports = watch.window.exports
    for suffix in ("png", "svg", "pdf"):
        yield (
            f"{suffix.upper()} of {what}",
            *watch.export(exports.save_picture, f"a.{suffix}", plot),
        )
    yield f"numbers of {what}", *watch.export(exports.save_numbers, "a.csv", plot)


def report_of(watch, what):
    return f"report of {what}", *watch.export(watch.window.exports.save_report, "report.pdf")


def runs(watch):
    window, exports = watch.window, watch.window.exports
    method = window.sidebar.time_span.method
    watch.during(watch.model("rabbits-foxes"))
    yield "copy of a phase plane", partial(exports.copy, window.explore.state_panel.plot)
    yield from exports_of(watch, window.explore.state_panel.plot, "a phase plane")
    yield "Python script", *watch.export(exports.save_script, "a.py")
    yield "R script", *watch.export(exports.save_script, "a.R")
    yield "SBML", *watch.export(exports.save_sbml, "a.xml")
    yield report_of(watch, "a run")
    yield "Euler's method", watch.choice(method, "Euler steps"), watch.choice(method, "Accurate")
    watch.during(watch.model("sir"))
    yield "an ensemble of individuals", watch.choice(method, "Individuals, by chance")
    yield "its risk", watch.tab("Risk", window.explore.details)
    yield from exports_of(watch, window.explore.time_panel.plot, "an ensemble")
    yield "an ensemble with noise", watch.model("stochastic-logistic")
    yield (
        "algebra of Tilman's model",
        watch.model("tilman"),
        watch.tab("Algebra", window.explore.details),
    )
    watch.during(watch.tab("Findings", window.explore.details))


def sweeps(watch):
    tab = watch.window.bifurcation
    first, second = tab.controls.first.name, tab.controls.second.name
    watch.during(watch.model("rosenzweig-macarthur"), watch.tab("Bifurcation"))
    yield "branches and cycles", watch.choice(first, "K")
    yield report_of(watch, "a bifurcation diagram")
    yield "two-parameter map, Rosenzweig-MacArthur", watch.choice(second, "m")
    yield from exports_of(watch, tab.plot, "that map")
    yield "orbit diagram", watch.model("hassell")
    yield from exports_of(watch, tab.plot, "that diagram")
    yield "hysteresis", watch.model("budworm"), tab.controls.up_and_back.click
    yield "cycles and peaks, food chain", watch.model("food-chain"), watch.choice(first, "b₁")
    yield "two-parameter map, food chain", watch.choice(second, "d₂")
    watch.during(watch.tab("Explore"))


def table(watch, name, times, columns):
    path, headings = watch.folder / name, ",".join(["t", *columns])
    numbers = np.column_stack([times, *columns.values()])
    np.savetxt(path, numbers, "%.7g", ",", header=headings, comments="")
    return partial(watch.window.fit.open, path)


def fits(watch):
    watch.during(watch.tab("Fit"))
    body, pick, random = watch.window.fit.body, watch.user.pick, np.random.default_rng(0)
    yield "an example's data", partial(pick, body.sources.examples, "Hare")
    yield "a fit and its intervals", body.fit.click
    yield from exports_of(watch, body.plot, "a fit")
    yield report_of(watch, "a fit")
    watch.during(partial(pick, body.sources.examples, "Yeast"))
    ticks = (
        partial(watch.user.tick, body.compare.models, f"{name} growth")
        for name in ("Gompertz", "Logistic")
    )
    yield "a ranking of models", watch.tab("Compare", body.pages), *ticks
    yield "a look first", watch.tab("Look first", body.pages)
    yield "a life table", partial(pick, body.sources.examples, "Halley")

    def noisy(t):
        return random.uniform(0.6, 1.2) / (1 + 99 * np.exp(-0.6 * t)) + random.normal(
            0, 0.01, len(t)
        )

    watch.during(watch.model("logistic"))
    t = np.linspace(0, 24, 200)
    wells = {f"{row}{column}": noisy(t) for row in "ABCDEFGH" for column in range(1, 13)}
    yield "reading 96 wells", table(watch, "plate.csv", t, wells)
    yield "fitting each", watch.choice(body.grouping, "Each of 96 series")
    t = np.linspace(0, 24, 200_000)
    yield "reading 200,000 rows", table(watch, "long.csv", t, {"N": noisy(t)})
    yield from exports_of(watch, body.plot, "those rows")
    yield "fitting them", body.fit.click
    watch.during(partial(pick, body.sources.menu, "Remove"), watch.tab("Explore"))


def landscapes(watch):
    window = watch.window
    yield "a run along a line", watch.model("fisher-wave")
    yield "a run on a plane", watch.model("turing-patterns")
    plot = next(
        each for each in window.tabs.landscape.body.plots if each.isVisible() and each.is_animated
    )
    yield from exports_of(watch, plot, "a landscape")
    yield "animation", *watch.export(window.exports.save_animation, "a.gif", plot)
    yield report_of(watch, "a landscape")
    yield "leaving space", watch.model("rabbits-foxes")


SCENES = (
    partial(appearances, when="at first"),
    first_uses,
    runs,
    sweeps,
    fits,
    landscapes,
    partial(appearances, when="with every part built"),
)


def row(what, pause):
    return f"Longest pause: {what}", f"{pause:.0f} ms", f"<= {TARGET_MS} ms", pause <= TARGET_MS


def measure():
    start_quickly()
    # As in the app, these come after it.
    from popsim_gui.document.document import Document
    from popsim_gui.ui.app.main_window import MainWindow
    from popsim_gui.ui.app.preloading import Preloader
    from popsim_gui.ui.self_test.driving import Driver
    from popsim_gui.ui.system import profile

    with tempfile.TemporaryDirectory() as folder, profile.kept_in(Path(folder)):
        window = MainWindow(Document())
        window.show()
        (user := Driver(window)).settle()
        watch = Watch(user, Path(folder))
        preloader = Preloader(window.live)
        pause = watch.during(partial(user.wait_until, lambda: preloader.is_done))
        yield row("loading the other parts", pause)
        for what, *actions in itertools.chain.from_iterable(scene(watch) for scene in SCENES):
            yield row(what, watch.during(*actions))
        window.shut()
