import pytest

from popsim_gui.core import Outcome, parse_model, simulate


@pytest.fixture
def run():
    """Simulate a model whose lines are joined by semicolons."""
    return lambda text, until, **options: simulate(
        parse_model(text.replace(";", "\n")), until, **options
    )


@pytest.fixture
def finish(run):
    """The same, for a run that must reach its end."""

    def finished(text, until, **options):
        result = run(text, until, **options)
        assert (result.outcome, result.message) == (Outcome.DONE, "")
        return result

    return finished
