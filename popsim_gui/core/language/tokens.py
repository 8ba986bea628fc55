"""Split one line into tokens, reading pasted mathematical signs as their plain forms."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from popsim_gui.core.errors import ModelError

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
_SUPERSCRIPT = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LINE_BREAK = re.compile("\r\n|[\n\r\v\x85\u2028\u2029]")
_INVISIBLE = "\ufeff\u200b\u2060"
_NAME_DIGITS = "0123456789₀₁₂₃₄₅₆₇₈₉"
_SIGNS = {
    "**": "^",
    "ˆ": "^",
    "<=": "<=",
    ">=": ">=",
    "≤": "<=",
    "≥": ">=",
    "÷": "/",
    "∕": "/",
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys("×·⋅∙∗", "*"),
    **dict.fromkeys("′’‘´ʹʼ", "'"),
    **{sign: sign for sign in "+-*/^()[],=<>'"},
}
_REMEDIES = {
    "%": "Write a percentage as a fraction (0.05), or use mod(a, b) for a remainder.",
    "&": "Join two tests with `and`.",
    "|": "Write abs(x) for an absolute value, or join two tests with `or`.",
    "√": "Write sqrt(x).",
    ";": "Put each equation on a line of its own.",
    "{": "Use round brackets.",
    "}": "Use round brackets.",
    "!": "Compare with <, <=, > or >=.",
    "∂": "Write a rate as dN/dt.",
    ".": "A decimal point belongs inside a number; write * to multiply.",
}


@dataclass(frozen=True)
class Token:
    kind: Literal["number", "name", "sign", "end"]
    text: str
    line: int
    column: int
    length: int

    def error(self, message: str, additions: tuple[str, ...] = ()) -> ModelError:
        return ModelError(message, self.line, self.column, self.length, additions)


def split_lines(text: str) -> list[str]:
    return _LINE_BREAK.split(text)


def tokenize(source: str, line: int) -> list[Token]:
    """The tokens of `source` up to any comment, closed by an `end` token."""
    source = source.partition("#")[0].rstrip()
    tokens: list[Token] = []
    position = 0
    while position < len(source):
        if source[position].isspace() or source[position] in _INVISIBLE:
            position += 1
            continue
        found = _read(source, position, line)
        tokens += found
        position += found[0].length
    return [*tokens, Token("end", "", line, len(source) + 1, 1)]


def _read(source: str, position: int, line: int) -> list[Token]:
    character, column = source[position], position + 1
    if match := _NUMBER.match(source, position):
        token = Token("number", match[0].replace("−", "-"), line, column, len(match[0]))
        if math.isinf(float(token.text)):
            raise token.error("This number is too large. Numbers go up to about 1e308.")
        return [token]
    if match := _SUPERSCRIPT.match(source, position):
        if source[match.end() :].lstrip().startswith(("^", "**")):
            raise ModelError(
                "A power of a power needs brackets, as in (N²)^3.", line, column, len(match[0])
            )
        exponent = unicodedata.normalize("NFKC", match[0]).replace("−", "-")
        parts = ["^", *re.findall("[-+]|[0-9]+", exponent)]
        return [
            Token("number" if part.isdigit() else "sign", part, line, column, len(match[0]))
            for part in parts
        ]
    if _starts_name(character):
        end = position + 1
        while end < len(source) and _continues_name(source[end]):
            end += 1
        return [Token("name", normal_name(source[position:end]), line, column, end - position)]
    for written in (source[position : position + 2], character):
        if written in _SIGNS:
            return [Token("sign", _SIGNS[written], line, column, len(written))]
    shown = f"`{character}`" if character.isprintable() else f"Character U+{ord(character):04X}"
    remedy = _REMEDIES.get(character, "Remove it, or start a comment with #.")
    if _is_raised(character):
        remedy = "Write a power with ^, as in e^(r t)."
    raise ModelError(f"{shown} has no meaning in a model. {remedy}", line, column)


def normal_name(name: str) -> str:
    """One spelling for look-alikes: N₁ is N1, and the micro sign is mu."""
    return unicodedata.normalize("NFKC", name)


def _is_raised(character: str) -> bool:
    return unicodedata.decomposition(character).startswith("<super>")


def _starts_name(character: str) -> bool:
    """Unicode counts raised letters and some primes as letters, which would hide them in a name."""
    if character.isascii():
        return character.isalpha() or character == "_"
    return character.isalpha() and character not in _SIGNS and not _is_raised(character)


def _continues_name(character: str) -> bool:
    return (
        _starts_name(character)
        or character in _NAME_DIGITS
        or unicodedata.category(character) in ("Mn", "Mc")
    )
