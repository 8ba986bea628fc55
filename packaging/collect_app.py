"""Compile the kernels, and collect the one-folder app into the folder given.

This is the part of a build that runs in the Python that is to be shipped.
"""

import inspect
import os
import sys
from importlib import metadata
from pathlib import Path

from installers import BUILD, KERNELS, ROOT, make_unless_current, run
from setup_messages import SetupError, say


def compile_kernels() -> None:
    """With no instruction that the oldest processor of this family lacks."""
    # Numba reads its settings as it is imported.
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        del os.environ[name]
    os.environ["NUMBA_CPU_NAME"] = "generic"
    from popsim_gui.core import kernel_list
    from popsim_gui.core.native.machine_code import source_stamp

    def ship() -> None:
        say("Compiling the kernels")
        kernel_list.ship_kernels(KERNELS)

    files = {Path(inspect.getfile(kernel.function)) for kernel in kernel_list.every_kernel()}
    sources = sorted(map(source_stamp, files))
    compilers = [metadata.version(name) for name in ("numba", "llvmlite", "numpy")]
    make_unless_current(KERNELS, [*sources, sys.version, *compilers], ship)


def collect(folder: Path) -> None:
    say("Collecting the app")
    places = [f"--distpath={folder.parent}", f"--workpath={BUILD / 'pyinstaller'}"]
    spec = ROOT / "packaging" / "popsim.spec"
    run(sys.executable, "-m", "PyInstaller", "--log-level", "WARN", *places, spec)


if __name__ == "__main__":
    try:
        compile_kernels()
        collect(Path(sys.argv[1]))
    except SetupError as error:
        sys.exit(f"\n{error}")
