"""Tell what each line defines, from what stands left of its `=`."""

import re
from dataclasses import dataclass, replace
from enum import Enum, auto

from popsim_gui.core.language.expressions import FUNCTIONS, KEYWORDS
from popsim_gui.core.language.tokens import Token, tokenize

RESERVED = frozenset({*FUNCTIONS, *KEYWORDS, "t", "pi"})


class Role(Enum):
    RATE = auto()
    NEXT = auto()
    INITIAL = auto()
    DEFINITION = auto()
    """A parameter or a helper."""


# Matched against the left side's tokens joined by spaces, with every bracket made round.
_NAME = r"(?P<name>[^\W\d]\S*)"
_OF_TIME = r"(?: \( t \))?"
_HEADS = tuple(
    (re.compile(pattern), role)
    for pattern, role in (
        (rf"d ?{_NAME}{_OF_TIME} / d ?t", Role.RATE),
        (rf"d \( {_NAME} \) / d ?t", Role.RATE),
        (rf"{_NAME} '{_OF_TIME}", Role.RATE),
        (rf"{_NAME} \( (?P<index>[tn]) \+ 1 \)", Role.NEXT),
        (rf"{_NAME} \( 0 \)", Role.INITIAL),
        (rf"{_NAME}(?: \( (?P<index>[tn]) \))?", Role.DEFINITION),
    )
)


@dataclass(frozen=True)
class Statement:
    role: Role
    name: str
    index: str | None
    """The letter for time on the left, as in N[n+1] or k(t)."""
    head: Token
    value: tuple[Token, ...]
    """The right side, closed by an `end` token."""
    bounds: tuple[tuple[Token, ...], tuple[Token, ...]] | None
    comment: str

    @property
    def names(self) -> list[Token]:
        """The names that the right side uses."""
        return [
            token
            for token in self.value
            if token.kind == "name" and token.text not in FUNCTIONS and token.text not in KEYWORDS
        ]


def read_statement(source: str, line: int) -> Statement | None:
    """The statement on a line, or None where it is blank or a comment."""
    tokens = tokenize(source, line)
    if len(tokens) == 1:
        return None
    texts = [token.text for token in tokens]
    if "=" not in texts:
        raise tokens[0].error(
            "This line has no `=`. Write an equation such as dN/dt = r N, or start a note with #."
        )
    equals = texts.index("=")
    head = replace(tokens[0], length=max(1, len(source[: tokens[equals].column - 1].strip())))
    role, name, index = _read_head(" ".join(texts[:equals]), head)
    if name in RESERVED:
        what = {"t": "time", "pi": "the number π"}.get(name, "part of the model language")
        raise head.error(f"`{name}` is {what} and cannot be defined. Choose another name.")
    value, bounds = tokens[equals + 1 :], None
    if value[0].kind == "end":
        raise value[0].error("Nothing follows `=`. Write a number or an expression.")
    if "in" in texts[equals:]:
        keyword = texts.index("in", equals)
        value, bounds = tokens[equals + 1 : keyword + 1], _read_bounds(tokens[keyword:])
    return Statement(
        role, name, index, head, _closed(value), bounds, source.partition("#")[2].strip()
    )


def _read_head(written: str, head: Token) -> tuple[Role, str, str | None]:
    written = written.replace("[", "(").replace("]", ")")
    for pattern, role in _HEADS:
        if match := pattern.fullmatch(written):
            return role, match["name"], match.groupdict().get("index")
    if match := re.fullmatch(rf"{_NAME} \( (?:- )?[0-9.]+ \)", written):
        raise head.error(
            f"Write an initial value as {match['name']}(0) = ...; it applies at whatever "
            "time the run starts, and to all earlier times."
        )
    if "' '" in written or written.startswith(("d ^ 2", "d2")):
        raise head.error("Write a second derivative as two equations: x' = v and v' = ...")
    raise head.error(
        "The left of `=` should be a rate (dN/dt or N'), a next value (N[t+1]), "
        "an initial value (N(0)) or a single name."
    )


def _read_bounds(tokens: list[Token]) -> tuple[tuple[Token, ...], tuple[Token, ...]]:
    texts = [token.text for token in tokens]
    if texts[1] != "[" or texts[-2] != "]" or texts.count(",") != 1:
        raise tokens[0].error("Write a slider range as `in [low, high]`, with decimal points.")
    comma = texts.index(",")
    return _closed(tokens[2 : comma + 1]), _closed(tokens[comma + 1 : -1])


def _closed(tokens: list[Token]) -> tuple[Token, ...]:
    """The tokens, with the last, which only marks where they stop, turned into `end`."""
    return (*tokens[:-1], replace(tokens[-1], kind="end", text=""))
