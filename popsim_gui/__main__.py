"""The program's entry point."""

import os


def main() -> int:
    # Our matrices are small, and OpenBLAS's threads make them up to a hundred times slower on a
    # busy computer. It reads this when NumPy is first imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from popsim_gui import cli

    return cli.main()


if __name__ == "__main__":
    raise SystemExit(main())
