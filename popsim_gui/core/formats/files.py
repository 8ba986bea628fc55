"""Tell another program's model file by its contents or its name; read one, and write one."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal

from popsim_gui.core.errors import InputError
from popsim_gui.core.formats.draft import CannotKeep, Imported, Setting
from popsim_gui.core.formats.model_text import file_text
from popsim_gui.core.formats.sbml.screening import MOST_BYTES, screened
from popsim_gui.core.language.limits import MAX_CHARACTERS
from popsim_gui.core.language.model import Model

Format = Literal["sbml", "xppaut"]

SBML_SUFFIXES = (".xml", ".sbml")
ODE_SUFFIX = ".ode"
_OPENING = 4000


def format_of(path: Path) -> Format | None:
    """None for any other file. Contents count too, since mail and browsers rename files."""
    opening = b""
    if path.is_file():  # a pipe can be read only once
        with suppress(OSError), path.open("rb") as file:
            opening = file.read(_OPENING).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    is_sbml = opening.startswith(b"<") and re.search(rb"<(\w+:)?sbml\b", opening)
    if is_sbml or path.suffix.casefold() in SBML_SUFFIXES:
        return "sbml"
    return "xppaut" if path.name.casefold().removesuffix(".txt").endswith(ODE_SUFFIX) else None


def import_model(
    path: Path, *, every_name: bool = True, wanted: Collection[str] = (), apart: bool = False
) -> Imported:
    """Raises `InputError`, with the line and the name, for whatever cannot be kept.

    Without `every_name`, a fixed number that no formula uses, such as the size of a compartment
    of size 1, is only a comment. A script may ask for it, but a reader has no use for its line.
    The rate of a reaction gets a name only if a formula uses it or it is `wanted`. A process that
    will live long has SBML read `apart`, in a child.
    """
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        if len(data) > MOST_BYTES:
            raise CannotKeep(f"The file is too large: the limit is {MOST_BYTES // 10**6} MB.")
        if not data.strip():
            raise CannotKeep("The file is empty.")
        # Each reader is imported when it is needed, since libsbml is slow to load.
        if format_of(path) == "xppaut":
            from popsim_gui.core.formats.xppaut.reading import read_ode

            return read_ode(_ode_text(data), path.stem, every_name=every_name)
        text = screened(data)
        if apart:
            from popsim_gui.core.formats.sbml.child import read_in_child

            return read_in_child(text, every_name=every_name, wanted=wanted)
        from popsim_gui.core.formats.sbml.reading import read_sbml

        return read_sbml(text, every_name=every_name, wanted=wanted)
    except CannotKeep as refusal:
        where = f"{path.name}, line {refusal.line}" if refusal.line else path.name
        raise InputError(f"{where}: {refusal}") from None
    except (RecursionError, OverflowError):
        raise InputError(
            f"{path.name}: Written out, its formulas are nested too deep, or pass the limit of "
            f"{MAX_CHARACTERS:,} characters."
        ) from None


def export_model(model: Model, setting: Setting, path: Path) -> list[str]:
    """Write SBML or text, as the suffix says. Gives what the user should know of the file."""
    from popsim_gui.core.formats.sbml.writing import sbml_text

    suffix, start = path.suffix.casefold(), setting.start
    if suffix == ODE_SUFFIX:
        raise InputError("PopSim reads .ode files, but writes only model text and SBML.")
    is_sbml = suffix in SBML_SUFFIXES
    text = sbml_text(model, setting) if is_sbml else file_text(model.text.rstrip("\n"))
    try:
        path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None
    if is_sbml:
        return export_remarks(model, setting)
    return [f"The initial values in {path.name} are for t = {start:g}."] if start else []


def export_remarks(model: Model, setting: Setting) -> list[str]:
    remarks = []
    if setting.start:
        remarks.append(f"SBML starts at time 0, which stands for t = {setting.start:g} here.")
    if model.delays:
        remarks.append("Not every program that reads SBML can run its delays.")
    return remarks


def _ode_text(data: bytes) -> str:
    """Formulas are ASCII, so a wrong guess at the encoding can mar only a comment."""
    from popsim_gui.core.tables.files.decoding import decode

    with suppress(InputError):
        if "\0" not in (text := decode(data, None)[0]):
            return text.removeprefix("\ufeff").replace("\xa0", " ")
    raise CannotKeep("This is not a text file. Save it as plain text in UTF-8.")
