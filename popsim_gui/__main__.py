"""The program's entry point."""

import importlib
import os
import sys

# A bundle has no other Python to start a child process with.
_CHILDREN = {
    "--algebra-worker": "analysis.algebra.symbolic.worker",
    "--sbml-reader": "formats.sbml.child",
    "--kernel-compiler": "native.compilers",
}


def main() -> int:
    # Our matrices are small, and OpenBLAS's threads make them up to a hundred times slower on a
    # busy computer. It reads this when NumPy is first imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if len(sys.argv) == 2 and (module := _CHILDREN.get(sys.argv[1])):
        return int(importlib.import_module(f"popsim_gui.core.{module}").serve())
    from popsim_gui import cli

    return cli.main()


if __name__ == "__main__":
    raise SystemExit(main())
