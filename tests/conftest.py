import itertools
import os
import subprocess
import sys
from collections import defaultdict

import pytest
from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
if sys.platform == "win32":
    # There, the offscreen platform finds no fonts by itself.
    os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%WINDIR%\Fonts"))

_LOAD = "from popsim_gui.core.kernel_list import every_kernel; [k.load() for k in {}]"

settings.register_profile("quick", derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True, scope="session")
def _no_users_profile(tmp_path_factory):
    """For the programs that tests start."""
    os.environ["POPSIM_PROFILE"] = str(tmp_path_factory.mktemp("profile"))


def pytest_addoption(parser):
    parser.addoption("--whole", action="store_true", help="run every case of the sampled tests")


def pytest_collection_modifyitems(config, items):
    """Of a test marked `sampled`, every fourth case, and of a `lengthy` one none, unless it is
    asked for by name."""
    if config.getoption("whole") or config.getoption("keyword") or "::" in "".join(config.args):
        return
    counters, kept, left_out = defaultdict(itertools.count), [], []
    for item in items:
        is_sampled = item.get_closest_marker("sampled")
        is_passed_over = is_sampled and next(counters[item.function]) % 4
        (left_out if is_passed_over or item.get_closest_marker("lengthy") else kept).append(item)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept


def pytest_sessionstart(session):
    """Before the workers start, and would each compile the same kernels."""
    is_worker = hasattr(session.config, "workerinput")
    if session.config.getoption("numprocesses", None) and not is_worker:
        first = [sys.executable, "-c", _LOAD.format("every_kernel()[::2]")]
        with subprocess.Popen(first):
            subprocess.run([sys.executable, "-c", _LOAD.format("every_kernel()[1::2]")], check=True)
    elif not is_worker:
        from popsim_gui.core.kernel_list import prepare_kernels

        prepare_kernels()
