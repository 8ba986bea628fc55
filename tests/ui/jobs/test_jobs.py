import os
import shutil
import subprocess
import sys
import threading
import time

import pytest
from PySide6.QtCore import QObject

from popsim_gui.core import InputError
from popsim_gui.core.native.compilation import report_compiling
from popsim_gui.core.native.compilers import Compilers
from popsim_gui.ui.jobs.queue import COMPILING, JobQueue, workers_finished


@pytest.fixture
def queue(qapp):
    owner = QObject()
    queue = JobQueue(owner)
    queue.endings = []
    queue.done.connect(lambda result: queue.endings.append(result))
    queue.failed.connect(lambda message: queue.endings.append(f"failed: {message}"))
    queue.cancelled.connect(lambda: queue.endings.append("cancelled"))
    yield queue
    queue.close()
    assert workers_finished()


def until_cancelled(cancellation):
    while not cancellation.cancelled:
        time.sleep(0.001)
    return "stale"


@pytest.mark.parametrize("in_drag", [False, True])
def test_the_newest_request_wins_and_each_ends_once(qtbot, queue, in_drag):
    queue.submit(until_cancelled)
    queue.submit(lambda _: "skipped", in_drag=in_drag)
    queue.submit(lambda _: threading.current_thread() is threading.main_thread(), in_drag=in_drag)
    qtbot.waitUntil(lambda: not queue.busy)
    assert queue.endings == ["cancelled", "cancelled", False]


@pytest.mark.parametrize(
    ("error", "words"), [(InputError("Too few."), "Too few."), (KeyError("k"), "error of its own")]
)
def test_a_failure_is_reported_and_the_queue_goes_on(qtbot, queue, error, words):
    def fail(_):
        raise error

    for work in (fail, lambda _: "next"):
        queue.submit(work)
        qtbot.waitUntil(lambda: not queue.busy)
    assert words in queue.endings[0]
    assert queue.endings[1:] == ["next"]


CLOSE_WHEN_BUSY = """
import sys
from PySide6.QtCore import QTimer
from popsim_gui.cli import main
from popsim_gui.ui.app.application import application

qt = application()

def close_when_busy():
    for window in qt.topLevelWidgets():
        if hasattr(window, "explore") and window.isVisible():
            if sys.argv[1] in window.explore.notice.message.text() and window.live.queue.busy:
                print("closed", flush=True)
                window.shut()

timer = QTimer(interval=5)
timer.timeout.connect(close_when_busy)
timer.start()
sys.exit(main(sys.argv[2:]))
"""


def close_when_busy(*arguments, **environment):
    command = [sys.executable, "-c", CLOSE_WHEN_BUSY, *map(str, arguments)]
    result = subprocess.run(
        command, capture_output=True, text=True, timeout=200, env=os.environ | environment
    )
    assert (result.returncode, result.stdout) == (0, "closed\n")
    assert "Traceback" not in result.stderr


def test_a_job_that_waits_for_the_compilers_shows_how_far_they_are(window, user, monkeypatch):
    made, notice = threading.Event(), window.explore.notice
    monkeypatch.setattr(Compilers, "progress", 0.25)
    window.live.queue.submit(lambda _: (report_compiling(), made.wait(20), window.live.runs)[-1])
    user.wait_until(notice.progress.isVisible)
    assert (notice.message.text(), notice.progress.value()) == (COMPILING, 25)
    monkeypatch.setattr(Compilers, "progress", 0.75)
    report_compiling()
    assert notice.progress.value() == 75
    made.set()
    user.settle()
    assert not notice.progress.isVisible()


def test_closing_during_a_run_exits_cleanly(tmp_path):
    (tmp_path / "slow.txt").write_text("N' = 2 + sin(1e7 t)\nN(0) = 1")
    close_when_busy("Starting", tmp_path / "slow.txt")


def test_the_window_says_that_it_is_compiling_and_closes_meanwhile(tmp_path):
    close_when_busy("Preparing the solver", NUMBA_CACHE_DIR=str(tmp_path))


_WITH_FEWER_MODELS = """
import sys
from popsim_gui.__main__ import main
from popsim_gui.ui.self_test import checks
some = dict(list(checks.entries().items())[::12])
checks.entries = lambda: some
sys.exit(main())
"""


def test_the_self_test_passes_in_a_real_window(tmp_path, pytestconfig):
    program = (
        ["-m", "popsim_gui"] if pytestconfig.getoption("whole") else ["-c", _WITH_FEWER_MODELS]
    )
    command = [sys.executable, *program, "self-test", "--shots", str(tmp_path)]
    environment = dict(os.environ)
    if shutil.which("xvfb-run"):
        command = ["xvfb-run", "-a", "-s", "-screen 0 1280x720x24", *command]
        environment["QT_QPA_PLATFORM"] = "xcb"
    result = subprocess.run(command, capture_output=True, text=True, timeout=500, env=environment)
    assert result.returncode == 0, result.stdout + result.stderr
    assert (tmp_path / "three-starts.png").stat().st_size > 20_000
