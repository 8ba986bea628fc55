"""How set-up speaks: on stderr, because stdout may be a CSV file that `popsim` is to write."""

import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

_STDERR = 2


class SetupError(Exception):
    """Set-up cannot go on. The message says why, and what to do."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def run_aloud(
    command: Sequence[str], *, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> bool:
    """Run an installer with its progress in view, and tell whether it succeeded."""
    return subprocess.call(command, cwd=cwd, env=env, stdout=_STDERR) == 0
