import shutil
from pathlib import Path

import pytest

from popsim_gui.core.engine.kernels.flows import adaptive
from popsim_gui.core.native import machine_code

PACKAGE = Path(machine_code.__file__).parents[2]


@pytest.mark.parametrize(
    ("changed", "matters"),
    [
        ("engine/kernels/flows/adaptive.py", True),
        ("engine/kernels/interpreter.py", True),
        ("engine/kernels/linear.py", True),
        ("language/graph.py", True),
        ("language/limits.py", True),
        ("native/jit.py", True),
        ("native/compilation.py", True),  # by `from package import module`
        ("drawing/kernels/thinning.py", False),
    ],
)
def test_a_stamp_covers_what_its_kernel_is_made_from(tmp_path, monkeypatch, changed, matters):
    ignore = shutil.ignore_patterns("__pycache__")
    core = shutil.copytree(PACKAGE / "core", tmp_path / "popsim_gui" / "core", ignore=ignore)
    monkeypatch.setattr(machine_code, "_ROOT", tmp_path)
    stamp, kernel = machine_code.source_stamp.__wrapped__, core / "engine/kernels/flows/adaptive.py"
    before = stamp(kernel)
    (core / changed).write_bytes((core / changed).read_bytes() + b"\n")
    assert (stamp(kernel) != before) == matters


def test_kernels_are_cached_under_that_stamp():
    stamp = adaptive.integrate.load()._cache._impl.locator.get_source_stamp()
    assert stamp == machine_code.source_stamp(Path(adaptive.__file__))
