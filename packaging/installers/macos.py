"""The macOS app's description of itself, and the disk image."""

import platform
import shutil
from pathlib import Path

from setup_messages import SetupError

from installers import BUILD, DIST, LICENCES, run
from popsim_gui import __version__

APP = DIST / "PopSim.app"

_FILE_TYPE = "popsim-gui.PopSim.work"

INFO = {
    "CFBundleIdentifier": "popsim-gui.PopSim",
    "CFBundleShortVersionString": __version__,
    "CFBundleVersion": __version__,
    "LSApplicationCategoryType": "public.app-category.education",
    "NSHighResolutionCapable": True,
    "NSPrincipalClass": "NSApplication",
    # Finder hands such a file over as an event, and not as an argument.
    "CFBundleDocumentTypes": [
        {
            "CFBundleTypeName": "PopSim work",
            "CFBundleTypeRole": "Editor",
            "LSHandlerRank": "Owner",
            "LSItemContentTypes": [_FILE_TYPE],
        }
    ],
    "UTExportedTypeDeclarations": [
        {
            "UTTypeIdentifier": _FILE_TYPE,
            "UTTypeDescription": "PopSim work",
            "UTTypeConformsTo": ["public.json"],
            "UTTypeTagSpecification": {"public.filename-extension": ["popsim"]},
        }
    ],
}


def require_tools() -> None:
    if not all(map(shutil.which, ("hdiutil", "codesign", "install_name_tool"))):
        raise SetupError("Install Apple's command line tools: xcode-select --install")


def pack() -> list[Path]:
    stage = BUILD / "dmg"
    stage.mkdir()
    run("ditto", APP, stage / APP.name)  # which keeps the signature whole
    (stage / "Applications").symlink_to("/Applications")
    shutil.copy(LICENCES, stage)
    file = DIST / f"PopSim-{__version__}-macos-{platform.machine()}.dmg"
    options = ["-volname", "PopSim", "-fs", "HFS+", "-format", "ULMO"]
    run("hdiutil", "create", *options, "-srcfolder", stage, file)
    return [file]
