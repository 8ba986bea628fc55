"""What was assumed in order to run equations as whole individuals."""

import html
from collections.abc import Iterator
from typing import TYPE_CHECKING

from popsim_gui.core.errors import InputError
from popsim_gui.core.sentences.rendering import sentence
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Setup
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.ui.jobs.background_result import BackgroundResult
from popsim_gui.ui.widgets.basic import column, container, fix_width, hide_when_projecting, row
from popsim_gui.ui.widgets.pages import Page
from popsim_gui.ui.widgets.population_size import PopulationSize
from popsim_gui.ui.widgets.rich_text import TextPanel, muted, paragraph

if TYPE_CHECKING:
    from popsim_gui.core.engine.stochastic.individuals.assumptions import Assumption

_SPLIT = (
    "An equation gives only births minus deaths. The more there are of both, the "
    "more chance matters, so check this table. To split it another way, write the processes "
    "yourself, as in N -> 0 at d N."
)
_DRAWN = (
    "Each step, survivors and frequencies are drawn binomially and offspring from a Poisson "
    "distribution, with the equations as their means. To choose otherwise, write binomial and "
    "poisson yourself."
)
_ALL_WRITTEN = "Nothing was assumed: the processes are those that are written in the equations."


def assumption_cells(setup: Setup, rows: tuple["Assumption", ...]) -> Iterator[list[str]]:
    """As markup, with a row of headings."""
    yield [
        "what happens",
        "chance or mean" if setup.model.is_discrete else "at the rate",
        "read as",
    ]
    for each in rows:
        yield [html.escape(text) for text in (each.change, each.rate, sentence(each.meaning))]


def assumed(setup: Setup) -> tuple["Assumption", ...]:
    """Nothing where the values cannot be run, which the run itself reports."""
    from popsim_gui.core.engine.stochastic.individuals.assumptions import assumptions

    try:
        parameters = setup.model.resolve(setup.values(setup.active))[0]
        return assumptions(setup.model, parameters, setup.chance.size)
    except InputError:
        return ()


class ProcessesPage(Page[ModelResults]):
    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.text, self.about = TextPanel("Processes"), TextPanel("About the processes")
        self.size_row = PopulationSize(document)
        self.size_row.field.setPlaceholderText("1")
        beside = container(column(self.size_row, self.about, spacing=4, stretch=[0, 1]))
        fix_width(beside, 340)
        self.setLayout(row(self.text, beside, spacing=14, stretch=[1]))
        hide_when_projecting(beside)
        self.rows = BackgroundResult[tuple["Assumption", ...]](self, eager=True)
        self.rows.changed.connect(self.refresh)

    def follow(self, results: ModelResults) -> None:
        setup = results.setup
        self.size_row.field.show_value(setup.chance.size)
        self.rows.want((setup.model, setup.parameters, setup.chance.size), lambda _: assumed(setup))
        if not self.rows.current:
            return
        heading, *rows = assumption_cells(setup, self.rows.result or ())
        lines = (
            "".join(f"<td>{cell}</td>" for cell in each) for each in (map(muted, heading), *rows)
        )
        table = f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"
        self.text.show_markup(table if rows else paragraph(self.rows.problem or _ALL_WRITTEN))
        self.about.show_markup(muted(html.escape(_DRAWN if setup.model.is_discrete else _SPLIT)))
