"""The `popsim` command. Only the window and the self-test import Qt."""

import argparse
import functools
import io
import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from popsim_gui import __version__
from popsim_gui.core import (
    InputError,
    Model,
    Outcome,
    bifurcate,
    find_equilibria,
    list_models,
    load_model,
    parse_model,
    simulate,
)
from popsim_gui.core.bifurcation.results import VERDICTS
from popsim_gui.core.bifurcation.sentences import sentence
from popsim_gui.core.engine.sensitivity import ROUGHER, sensitivity_warning
from popsim_gui.core.engine.solving import DEFAULT_RTOL
from popsim_gui.core.language.files import read_model_text
from popsim_gui.ui import system_libraries

DONE, FAILED, BAD_INPUT, STOPPED_EARLY, INTERRUPTED = 0, 1, 2, 3, 130


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str, epilog: str | None = None) -> None:
        super().__init__(
            prog,
            description=description,
            epilog=epilog,
            allow_abbrev=False,  # an abbreviation would stop working when a flag is added
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        # So that `--until -1e3` is a number and not a flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        if words and words[0] in _COMMANDS:
            command, summary = _COMMANDS[words[0]]
            code = command(_Parser(f"popsim {words[0]}", summary), words[1:])
            # Meet a closed pipe here, and not as Python exits.
            print(end="", flush=True)
            return code
        return _window(words)
    except InputError as error:
        print(f"popsim: {error}", file=sys.stderr)
        return BAD_INPUT
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Keep Python from flushing into the pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE
    except KeyboardInterrupt:
        return INTERRUPTED


def _window(words: list[str]) -> int:
    listing = "\n".join(f"  {name:<12}{summary}" for name, (_, summary) in _COMMANDS.items())
    parser = _Parser(
        "popsim",
        "Explore population dynamics. With no command, opens the window.",
        f"commands (each has its own --help):\n{listing}",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="a model text to open")
    parser.add_argument("--version", action="version", version=f"PopSim {__version__}")
    _add_set(parser)
    if words and not words[0].startswith("-") and not os.path.exists(words[0]):
        raise InputError(f"{words[0]} is neither a file nor a command ({', '.join(_COMMANDS)}).")
    options = parser.parse_args(words)

    _require_desktop()
    from popsim_gui.ui.application import run_window

    return run_window(options.file and Path(options.file), _values(options.set))


def _require_desktop() -> None:
    """Say what Qt lacks before it aborts with a message that blames something else."""
    if lacking := system_libraries.advice():
        raise InputError(lacking)
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        raise InputError("There is no screen to open a window on. Use a desktop, or xvfb-run.")


def _models(parser: _Parser, words: list[str]) -> int:
    parser.parse_args(words)
    titles = list_models()
    width = max(map(len, titles))
    for model_id, title in titles.items():
        print(f"{model_id:<{width}}  {title}")
    return DONE


def _simulate(parser: _Parser, words: list[str]) -> int:
    _add_model(parser)
    parser.add_argument(
        "--until", type=float, required=True, metavar="T", help="end time; below T0 runs backward"
    )
    parser.add_argument("--start", type=float, default=0.0, metavar="T0", help="default 0")
    parser.add_argument(
        "--points",
        type=int,
        metavar="N",
        help="rows, both ends included: 101, or one an Euler step; a map prints every step",
    )
    parser.add_argument("--method", choices=("adaptive", "euler"), default="adaptive")
    parser.add_argument("--step", type=float, metavar="H", help="the step for Euler's method")
    _add_set(parser)
    options = parser.parse_args(words)
    model = _model(options.model)
    run = functools.partial(
        simulate,
        model,
        options.until,
        start=options.start,
        points=options.points,
        values=_values(options.set),
        method=options.method,
        step=options.step,
    )
    result = run()
    doubts = []
    if model.kind != "map" and options.method == "adaptive" and result.outcome is Outcome.DONE:
        doubts.append(sensitivity_warning(result.t, result.y, run(rtol=ROUGHER * DEFAULT_RTOL).y))
    print(",".join(("t", *result.states)))
    for time, row in zip(result.t, result.y, strict=True):
        print(",".join(map(repr, (float(time), *row.tolist()))))
    for message in (*result.warnings, *doubts, result.message):
        if message:
            print(f"popsim: {message}", file=sys.stderr)
    return DONE if result.outcome is Outcome.DONE else STOPPED_EARLY


def _equilibria(parser: _Parser, words: list[str]) -> int:
    _add_model(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, not a line for each")
    _add_set(parser)
    options = parser.parse_args(words)
    found = find_equilibria(_model(options.model), values=_values(options.set))
    if options.json:
        records = [
            {
                "state": point.state,
                "stable": point.stable,
                "kind": point.kind,
                "eigenvalues": [[value.real, value.imag] for value in point.eigenvalues.tolist()],
            }
            for point in found.points
        ]
        print(json.dumps(records, allow_nan=False))
    else:
        for point in found.points:
            state = ", ".join(f"{name} = {value!r}" for name, value in point.state.items())
            print(f"{state}: {point.kind}")
    for note in found.notes:
        print(f"popsim: {note}", file=sys.stderr)
    return DONE


def _bifurcate(parser: _Parser, words: list[str]) -> int:
    _add_model(parser)
    parser.add_argument(
        "--vary", required=True, metavar="NAME=LO:HI", help="the parameter and its range"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, with the branches")
    _add_set(parser)
    options = parser.parse_args(words)
    name, _, span = options.vary.partition("=")
    try:
        low, high = map(float, span.replace("−", "-").split(":"))
    except ValueError:
        raise InputError(f"--vary needs NAME=LO:HI, such as r=0:4, not {options.vary}.") from None
    model = _model(options.model)
    diagram = bifurcate(model, name.strip(), low, high, values=_values(options.set))
    if options.json:
        points = [
            {"kind": p.kind, "parameter": p.parameter, "state": p.state, "period": p.period}
            for p in diagram.points
        ]
        branches = [
            {
                "parameter": branch.parameter.tolist(),
                "state": dict(zip(model.states, branch.y.T.tolist(), strict=True)),
                "stable": [VERDICTS[verdict] for verdict in branch.stability.tolist()],
            }
            for branch in diagram.branches
        ]
        print(json.dumps({"points": points, "branches": branches}, allow_nan=False))
    else:
        for point in diagram.points:
            words_for_it = sentence(point, diagram.name)
            print(f"{point.kind} at {diagram.name} = {point.parameter!r}: {words_for_it}")
        if not diagram.points:
            print("No bifurcation was found in this range.")
    for note in diagram.notes:
        print(f"popsim: {note}", file=sys.stderr)
    return DONE


def _self_test(parser: _Parser, words: list[str]) -> int:
    parser.add_argument("--shots", type=Path, metavar="DIR", help="save screenshots here")
    options = parser.parse_args(words)

    _require_desktop()
    from popsim_gui.ui.self_test import run_self_test

    return DONE if run_self_test(options.shots) else FAILED


_COMMANDS = {
    "models": (_models, "List the built-in models."),
    "simulate": (_simulate, "Run a model and print it as CSV."),
    "equilibria": (_equilibria, "Find the equilibria and their stability."),
    "bifurcate": (_bifurcate, "Follow the equilibria over a range and locate bifurcations."),
    "self-test": (_self_test, "Drive the real window and check what it shows."),
}


def _add_model(parser: _Parser) -> None:
    parser.add_argument("model", metavar="MODEL", help="a built-in id, or the path of a model text")


def _add_set(parser: _Parser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="set a parameter, or a state's initial value; repeatable",
    )


def _values(settings: list[str]) -> dict[str, float]:
    values = {}
    for setting in settings:
        name, _, number = setting.partition("=")
        try:
            values[name.strip()] = float(number.replace("−", "-"))
        except ValueError:
            raise InputError(f"--set needs NAME=NUMBER, such as r=0.5, not {setting}.") from None
    return values


def _model(name: str) -> Model:
    """An id means the same model in every folder; write ./logistic for a file of that name."""
    looks_like_path = os.path.exists(name) or any(mark in name for mark in "./\\")
    if name in list_models() or not looks_like_path:
        return load_model(name)
    return parse_model(read_model_text(Path(name)))
