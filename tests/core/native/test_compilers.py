"""Compiling in child processes, with kernels that take no time to compile."""

import importlib
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from popsim_gui.core.children import start_options
from popsim_gui.core.native import compilation, compilers
from popsim_gui.core.native.compilers import Compilers
from popsim_gui.core.native.machine_code import is_uncached

SOURCE = "from popsim_gui.core.native.jit import kernel\n" + "".join(
    f"@kernel(0.0)\ndef times_{n}(x):\n    return {n} * x\n" for n in range(4)
)


@pytest.fixture
def kernels(tmp_path, monkeypatch):
    (tmp_path / "small_kernels.py").write_text(SOURCE, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("small_kernels")
    yield [getattr(module, f"times_{n}") for n in range(4)]
    del sys.modules["small_kernels"]


def in_use(monkeypatch, first, every):
    made = Compilers(first, lambda: every)
    monkeypatch.setattr(compilation, "await_cache", made.wait_for)
    return made


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_child_compiles_what_is_asked_for_and_then_the_rest(kernels, monkeypatch):
    made, before = in_use(monkeypatch, [], kernels), len(compilation.compiled)
    assert all(map(is_uncached, kernels))
    assert kernels[3](2.0) == 6
    wait_until(lambda: not made._running)
    assert not any(map(is_uncached, kernels))
    assert [kernel(2.0) for kernel in kernels] == [0, 2, 4, 6]
    assert len(compilation.compiled) == before


@pytest.mark.lengthy
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is moved by XDG_CACHE_HOME")
def test_two_launches_fill_the_users_cache_where_the_source_has_none(
    kernels, monkeypatch, tmp_path
):
    shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
    (tmp_path / "__pycache__").touch()  # unlike a lack of permission, this stops root too
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    launches, before = [Compilers(kernels, lambda: kernels) for _ in "ab"], compilation.compiled[:]
    for launch in launches:
        launch.start()
    wait_until(lambda: not any(launch._running for launch in launches))
    assert len(list((tmp_path / "user").rglob("*.nbc"))) == len(kernels)
    assert [kernel(2.0) for kernel in kernels] == [0, 2, 4, 6]
    assert compilation.compiled == before


def test_two_share_the_first_picture_and_one_goes_on(kernels, monkeypatch):
    gates, begun = {kernel: threading.Event() for kernel in kernels}, []
    monkeypatch.setattr(
        compilers._Child,
        "compile",
        lambda _, kernel: (begun.append(kernel), gates[kernel].wait(60)),
    )
    made = Compilers(kernels[2:], lambda: kernels)
    made.start(kernels[2])
    wait_until(lambda: len(begun) == 2)
    assert (set(begun), made.progress) == (set(kernels[2:]), 0)
    gates[kernels[3]].set()
    wait_until(lambda: made._running == 1)
    assert (len(begun), made.progress) == (2, 0.5)
    for gate in gates.values():
        gate.set()
    wait_until(lambda: not made._running)
    assert (begun[2:], made.progress) == (kernels[:2], None)


def test_a_kernel_is_compiled_here_if_no_child_can_start(kernels, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "no python"))
    in_use(monkeypatch, kernels[:2], kernels[:2])
    assert kernels[1](2.0) == 2
    assert compilation.compiled[-1] == "times_1"


def test_an_index_without_its_code_counts_as_uncached(kernels, tmp_path):
    kernels[1].load()
    assert not is_uncached(kernels[1])
    (code,) = Path(kernels[1].load()._cache.cache_path).glob("*times_1*.nbc")
    code.unlink()
    assert is_uncached(kernels[1])


def test_a_child_ends_with_its_parent_in_the_middle_of_its_work(tmp_path, monkeypatch):
    endless = "import os, time\nos.write(1, b'begun\\n')\ntime.sleep(600)"
    (tmp_path / "endless.py").write_text(endless, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    options = start_options(compilers.COMPILER_FLAG)
    with subprocess.Popen(**options, stdin=subprocess.PIPE, bufsize=0) as child:
        try:
            child.stdin.write(b"endless:kernel\n")
            assert child.stdout.readline() == b"begun\n"
            child.stdin.close()
            assert child.wait(60) == 0
        finally:
            child.kill()
