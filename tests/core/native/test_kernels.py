"""What lets a bundle promise that it never compiles."""

import importlib
import pkgutil
import subprocess
import sys

import numpy as np
import pytest

import popsim_gui.core
from popsim_gui.core.drawing.kernels.thinning import thin
from popsim_gui.core.engine.kernels.fixed import Stepper, iterate
from popsim_gui.core.engine.program import compile_steps
from popsim_gui.core.kernel_list import every_kernel
from popsim_gui.core.native import compilation, jit

KERNELS = every_kernel()


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=200)


def test_every_kernel_is_listed_under_a_name_of_its_own():
    modules = pkgutil.walk_packages(popsim_gui.core.__path__, "popsim_gui.core.")
    values = [v for m in modules for v in vars(importlib.import_module(m.name)).values()]
    assert {value for value in values if isinstance(value, jit.Kernel)} == set(KERNELS)
    assert len({kernel.name for kernel in KERNELS}) == len(KERNELS)


def test_a_kernel_is_compiled_for_its_specimens_alone():
    assert all(len(kernel.load().signatures) == 1 for kernel in KERNELS)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "changed",
    [
        lambda x: read_only(x.copy()),
        lambda x: np.repeat(x, 2)[::2],
        lambda x: x.astype(int),
        lambda x: x.astype(np.float32),
    ],
    ids=["read-only", "strided", "whole numbers", "single precision"],
)
@pytest.mark.parametrize("order", "CF")
def test_other_types_give_the_same_answer_without_compiling(changed, order):
    thin.load()
    before = len(compilation.compiled)
    x, y, box = np.arange(5.0), np.array([0.0, 4, 8, 4, 0]), np.array([-1.0, -1, 9, 9, 0, 1, 0, 1])
    out = np.zeros((15, 2), order=order)
    count = thin(changed(x), changed(y), changed(box), 1, out)
    assert out[:count].tolist() == [[0, 0], [2, 8], [4, 0]]
    assert len(compilation.compiled) == before


def test_the_fields_of_an_argument_are_converted_too():
    model = popsim_gui.core.parse_model("N[t+1] = 2 N\nN(0) = 1")
    program, none = compile_steps(model), np.zeros(0, np.int32)
    outputs, registers = np.array(program.outputs, np.int32), program.loaded([])
    code, go_on = read_only(program.code.copy()), np.zeros(1, bool)
    stepper = Stepper(code, program.constants_end, registers, outputs, 2, none, none, True, go_on)
    values = np.ones((4, 1))
    assert iterate(stepper, np.arange(4), values) == 3
    assert values.ravel().tolist() == [1, 2, 4, 8]


def test_an_answer_that_cannot_be_handed_back_is_an_error():
    line, box = np.array([0.0, 0.5]), np.array([-1.0, -1, 9, 9, 0, 1, 0, 1])
    with pytest.raises(TypeError):
        thin(line, line, box, 0.1, np.zeros((6, 2), int))
    with pytest.raises(ValueError, match="read-only"):
        thin(line, line, box, 0.1, read_only(np.zeros((6, 2))))


# A bundle with one small kernel and little to check but what is added in a bundle.
_AS_IF_BUNDLED = """
import sys
from pathlib import Path
from popsim_gui.cli import main
from popsim_gui.core import kernel_list
from popsim_gui.core.native import compilation
from popsim_gui.ui.self_test import running

folder = Path(sys.argv[1])
for kernel in set(kernel_list.every_kernel()) - {kernel_list.place_arrows}:
    kernel.load()
kernel_list.every_kernel = lambda: [kernel_list.place_arrows]
if not folder.exists():
    sys.exit(kernel_list.ship_kernels(folder))
compilation.shipped_kernels = lambda: folder
running.all_checks = lambda: {"settled": lambda user: user.settle()}
sys.exit(main(["self-test"]))
"""


def test_the_self_test_fails_when_a_bundle_compiles(tmp_path):
    folder = tmp_path / "kernels"
    assert python(_AS_IF_BUNDLED, folder).returncode == 0
    whole = python(_AS_IF_BUNDLED, folder)
    assert (whole.returncode, whole.stdout.split()[2:4]) == (0, ["ok", "nothing-compiled"])

    (file,) = folder.iterdir()
    file.write_bytes(file.read_bytes()[:1000])
    cut = python(_AS_IF_BUNDLED, folder)
    assert (cut.returncode, cut.stdout.split()[2:4]) == (1, ["FAILED", "nothing-compiled"])
    assert "compiled place_arrows" in cut.stderr and "Reinstall PopSim" in cut.stderr


def test_the_window_and_the_list_of_models_import_neither_numba_nor_scipy():
    result = python(
        "import sys, popsim_gui.cli, popsim_gui.ui.app.application\n"
        "popsim_gui.cli.main(['models'])\n"
        "sys.exit(', '.join({'numba', 'scipy'} & set(sys.modules)) or 0)"
    )
    assert result.returncode == 0, result.stderr


def test_a_cached_kernel_loads_without_the_compiler():
    for kernel in KERNELS:
        kernel.load()
    result = python(
        "import sys; from popsim_gui.core import *\n"
        "from popsim_gui.core.kernel_list import every_kernel\n"
        "simulate(load_model('logistic'), 1), [kernel.load() for kernel in every_kernel()]\n"
        "sys.exit('scipy.linalg' in sys.modules)"
    )
    assert result.returncode == 0, result.stderr


def test_the_core_offers_all_that_it_lists_and_no_more():
    core, names = popsim_gui.core, {}
    exec("from popsim_gui.core import *", names)  # noqa: S102
    assert all(names[name].__name__ == name for name in core.__all__)
    assert set(core._HOMES) == set(core.__all__) <= set(dir(core))
    assert not hasattr(core, "solve")


_FIRST_PAINT = """
import os, sys
from pathlib import Path
from popsim_gui.cli import main
from popsim_gui.core.native.jit import Kernel
from popsim_gui.ui.system import profile
from popsim_gui.ui.app.main_window import MainWindow

painted = []
MainWindow.paintEvent = lambda *_: painted.append(True)
Kernel.load = lambda _: os._exit(0 if painted else 1)
with profile.kept_in(Path(sys.argv[1])):
    main([])
"""


def test_the_window_is_painted_before_any_kernel_is_loaded(tmp_path):
    assert python(_FIRST_PAINT, tmp_path).returncode == 0


def test_a_cache_that_names_a_type_no_longer_there_is_compiled_afresh(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    load = "from popsim_gui.core.drawing.kernels.arrows import place_arrows; place_arrows.load()"
    assert python(load).returncode == 0
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(
        index.read_bytes().replace(b"numba.core.types.npytypes", b"numba.core.types.renamed_")
    )
    assert b"renamed_" in index.read_bytes()
    assert python(load).returncode == 0
