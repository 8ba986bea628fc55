"""The two ways in which the core refuses what it is given."""


class InputError(ValueError):
    """A request that cannot be met. The message names the cause in plain words."""


class ModelError(InputError):
    """A mistake in a model's text. Lines and columns count from 1."""

    def __init__(
        self,
        message: str,
        line: int,
        column: int,
        length: int = 1,
        additions: tuple[str, ...] = (),
    ) -> None:
        super().__init__(message, line, column)
        self.message = message
        self.line = line
        self.column = column
        self.length = length
        self.additions = additions
        """Lines that would supply what is missing, for an editor to offer."""

    def __str__(self) -> str:
        return f"Line {self.line}, column {self.column}: {self.message}"
