"""The parts of a build, and the places that they share."""

import subprocess
from collections.abc import Mapping
from pathlib import Path

from setup_messages import SetupError

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
BUILD, DIST = ROOT / "build", ROOT / "dist"
KERNELS = BUILD / "kernels"
LICENCES = BUILD / "THIRD-PARTY-LICENCES.txt"
FOLDER = DIST / "PopSim"
ICON = ROOT / "resources" / "icons" / "popsim.png"

Entry = tuple[str, str, str]
"""PyInstaller's record of a file: its place in the bundle, its source and its kind."""


def run(*command: str | Path, env: Mapping[str, str] | None = None) -> str:
    """What it prints. Its errors go to stderr as they come."""
    done = subprocess.run(command, env=env, stdout=subprocess.PIPE, text=True, errors="replace")
    if done.returncode:
        raise SetupError(f"{done.stdout}{Path(command[0]).name} failed; its reason is above.")
    return done.stdout
