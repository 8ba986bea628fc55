"""Write values back into a model's text."""

from collections.abc import Mapping

from popsim_gui.core.errors import ModelError
from popsim_gui.core.language.statements import Role, read_statement
from popsim_gui.core.language.tokens import split_lines


def number_text(value: float) -> str:
    """The shortest text that reads back as exactly `value`."""
    return repr(float(value)).removesuffix(".0")


def with_values(text: str, values: Mapping[str, float]) -> str:
    """`text` with these parameters and initial values set, and all else as it was written.

    It works line by line, so a mistake elsewhere in the text does not stop it.
    """
    lines = split_lines(text)
    for index, line in enumerate(lines):
        try:
            statement = read_statement(line, index + 1)
        except ModelError:
            continue
        if statement is None or statement.name not in values or len(statement.value) < 2:
            continue
        if statement.role in (Role.INITIAL, Role.DEFINITION):
            first, last = statement.value[0], statement.value[-2]
            before, after = line[: first.column - 1], line[last.column - 1 + last.length :]
            lines[index] = before + number_text(values[statement.name]) + after
    return "\n".join(lines)
