"""Let many inquiries, each a series of runs that depend on one another, be solved side by side."""

from collections.abc import Generator, Iterable
from typing import TypeVar

from popsim_gui.core.engine.adaptive.lanes import LANES, Storage
from popsim_gui.core.engine.problem import Problem
from popsim_gui.core.engine.solving import Solution, solve_together

T = TypeVar("T")
Inquiry = Generator[Problem, Solution, T]
"""It yields each problem in place of calling `solve`, and is sent the solution."""

# Among so many there are mostly enough of about one length. Each may be holding a run, and
# together they may hold so many numbers: 64 MB.
_MOST_OPEN, _MOST_HELD = 4 * LANES, 8e6


def answers(inquiries: Iterable[Inquiry[T]], numbers_each: float = 0.0) -> list[T]:
    """In order, and the same as each would give alone. `numbers_each` is the size of a long run."""
    room = max(1, min(_MOST_OPEN, int(_MOST_HELD / (numbers_each + 1))))
    found: dict[int, T] = {}
    storage: Storage = {}
    waiting: dict[int, tuple[Problem, Inquiry[T]]] = {}

    def go_on(number: int, inquiry: Inquiry[T], solution: Solution | None) -> None:
        try:
            waiting[number] = inquiry.send(solution) if solution else next(inquiry), inquiry
        except StopIteration as end:
            found[number] = end.value

    def solve_some() -> None:
        chosen = _most_alike(
            {k: problem.until - problem.start for k, (problem, _) in waiting.items()}
        )
        problems, asking = zip(*map(waiting.pop, chosen), strict=True)
        for each in zip(chosen, asking, solve_together(problems, storage), strict=True):
            go_on(*each)

    for number, inquiry in enumerate(inquiries):
        go_on(number, inquiry, None)
        while len(waiting) >= room:
            solve_some()
    while waiting:
        solve_some()
    return [found[number] for number in range(len(found))]


def _most_alike(spans: dict[int, float]) -> list[int]:
    """Runs side by side take as long as the longest, and the span is a guide to that."""
    order = sorted(spans, key=spans.__getitem__)
    groups = (order[first : first + LANES] for first in range(max(1, len(order) - LANES + 1)))
    return min(groups, key=lambda group: spans[group[-1]] / (spans[group[0]] or 1.0))
