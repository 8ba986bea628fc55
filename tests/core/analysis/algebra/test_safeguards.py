"""A wrong formula is never shown, and a slow or dead child process costs only what it owed."""

import subprocess
import sys

import pytest
from msgspec.structs import replace

from popsim_gui.core import InputError, find_formulas, load_model
from popsim_gui.core.analysis.algebra import derivation, messages, process
from popsim_gui.core.cancellation import Cancellation, Cancelled
from popsim_gui.core.children import start_options


@pytest.fixture
def derive(monkeypatch):
    monkeypatch.setattr(derivation, "_remembered", {})

    def afresh(name, **options):
        derivation._remembered.clear()
        return derivation.derive(model := load_model(name), *model.resolve({}), **options)

    return afresh


@pytest.fixture
def child(monkeypatch):
    """Puts a program in the place of the worker."""
    monkeypatch.setattr(process, "_idle", [])
    yield lambda code: monkeypatch.setattr(
        process,
        "start_options",
        lambda flag, **_: start_options(flag) | {"args": [sys.executable, "-c", code]},
    )
    process.release()


@pytest.mark.parametrize(
    ("name", "kind", "wrong", "part"),
    [
        ("ricker", messages.EquilibriumFormula, {"state": ("1.001 K",)}, "equilibria"),
        ("ricker", messages.EquilibriumFormula, {"exists": "r > 1"}, "equilibria"),
        ("ricker", messages.StabilityFormula, {"stable": "r < 3"}, "stability"),
        ("ricker", messages.StabilityFormula, {"invasions": ((("N",), "r > 2"),)}, "stability"),
        ("ricker", messages.JacobianFormula, {"matrix": (("2 - r",),)}, "jacobian"),
        ("logistic", messages.SolutionFormula, {"state": ("start exp(r t)",)}, "solution"),
        ("logistic", messages.SolutionFormula, {"state": ("K (",)}, "solution"),
        ("lotka-volterra", messages.ConservedFormula, {"formula": "c H + b L"}, "conserved"),
        ("lotka-volterra", messages.IsoclineFormula, {"right": "b/a"}, "isoclines"),
        ("sir", messages.ReproductionFormula, {"formula": "beta/(2 gamma)"}, "R0"),
    ],
)
def test_a_wrong_answer_is_left_out(derive, monkeypatch, name, kind, wrong, part):
    honest = process.answers

    def answers(*arguments):
        return (replace(a, **wrong) if isinstance(a, kind) else a for a in honest(*arguments))

    monkeypatch.setattr(process, "answers", answers)
    algebra = derive(name)
    assert messages.Omission(part, "check") in algebra.omissions
    (text,) = wrong.values()
    assert repr(text) not in repr(algebra)


def test_a_part_that_runs_out_of_time_is_given_up_and_the_process_lives(derive):
    algebra = derive("food-chain", seconds=0.3)
    assert any(each.reason == "time" for each in algebra.omissions)
    assert not algebra.has_failed
    assert not algebra.is_complete
    assert derive("logistic").is_complete


def test_a_process_that_hangs_is_killed_and_its_answers_are_kept(derive, child, monkeypatch):
    answer = '{"type": "EquilibriumFormula", "number": 0, "state": ["K"], "exists": "1"}'
    child(f"import time; print({answer!r}, flush=True); time.sleep(60)")
    process.warm_up()
    (hanging,) = process._idle
    hanging.lines.put(hanging.lines.get(timeout=30))
    monkeypatch.setattr(derivation, "_START_S", 0)
    algebra = derive("logistic", seconds=0.01)
    assert [point.state for point in algebra.equilibria] == [("K",)]
    assert messages.Omission("equilibria", "time") in algebra.omissions
    assert hanging.process.poll() is not None


def test_cancelling_kills_the_process(derive, child, monkeypatch):
    child("import time; time.sleep(60)")
    process.warm_up()
    (hanging,), cancellation = process._idle, Cancellation()
    monkeypatch.setattr(hanging, "tell", lambda _: cancellation.cancel())
    with pytest.raises(Cancelled):
        derive("logistic", cancellation=cancellation)
    assert hanging.process.poll() is not None


def test_a_process_that_dies_is_reported_and_tried_again(derive, child):
    child("raise SystemExit(1)")
    found = find_formulas(load_model("logistic"))
    assert found.equilibria is None
    assert "could not be started" in found.notes[0]
    assert found.scaled["groups"] == {}
    assert not derivation._remembered


def test_the_time_limit_is_checked():
    with pytest.raises(InputError, match="time limit"):
        find_formulas(load_model("logistic"), seconds=0)


def test_sympy_is_not_loaded_here_nor_a_students_file_there(tmp_path):
    (tmp_path / "sympy.py").write_text("raise SystemExit(1)")
    code = (
        "import sys; from popsim_gui.core import find_formulas, load_model;"
        "print(find_formulas(load_model('ricker')).equilibria[1]['stable'], 'sympy' in sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "r < 2 False\n"
