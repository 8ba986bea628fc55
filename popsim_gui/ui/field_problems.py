"""One line for the problems of several number fields."""

from functools import partial

from popsim_gui.ui.widgets import NumberField, ProblemLabel


class FieldProblems(ProblemLabel):
    """A field that is still red keeps its reason when a neighbour is given a good value."""

    def __init__(self, *fields: NumberField) -> None:
        super().__init__()
        self._problems = [""] * len(fields)
        for index, field in enumerate(fields):
            field.problem.connect(partial(self._hear, index))

    def _hear(self, index: int, problem: str) -> None:
        self._problems[index] = problem
        self.say(problem or next(filter(None, self._problems), ""))
