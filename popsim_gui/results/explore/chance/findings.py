"""What many runs by chance show, by rules that know no model."""

import math
from collections.abc import Iterator

import numpy as np

from popsim_gui.core.analysis.matrices import is_linear_map
from popsim_gui.core.analysis.risk.curves import RiskCurve
from popsim_gui.core.notes import Note
from popsim_gui.core.numbers import readable
from popsim_gui.core.sentences.rendering import sentences
from popsim_gui.document.setup import Setup
from popsim_gui.results.explore.chance.ensemble import ChanceRuns, Watched
from popsim_gui.results.explore.chance.subjects import infection
from popsim_gui.results.explore.runs import Trajectory
from popsim_gui.results.wording import duration, per_time, percentage, species

_MOST_EXTINCTIONS = 3
# An outbreak takes off if, without chance, it grows so many times over. A run has died out early
# if it ends without having come a third of the way to that peak.
_TAKES_OFF, _EARLY = 2.0, 1 / 3
# No one reads more figures of a growth rate than this error leaves.
_FINEST_ERROR = 1.1e-4
_SKEWED, _ALIKE = 2.0, 0.9
# A narrower band, as a part of the median, would not show in three figures.
_TOGETHER = 0.005
_REMARKS = ("chance.leaps", "chance.rounded")
"""The notes that say how the runs were made, and not that anything went wrong."""


def _share(count: int, runs: int) -> Note:
    if runs == 1:
        return Note("risk.this-run" if count else "risk.not-this-run")
    if 0 < count < runs:
        return Note("risk.share", count=count, runs=runs)
    return Note("risk.every-run" if count else "risk.no-run", runs=runs)


def _subject(setup: Setup, watched: Watched, *, is_share: bool = False) -> Note | str:
    """Always in the singular, which a meaning such as "foxes" may not be."""
    states = setup.model.states
    names = tuple(states[index] for index in watched)
    if names == infection(setup):
        return Note("risk.infection")
    if names == states and not (is_share or setup.signed):
        is_one = len(states) == 1 or is_linear_map(setup.model)
        return Note("risk.population" if is_one else "risk.everything")
    if len(names) == 1 and (meaning := species(setup, watched[0])) != names[0]:
        return Note("risk.named", symbol=names[0], meaning=meaning)
    return " + ".join(names)


def early_extinctions(setup: Setup, chance: ChanceRuns, plain: Trajectory) -> int | None:
    """Among the runs that were kept. None unless an infection takes off in the `plain` run."""
    infected = [setup.model.states.index(name) for name in infection(setup)]
    cases = plain.y[:, infected].sum(axis=1)
    if not (cases[0] > 0 and cases.max() >= _TAKES_OFF * cases[0]):
        return None
    runs, level = (
        chance.sums(tuple(infected)),
        cases[0] + _EARLY * (cases.max() - cases[0]),
    )
    return int(np.sum((runs[:, -1] == 0) & (runs.max(axis=1) < level)))


def fixations(chance: ChanceRuns, state: int) -> int | None:
    """How many of the kept runs end at 1. None unless the state behaves as a share."""
    values = chance.kept[:, :, state]
    if not (0 < values[0, 0] < 1 and values.min() >= 0 and values.max() <= 1):
        return None
    return int(np.sum(values[:, -1] == 1))


def chance_notes(setup: Setup, chance: ChanceRuns, plain: Trajectory) -> Iterator[Note]:
    inputs, span = chance.inputs, duration(setup, chance.t[-1] - chance.t[0], 6)
    if growth := chance.growth:
        rate, clear = math.exp(growth.log_rate), abs(growth.log_rate) > 2 * growth.error
        error = max(growth.error, _FINEST_ERROR)
        yield Note(
            ("risk.grows" if rate > 1 else "risk.shrinks") if clear else "risk.level",
            percent=abs(100 * (rate - 1)),
            per_time=per_time(setup),
            rate=readable(rate, _figures(error)),
            error=rate * error,
            plain=growth.without_chance,
        )
    if early := early_extinctions(setup, chance, plain):
        yield Note("risk.early", share=_share(early, len(chance.kept)))
    if inputs.threshold:
        yield _fall(setup, chance, span)
    struck = [watched for watched, curve in chance.extinctions.items() if curve.chance[-1]]
    for watched in struck[:_MOST_EXTINCTIONS]:
        yield _extinction(setup, chance, watched, span)
    could_die = setup.in_individuals and chance.summary_of(inputs.watched, 0)[1] > 0
    if could_die and not (struck or inputs.threshold) and chance.runs > 1:
        high, subject = percentage(chance.risk.high[-1]), _subject(setup, inputs.watched)
        yield Note("risk.survives", runs=chance.runs, subject=subject, span=span, high=high)
    if chance.runs > 1:
        yield from _spread(setup, chance)


def _figures(relative_error: float) -> int:
    """Enough to reach the error's first."""
    return int(np.clip(1 - math.floor(math.log10(relative_error)), 3, 7))


def _fall(setup: Setup, chance: ChanceRuns, span: str) -> Note:
    count = round(chance.runs * chance.risk.chance[-1])
    return Note(
        "risk.falls" if count or chance.runs == 1 else "risk.never-falls",
        share=_share(count, chance.runs),
        runs=chance.runs,
        subject=_subject(setup, chance.inputs.watched),
        threshold=chance.inputs.threshold,
        span=span,
        high=percentage(chance.risk.high[-1]),
    )


def _extinction(setup: Setup, chance: ChanceRuns, watched: Watched, span: str) -> Note:
    curve, sums = chance.extinctions[watched], chance.sums(watched)
    if len(watched) == 1 and (fixed := fixations(chance, watched[0])):
        lost = _share(int(np.sum(sums[:, -1] == 0)), len(sums))
        subject = _subject(setup, watched, is_share=True)
        return Note("risk.lost", share=lost, subject=subject, span=span, fixed=fixed)
    passages = [(each.threshold.states, each.threshold.level) for each in chance.ensemble.passages]
    gone_at = chance.ensemble.sample_passages[:, passages.index((watched, 0)), None]
    code, half = "risk.dies-out", _half_time(curve)
    if ((chance.t > gone_at) & (sums > 0)).any():
        code = "risk.comes-back"
    elif half is not None and chance.runs > 1:
        code = "risk.dies-out-mostly"
    return Note(
        code,
        share=_share(round(chance.runs * curve.chance[-1]), chance.runs),
        subject=_subject(setup, watched),
        span=span,
        half=duration(setup, (half or setup.start) - setup.start, 2),
    )


def _half_time(curve: RiskCurve) -> float | None:
    return float(curve.t[np.argmax(curve.chance >= 0.5)]) if curve.chance[-1] >= 0.5 else None


def _spread(setup: Setup, chance: ChanceRuns) -> Iterator[Note]:
    """Of the state at risk or, where most runs end with none of that, of the most varied one."""
    watched, widths = chance.inputs.watched, chance.ensemble.high[-1] - chance.ensemble.low[-1]
    if not widths.any():
        return
    if not chance.summary_of(watched, -1)[1]:
        # In an epidemic S and R vary alike, and the later is the outbreak's size.
        watched = (int(np.flatnonzero(widths >= _ALIKE * widths.max())[-1]),)
    low, median, high, mean = chance.summary_of(watched, -1)
    subject = _subject(setup, watched, is_share=fixations(chance, watched[0]) is not None)
    code = "risk.agree" if widths.max() < _TOGETHER * abs(median) else "risk.spread"
    yield Note(code, time=float(chance.t[-1]), subject=subject, median=median, low=low, high=high)
    if mean > _SKEWED * median > 0:
        yield Note("risk.skewed", mean=mean)


def risk_notes(setup: Setup, chance: ChanceRuns, at: int) -> Iterator[Note]:
    """For the Risk page, at the time with that index."""
    inputs, curve = chance.inputs, chance.risk
    count = round(chance.runs * curve.chance[at])
    yield Note(
        "risk.by-time",
        time=float(curve.t[at]),
        subject=_subject(
            setup, inputs.watched, is_share=fixations(chance, inputs.watched[0]) is not None
        ),
        threshold=inputs.threshold,
        share=_share(count, chance.runs),
        chance=percentage(curve.chance[at]),
        low=percentage(curve.low[at]),
        high=percentage(curve.high[at]),
    )
    _, median, _, mean = chance.summary_of(inputs.watched, at)
    if math.isfinite(mean):
        yield Note("risk.at-time", median=median, mean=mean)
    if curve.chance[0]:
        yield Note("risk.began-below")
    elif not inputs.threshold and chance.summary_of(inputs.watched, 0)[1] <= 0:
        yield Note("risk.began-absent")
    elif not (inputs.threshold or curve.chance[-1] or setup.in_individuals):
        yield Note("risk.never-zero")
    elif 0 < count < chance.runs:
        yield Note("risk.more-runs")


def run_warnings(chance: ChanceRuns) -> tuple[str, ...]:
    """What went wrong in some of the runs."""
    cause = chance.ensemble.ending.note
    stopped = Note("risk.stopped", cause=cause) if cause and chance.runs > 1 else cause
    warnings = (note for note in chance.ensemble.notes if note.code not in _REMARKS)
    return sentences((stopped, *warnings))


def _remarks(chance: ChanceRuns) -> list[Note]:
    return [note for note in chance.ensemble.notes if note.code in _REMARKS]


def chance_cautions(setup: Setup, chance: ChanceRuns) -> Iterator[str]:
    """How the runs were made, for a figure that stands alone."""
    code = "risk.runs-of-individuals" if setup.in_individuals else "risk.runs"
    notes = [Note(code, runs=chance.runs, seed=setup.chance.seed)]
    if setup.in_individuals and setup.chance.size:
        notes.append(Note("risk.size", size=setup.chance.size))
    yield " ".join(sentences((*notes, *_remarks(chance))))
    yield from run_warnings(chance)


def chance_hint(setup: Setup, chance: ChanceRuns) -> str:
    if remarks := _remarks(chance):
        return " ".join(sentences(remarks))
    if len(setup.starts) > 1:
        return f"The runs by chance are from start {setup.active + 1}. Click another to use that."
    return (
        "Each thin line is one run by chance. A slider keeps the same luck, and Draw again changes "
        "it. The Risk page has the chance of extinction."
    )
