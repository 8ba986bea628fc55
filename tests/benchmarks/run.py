"""Measure PopSim beside its peers: `python tests/benchmarks/run.py [part ...]`.

Each part runs in a process of its own, so that memory figures are the part's alone.
"""

import importlib
import os
import statistics
import subprocess
import sys
import timeit

PARTS = (
    "engine",
    "flows",
    "events",
    "algebra",
    "continuation",
    "sweeps",
    "tables",
    "fitting",
    "window",
    "pauses",
    "space",
    "landscape",
    "chance",
    "risk",
    "endurance",
    "first_launch",
    "bundle",
)


def pace():
    """A shared machine's speed varies, and this says by how much."""
    rounds = timeit.repeat("sum(i * i for i in range(20_000))", number=1, repeat=101)
    return f"{statistics.median(rounds) * 1e3:.2f}"


def main(names):
    if len(names) == 1:
        before = pace()
        for what, figure, target, met in importlib.import_module(f"bench_{names[0]}").measure():
            verdict = "" if met is None else "met" if met else "MISSED"
            print(f"{what:<76}{figure:>14}  {target:<14}{verdict}", flush=True)
        print(f"(A fixed loop took {before} ms before this part, and {pace()} ms after.)")
        return
    for name in names:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the app does
    main(sys.argv[1:] or PARTS)
