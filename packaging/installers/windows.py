"""The Windows installer, made by NSIS from popsim.nsi."""

import os
import shutil
from pathlib import Path

from PIL import Image
from setup_messages import SetupError

from installers import BUILD, DIST, FOLDER, HERE, ICON, LICENCES, run
from popsim_gui import __version__

_MAJOR, _MINOR, _PATCH = (int(part) for part in __version__.split(".")[:3])


def require_tools() -> None:
    _makensis()


def pack() -> list[Path]:
    shutil.copy(LICENCES, FOLDER)
    return [installer(FOLDER, icon(), DIST)]


def installer(folder: Path, icon_file: Path, out: Path) -> Path:
    file = out / f"PopSim-{__version__}-windows-setup.exe"
    values = {
        "VERSION": __version__,
        "VERSION_NUMBERS": f"{_MAJOR}.{_MINOR}.{_PATCH}.0",
        "KILOBYTES": sum(path.stat().st_size for path in folder.rglob("*")) // 1024,
        "FOLDER": folder,
        "ICON": icon_file,
        "OUT": file,
    }
    definitions = (f"-D{name}={value}" for name, value in values.items())
    run(_makensis(), "-V2", "-WX", *definitions, HERE / "popsim.nsi")
    return file


def icon(folder: Path = BUILD) -> Path:
    file = folder / "popsim.ico"
    Image.open(ICON).save(file)  # at each of the usual sizes
    return file


def version_resource() -> object:
    """What Explorer and the task bar call the programs."""
    from PyInstaller.utils.win32 import versioninfo as v

    numbers = (_MAJOR, _MINOR, _PATCH, 0)
    facts = {"FileDescription": "PopSim", "ProductName": "PopSim", "ProductVersion": __version__}
    english, unicode = 0x0409, 0x04B0
    table = v.StringTable(
        f"{english:04X}{unicode:04X}", [v.StringStruct(*f) for f in facts.items()]
    )
    translation = v.VarStruct("Translation", [english, unicode])
    return v.VSVersionInfo(
        v.FixedFileInfo(filevers=numbers, prodvers=numbers),
        [v.StringFileInfo([table]), v.VarFileInfo([translation])],
    )


def _makensis() -> str:
    usual = Path(os.environ.get("PROGRAMFILES(X86)", ""), "NSIS")
    if found := shutil.which("makensis") or shutil.which("makensis", path=usual):
        return found
    raise SetupError("The installer is made by NSIS 3. Install it, and build again.")
