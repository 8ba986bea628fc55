"""A first launch from source, with an empty cache of kernels. It takes about a minute."""

import json
import os
import subprocess
import sys
import tempfile
import time

READING_S = 10
"""How long the user looks at the first curve before opening the Bifurcation tab."""


def watch(begun):
    """In the launched process, beside the window."""
    from PySide6.QtCore import QTimer
    from PySide6.QtWidgets import QApplication

    from popsim_gui.core.native import compilation

    (window,) = (each for each in QApplication.topLevelWidgets() if hasattr(each, "tabs"))
    figures, shown = {"pause": 0.0}, set()

    def until(condition):
        while not condition():
            before = time.time()
            yield
            figures["pause"] = max(figures["pause"], time.time() - before)
            if (bar := window.tab.notice.progress).isVisible() and "curve" not in figures:
                shown.add(bar.value())

    def script():
        yield from until(lambda: window.explore.time_panel.plot.ready)
        window.repaint()
        figures["curve"] = time.time() - begun
        yield from until(lambda: time.time() > begun + figures["curve"] + READING_S)
        asked = time.time()
        window.tabs.turn_to("bifurcation")
        yield from until(lambda: window.bifurcation.jobs.diagram.result)
        figures["diagram"] = time.time() - asked
        yield from until(lambda: window.bifurcation.jobs.cycles.current)
        figures["cycles"] = time.time() - asked
        print(json.dumps(figures | {"steps": len(shown), "here": len(compilation.compiled)}))
        window.shut()
        yield

    timer, steps = QTimer(window, interval=5), script()
    timer.timeout.connect(lambda: next(steps, None))
    timer.start()


def launch(begun):
    from PySide6.QtWidgets import QApplication

    from popsim_gui.cli import main

    usual = QApplication.exec
    QApplication.exec = lambda _: (watch(begun), usual())[1]
    main([])


def measure():
    with tempfile.TemporaryDirectory() as empty:
        places = {"NUMBA_CACHE_DIR": empty, "POPSIM_PROFILE": empty}
        command = [sys.executable, "-u", __file__, str(time.time())]
        done = subprocess.run(
            command, env=os.environ | places, stdout=subprocess.PIPE, check=True, timeout=600
        )
    found = json.loads(done.stdout)
    curve, diagram, pause = found["curve"], found["diagram"], found["pause"]
    yield "First launch from source: first curve", f"{curve:.1f} s", "<= 15 s", curve <= 15
    yield "  steps of progress shown", found["steps"], "> 1", found["steps"] > 1
    yield f"  first diagram, asked for {READING_S} s later", f"{diagram:.1f} s", "", None
    yield "  with its search for cycles", f"{found['cycles']:.1f} s", "", None
    yield "  longest pause in the window", f"{1000 * pause:.0f} ms", "", None
    yield "  functions compiled by the window's own process", found["here"], "0", not found["here"]


if __name__ == "__main__":
    launch(float(sys.argv[1]))
