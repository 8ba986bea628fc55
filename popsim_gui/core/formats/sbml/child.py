"""Reading SBML in a process that then ends, since libsbml would keep 50 MB of the window's."""

import os
import subprocess
from collections.abc import Collection

import msgspec

from popsim_gui.core.children import start_options
from popsim_gui.core.errors import InputError
from popsim_gui.core.formats.draft import CannotKeep, Imported, Setting
from popsim_gui.core.language.parsing import parse_model

READER_FLAG = "--sbml-reader"


class _Translated(msgspec.Struct):
    text: str
    setting: Setting
    remarks: tuple[str, ...]
    renamed: dict[str, str]


def read_in_child(text: str, *, every_name: bool, wanted: Collection[str]) -> Imported:
    """As `read_sbml`."""
    question = msgspec.msgpack.encode((text, every_name, list(wanted)))
    try:
        done = subprocess.run(**start_options(READER_FLAG), input=question, check=False)
        answer = msgspec.msgpack.decode(done.stdout, type=_Translated | tuple[str, int] | None)
    except OSError as error:
        raise CannotKeep(f"PopSim could not start its reader of SBML: {error.strerror}.") from None
    except msgspec.DecodeError:
        raise CannotKeep("The reader of SBML stopped without an answer.") from None
    if answer is None:
        raise RecursionError
    if isinstance(answer, tuple):
        raise CannotKeep(*answer)
    return Imported(parse_model(answer.text), answer.setting, answer.remarks, answer.renamed)


def serve() -> int:
    """Answers with the model, a refusal and its line, or nothing for formulas nested too deep."""
    from popsim_gui.core.formats.sbml.reading import read_sbml

    # The descriptors, since a Windows program with no console may have no streams.
    with os.fdopen(0, "rb", closefd=False) as source:
        text, every_name, wanted = msgspec.msgpack.decode(source.read())
    answer: object
    try:
        found = read_sbml(text, every_name=every_name, wanted=wanted)
        answer = _Translated(found.model.text, found.setting, found.remarks, dict(found.renamed))
    except InputError as refusal:
        answer = str(refusal), refusal.line if isinstance(refusal, CannotKeep) else 0
    except (RecursionError, OverflowError):
        answer = None
    except Exception as error:  # one that escaped would open a dialog, in such a program
        answer = f"PopSim met an error of its own ({error!r}).", 0
    with os.fdopen(1, "wb", closefd=False) as output:
        output.write(msgspec.msgpack.encode(answer))
    return 0
