"""How PopSim starts a second copy of itself."""

import os
import subprocess
import sys
from typing import Any


def start_options(flag: str, **environment: str) -> dict[str, Any]:
    """For `Popen` or `run`. `__main__` says which work each flag asks for."""
    command = [sys.executable]
    if not getattr(sys, "frozen", False):
        # -P keeps the working folder, and any random.py that a student has there, off the path.
        command += ["-P", "-m", "popsim_gui"]
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    return {
        "args": [*command, flag],
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,
        "env": os.environ | environment,
        "creationflags": getattr(subprocess, "CREATE_NO_WINDOW", 0),
    }
