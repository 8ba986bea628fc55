"""The order of set-up, and the hand-over to `popsim`, pytest or the build."""

import os
import subprocess
import sys
from pathlib import Path

import system_packages
from project_venv import ProjectVenv
from setup_messages import SetupError, say

ROOT = Path(__file__).resolve().parent.parent
FAILED, INTERRUPTED = 1, 130


def main(arguments: list[str]) -> int:
    testing = arguments[:1] == ["test"]
    building = arguments[:1] == ["build"]
    venv = ProjectVenv(ROOT)
    try:
        if testing:
            system_packages.provide_for_tests()
        elif building:
            system_packages.provide_for_build()
        elif opens_window(arguments):
            system_packages.provide_for_window()
        venv.prepare(testing or building)
        if building:
            script = ROOT / "packaging" / "build_installers.py"
            return _hand_over([str(venv.python), str(script), *arguments[1:]])
        if testing:
            os.chdir(ROOT)
            return _hand_over([str(venv.python), "-m", "pytest", *arguments[1:]])
        # -P keeps a numpy.py or another checkout in the working directory from being imported.
        return _hand_over([str(venv.python), "-P", "-m", "popsim_gui", *arguments])
    except SetupError as error:
        say(f"\n{error}")
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED


def opens_window(arguments: list[str]) -> bool:
    """The other commands import no Qt, and must work on a server that has none of its libraries."""
    if {"-h", "--help", "--version"} & set(arguments):
        return False
    if not arguments:
        return True
    first = arguments[0]
    return first == "self-test" or first.startswith("-") or os.path.isfile(first)


def _hand_over(command: list[str]) -> int:
    if sys.platform == "win32":
        # There, exec returns to the prompt at once and loses the exit status.
        return subprocess.call(command)
    else:
        os.execv(command[0], command)
