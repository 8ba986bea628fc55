"""The `popsim` command. Only the window and the self-test import Qt."""

import io
import os
import sys
from collections.abc import Sequence

from popsim_gui.cli.analysis import run_bifurcate, run_equilibria
from popsim_gui.cli.arguments import BAD_INPUT, DONE, INTERRUPTED, Parser
from popsim_gui.cli.data import run_data
from popsim_gui.cli.fitting import run_fit
from popsim_gui.cli.simulation import run_models, run_simulate
from popsim_gui.cli.window import check_window, open_window
from popsim_gui.core import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        if words and words[0] in _COMMANDS:
            command, summary = _COMMANDS[words[0]]
            code = command(Parser(f"popsim {words[0]}", summary), words[1:])
            # Meet a closed pipe here, and not as Python exits.
            print(end="", flush=True)
            return code
        return open_window(words, {name: summary for name, (_, summary) in _COMMANDS.items()})
    except InputError as error:
        print(f"popsim: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python from flushing into the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except KeyboardInterrupt:
        return INTERRUPTED


_COMMANDS = {
    "models": (run_models, "List the built-in models."),
    "simulate": (run_simulate, "Run a model and print it as CSV."),
    "equilibria": (run_equilibria, "Find the equilibria and their stability."),
    "bifurcate": (run_bifurcate, "Follow the equilibria over a range and locate bifurcations."),
    "data": (run_data, "Read a table and print it as clean CSV."),
    "fit": (run_fit, "Fit a model to a file of data, with 95% intervals."),
    "self-test": (check_window, "Drive the real window and check what it shows."),
}
