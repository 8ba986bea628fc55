"""Run the checks in a window of their own, and report them."""

import sys
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from popsim_gui.core.errors import InputError
from popsim_gui.core.kernel_list import prepare_kernels
from popsim_gui.core.native import compilation
from popsim_gui.document.document import Document
from popsim_gui.ui.app.application import application
from popsim_gui.ui.app.main_window import MainWindow
from popsim_gui.ui.jobs.queue import workers_finished
from popsim_gui.ui.self_test.checks import all_checks
from popsim_gui.ui.self_test.driving import Driver, expect
from popsim_gui.ui.system import profile


def run_self_test(shots: Path | None) -> bool:
    if shots:
        try:
            shots.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"The folder {shots} cannot be made: {error.strerror}.") from None
    checks = all_checks()
    if compilation.shipped_kernels():
        checks["nothing-compiled"] = _nothing_compiled
    with TemporaryDirectory(ignore_cleanup_errors=True) as empty, profile.kept_in(Path(empty)):
        return _run(checks, shots)


def _nothing_compiled(_: Driver) -> None:
    prepare_kernels()
    names = ", ".join(compilation.compiled[:3])
    expect(not names, f"every kernel to come ready compiled, but this run compiled {names}")


def _run(checks: Mapping[str, Callable[[Driver], None]], shots: Path | None) -> bool:
    application()
    # Qt reports an error in an event handler here, and carries on.
    errors: list[BaseException] = []
    usual_hook, sys.excepthook = sys.excepthook, lambda _, error, __: errors.append(error)
    window = MainWindow(Document())
    window.show()
    user, failed = Driver(window), 0
    for name, check in checks.items():
        try:
            check(user)
        except Exception as error:
            errors.append(error)
        if shots and not window.grab().save(str(shots / f"{name}.png")):
            errors.append(OSError(f"A screenshot cannot be saved in {shots}."))
        print(f"{'FAILED' if errors else 'ok':<7}{name}", flush=True)
        failed += bool(errors)
        while errors:
            traceback.print_exception(errors.pop(0))
    sys.excepthook = usual_hook
    window.shut()
    print(f"{len(checks) - failed} passed, {failed} failed")
    return workers_finished() and not failed
