"""What a file holds, for a user who opens or drops it without saying."""

from pathlib import Path
from typing import Literal

from popsim_gui.core.errors import InputError
from popsim_gui.core.language.files import read_model_text
from popsim_gui.core.language.parsing import parse_model

Kind = Literal["work", "equations", "lesson", "data"]

SUFFIX = ".popsim"
MARK = "PopSim work"
TABLE_SUFFIXES = (".csv", ".tsv", ".dat", ".xlsx", ".xls", ".ods")

_OPENING = 200


def kind_of(path: Path, otherwise: Kind) -> Kind:
    """Contents count for more than the name, since mail and browsers rename files."""
    if not path.is_file():
        # A pipe can be read only once.
        return "work" if path.suffix.casefold() == SUFFIX else otherwise
    try:
        with path.open("rb") as file:
            opening = file.read(_OPENING).replace(b"\0", b"")
    except OSError:
        opening = b""
    if f'"{MARK}"'.encode() in opening and b"{" in opening[:4]:
        return "work"
    text = ""
    try:
        parse_model(text := read_model_text(path))
    except InputError:
        pass
    else:
        return "equations"
    suffix = path.suffix.casefold()
    if suffix in (SUFFIX, ".toml", *TABLE_SUFFIXES):
        return "work" if suffix == SUFFIX else "lesson" if suffix == ".toml" else "data"
    lines = [code for line in text.splitlines() if (code := line.partition("#")[0].strip())]
    if not lines:
        return otherwise
    return "equations" if 2 * sum("=" in line for line in lines) >= len(lines) else "data"
