"""A seeded random walk over the real window, by mouse and keys, that checks what it leaves."""

import logging
import random
import sys
import time
import traceback
from collections import deque
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDialog,
    QMenu,
    QMessageBox,
    QTabBar,
)

from popsim_gui.core.cancellation import Cancellation
from popsim_gui.core.errors import InputError
from popsim_gui.core.library import entries
from popsim_gui.document.saving.reading import work_from
from popsim_gui.document.saving.writing import work_bytes
from popsim_gui.results.explore.runs import compute_runs
from popsim_gui.results.space.runs import LandscapeInputs
from popsim_gui.ui.explore.plots.run_plot import RunPlot
from popsim_gui.ui.plots.plot import Plot
from popsim_gui.ui.self_test.driving import CONTROL, LEFT, PLAIN, RIGHT, SHIFT, Driver
from popsim_gui.ui.space.plots.base import LandscapePlot
from popsim_gui.ui.widgets.fields import NumberField
from popsim_gui.ui.widgets.slider import Slider

MODELS = (
    "x' = y; y' = -k x; k = 1; x(0) = 1; y(0) = 0",
    "N' = 0; N(0) = 0",
    "N' = r/N; r = 1; N(0) = 0",
    "a[t+1] = b; b[t+1] = k a; k = -1; a(0) = 1; b(0) = 1",
    "N' = r N^2; h = 1/(N - 1); r = 1; N(0) = 1",
    "x[t+1] = r x[t-2]; r = 1; x(0) = 1e300",
    "x' = -x(t - k); y' = x - y; k = 0; x(0) = 1; y(0) = 1",
    "N' = r N (1 - N/K) - if(mod(t, 9) < 1, h, 0); r = 1; K = 9; h = 2; N(0) = K/2",
    "x[t+1] = t; y[t+1] = sin(x); x(0) = 0; y(0) = 0",
    "N' = r N (1 - N) + laplacian(N); r = 1; space: line 20, cells 40; N(0) = x < 3",
    "N[t+1] = neighbours(poisson(r N), 0.5); r = 1; space: grid 6; N(0) = 2",
    "N' = (",
    "",
)
TABLES = (
    "t\tN\n0\t4\n1\t9\n2\t17\n3\t30\n4\t41\n5\t47\n6\t49",
    "year;a;b\n1;5,5;2\n2;8;3\n3;6;5\n4;3;4\n5;4;2\n6;7;2\n7;8;4\n8;4;5",
    "just words",
)
NUMBERS = ("0", "-1", "1", "2,5", "100", "1e-9", "1e9", "7", "0.3", "x", "")
KEYS = ("Left", "Right", "Up", "Down", "+", "-", "Home", "Return", "Space", "Del", "Tab", "Esc")
# The pauses are mostly too short for a job to finish, which is the point.
PAUSES = (0, 0, 0.01, 0.03, 0.03, 0.12, 0.3)
CHECK_EVERY = 20


class Walk:
    def __init__(self, window, seed, folder):
        self.window, self.user, self.folder = window, Driver(window), folder
        self.random = random.Random(seed)
        self.faults = []
        self.longest_pause = (0.0, "")
        self.steps = self.checks = 0
        self._trail = deque(maxlen=8)

    def weights(self):
        return {
            self.choose_model: 4,
            self.type_model: 2,
            self.edit_text: 1,
            self.turn_page: 6,
            self.press: 6,
            self.choose: 5,
            self.slide: 5,
            self.enter: 3,
            self.click_plot: 3,
            self.drag_plot: 2,
            self.zoom: 2,
            self.key: 3,
            self.click_item: 2,
            self.use_menu: 4,
            self.undo: 5,
            self.cancel: 1,
            self.paste: 1,
            self.save: 1,
            self.open: 1,
            self.close: 0.5,
        }

    def look(self):
        """After each action."""

    def go(self, steps):
        weights = self.weights()
        self.take(self.random.choices(list(weights), list(weights.values()), k=steps))

    def take(self, actions):
        with self._watching():
            for action in actions:
                self._trail.append(action.__name__)
                action()
                self._wait(self.random.choice(PAUSES))
                self.look()
                self.steps += 1
                if self.steps % CHECK_EVERY == 0:
                    self.check()

    @contextmanager
    def _watching(self):
        def fault(error):
            self._fault("".join(traceback.format_exception(error)))

        handler, log = logging.Handler(), logging.getLogger("popsim_gui")
        handler.emit = lambda record: fault(record.exc_info[1])
        log.addHandler(handler)
        hook, sys.excepthook = sys.excepthook, lambda _, error, __: fault(error)
        # A dialog or a menu may run a loop of its own, which only a timer can end.
        answering = QTimer(interval=20)
        answering.timeout.connect(self._answer)
        answering.start()
        try:
            yield
        finally:
            answering.stop()
            sys.excepthook = hook
            log.removeHandler(handler)

    def _fault(self, what):
        where = f"step {self.steps}, {self.window.document.setup.key}, after {[*self._trail]}"
        self.faults.append(f"{where}\n{what}")

    def _wait(self, seconds):
        end = time.monotonic() + seconds
        while True:
            begun = time.monotonic()
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as the real loop does
            pause = (time.monotonic() - begun, f"{self.window.document.setup.key}: {self._trail}")
            self.longest_pause = max(self.longest_pause, pause)
            if time.monotonic() >= end:
                return
            time.sleep(0.002)

    def _answer(self):
        popup, dialog = QApplication.activePopupWidget(), QApplication.activeModalWidget()
        if isinstance(popup, QMenu):
            self._pick_from(popup)
        elif isinstance(dialog, QMessageBox):
            buttons = QMessageBox.StandardButton
            closing = self._trail[-1] == "close"
            button = dialog.button(buttons.Cancel if closing else buttons.Discard)
            QTest.mouseClick(button, LEFT) if button else dialog.reject()
        elif isinstance(dialog, QDialog):
            dialog.reject()

    def _pick_from(self, menu):
        actions = [a for a in menu.actions() if a.isEnabled() and a.isVisible() and a.text()]
        actions = [action for action in actions if "Quit" not in action.text()]
        if not actions:
            menu.close()
            return
        action = self.random.choice(actions)
        self._trail.append(action.text())
        # Not from within the timer, which could then not answer a dialog that this opens.
        menu.setActiveAction(action)
        QTimer.singleShot(0, menu, lambda: QTest.keyClick(menu, Qt.Key.Key_Return))

    def _until_free(self):
        self._wait(0)
        while QApplication.activePopupWidget() or QApplication.activeModalWidget():
            if (popup := QApplication.activePopupWidget()) and not isinstance(popup, QMenu):
                popup.close()
            self._wait(0.01)

    def _any(self, kind):
        window = self.window
        found = [w for w in window.findChildren(kind) if w.isVisible() and w.isEnabled()]
        found = [widget for widget in found if widget.window() is window]
        if widget := self.random.choice(found or [None]):
            self._trail.append(widget.accessibleName() or getattr(widget, "text", str)())
        return widget

    def _point(self, widget):
        return QPoint(*(self.random.randrange(max(1, n)) for n in widget.size().toTuple()))

    def _keys(self, shortcut):
        self.window.activateWindow()
        self._wait(0)
        QTest.keySequence(QApplication.focusWidget() or self.window, QKeySequence(shortcut))
        self._until_free()

    def choose_model(self, among=()):
        gallery = self.window.gallery
        titles = [setup.title for setup in self.window.document.own_models[-5:]]
        gallery.open()
        gallery.search.setText(self.random.choice(among or [*entries(), *titles]))
        QTest.keyClick(gallery.search, Qt.Key.Key_Return)
        self._until_free()

    def type_model(self, texts=MODELS):
        if not self.window.editor.isVisible():
            self._keys("Ctrl+T")
        if (box := self.window.editor.text).isVisible():
            QApplication.clipboard().setText(self.random.choice(texts).replace("; ", "\n"))
            for key in (Qt.Key.Key_A, Qt.Key.Key_V):
                QTest.keyClick(box, key, CONTROL)

    def edit_text(self):
        if (box := self.window.editor.text).isVisible():
            QTest.mouseClick(box.viewport(), LEFT, PLAIN, self._point(box.viewport()) * 0.4)
            QTest.keyClicks(box, self.random.choice(["2", "-", " N", "(", "^2", "t", "\b"]))

    def turn_page(self):
        if bar := self._any(QTabBar):
            shown = [index for index in range(bar.count()) if bar.isTabVisible(index)]
            QTest.mouseClick(bar, LEFT, PLAIN, bar.tabRect(self.random.choice(shown)).center())

    def press(self):
        if button := self._any(QAbstractButton):
            QTest.mouseClick(button, LEFT, PLAIN, QPoint(8, button.height() // 2))
            self._until_free()

    def choose(self):
        if box := self._any(QComboBox):
            for _ in range(self.random.randint(1, 3)):
                QTest.keyClick(box, self.random.choice([Qt.Key.Key_Down] * 2 + [Qt.Key.Key_Up]))

    def _drag(self, widget, path):
        QTest.mousePress(widget, LEFT, PLAIN, path[0])
        for point in path[1:]:
            self.user.move(widget, point, LEFT)
            self._wait(0.01)
        QTest.mouseRelease(widget, LEFT, PLAIN, path[-1])

    def slide(self):
        if slider := self._any(Slider):
            self._drag(slider, [self._point(slider) for _ in range(3)])

    def enter(self):
        if field := self._any(NumberField):
            QTest.keyClick(field, Qt.Key.Key_A, CONTROL)
            QTest.keyClicks(field, text := self.random.choice(NUMBERS))
            self._trail.append(text)
            QTest.keyClick(field, Qt.Key.Key_Return)
            QTest.keyClick(field, Qt.Key.Key_Escape)

    def click_plot(self):
        if plot := self._any(Plot):
            point, (button, held) = (
                self._point(plot),
                self.random.choice([(LEFT, PLAIN), (LEFT, SHIFT), (RIGHT, PLAIN)]),
            )
            self.user.move(plot.viewport(), point)
            QTest.mouseClick(plot.viewport(), button, held, point)
            self._until_free()

    def drag_plot(self):
        if plot := self._any(Plot):
            self._drag(plot.viewport(), [self._point(plot) for _ in range(4)])

    def zoom(self):
        if plot := self._any(Plot):
            self.user.wheel(plot, self._point(plot), self.random.choice([-30, -2, 2, 30]))

    def key(self):
        if plot := self._any(Plot):
            plot.setFocus()
            for _ in range(3):
                self._keys(self.random.choice(KEYS))

    def click_item(self):
        if view := self._any(QAbstractItemView):
            QTest.mouseClick(view.viewport(), LEFT, PLAIN, self._point(view.viewport()))

    def use_menu(self):
        menu = self.random.choice(self.window.menuBar().actions()).menu()
        menu.popup(self.window.mapToGlobal(QPoint(200, 120)))
        self._until_free()

    def undo(self):
        for _ in range(self.random.randint(1, 4)):
            self._keys(self.random.choice(["Ctrl+Z", "Ctrl+Z", "Ctrl+Y"]))

    def cancel(self):
        if (button := self.window.tab.notice.button).isVisible():
            QTest.mouseClick(button, LEFT)

    def paste(self, tables=TABLES):
        self.window.tabs.turn_to("fit")
        QApplication.clipboard().setText(self.random.choice(tables))
        self._keys("Ctrl+V")

    def save(self):
        if not self.window.files.save_to(self.folder / f"{self.random.randrange(3)}.popsim"):
            self._fault(self.window.banner.message.text())

    def open(self):
        if paths := sorted(self.folder.glob("*.popsim")):
            self.window.files.open(self.random.choice(paths))
            self._until_free()

    def close(self):
        if self.window.files.at_risk:
            self.window.close()
            self._until_free()

    def check(self):
        """Is what the window shows a picture of the document, and does the document save?"""
        window, live, document = self.window, self.window.live, self.window.document
        window.editor.flush()
        self.user.wait_until(lambda: not live.busy)
        self._wait(0)
        if live.busy:
            return  # the app has just changed something by itself
        self.checks += 1
        if document.dragging:
            self._fault("A drag never ended.")
        self._check_picture()
        self._check_pixels()
        self._check_sidebar()
        contents = work_bytes(document.state, window.tabs.view())
        try:
            if work_bytes(*work_from(contents, "walk.popsim")) != contents:
                self._fault("The work changes when it is saved and opened.")
        except InputError as error:
            self._fault(str(error))

    def _check_picture(self):
        live, setup = self.window.live, self.window.document.setup
        if setup.model.space:
            self._check_landscape()
            return
        plots = [plot for plot in self.window.findChildren(RunPlot) if plot.isVisible()]
        if live.stale_reason:
            if not all(plot.dimmed for plot in plots):
                self._fault(f"An old picture is not dimmed: {live.stale_reason}")
            return
        fresh = compute_runs(setup, Cancellation()).all_runs
        for runs in (live.runs, *(plot.runs for plot in plots)):
            same = len(fresh) == len(runs.all_runs) and all(
                np.array_equal(new.series, old.series, equal_nan=True)
                for new, old in zip(fresh, runs.all_runs, strict=True)
            )
            if not same or runs.setup.display != setup.display:
                self._fault("A picture is stale.")

    def _check_pixels(self):
        for plot in filter(Plot.isVisible, self.window.findChildren(Plot)):
            cached = plot.grab().toImage()
            plot.redraw()
            if plot.grab().toImage() != cached:
                self._fault(f"The pixels of {plot.accessibleName()} are stale.")

    def _check_landscape(self):
        window, wanted = self.window, LandscapeInputs.of(self.window.document.setup)
        if any(plot.isVisible() for plot in window.findChildren(RunPlot)):
            self._fault("A plot without space is on show.")
        plots = [plot for plot in window.findChildren(LandscapePlot) if plot.isVisible()]
        if plots and window.tabs.landscape.body.live.late:
            for run in (plot.run for plot in plots if plot.ready and not plot.dimmed):
                if replace(run.inputs, strokes=wanted.strokes) != wanted:
                    self._fault("A landscape is stale.")

    def _check_sidebar(self):
        setup, rows = self.window.document.setup, self.window.sidebar.values.rows
        if set(rows) != {*setup.model.parameters, *setup.model.states} - {
            *setup.model.uneven_starts
        }:
            self._fault("The sliders are another model's.")
            return
        for name, row in rows.items():
            if not row.field.isModified() and not np.isclose(
                float(row.field.text()), setup.value(name), rtol=1e-2, atol=0
            ):
                self._fault(f"{name} reads {row.field.text()}, and is {setup.value(name)}.")
        if self.window.editor.isVisible() and self.window.editor.text.toPlainText() != setup.text:
            self._fault("The editor holds other text.")
