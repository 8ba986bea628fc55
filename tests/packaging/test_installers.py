"""The parts of a build, on a small stand-in for the app. packaging/try_*.sh try the real one."""

import plistlib
import re
import shutil
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from installers import HERE, ROOT, libraries, linux, macos, modules, run
from PIL import Image
from setup_messages import SetupError

from popsim_gui import __version__

on_debian = pytest.mark.skipif(
    not (shutil.which("dpkg-deb") and shutil.which("readelf")), reason="needs dpkg and binutils"
)


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "PopSim"
    (folder / "_internal").mkdir(parents=True)
    (folder / "_internal" / "é b.txt").write_text("data")
    shutil.copy(shutil.which("ls") or sys.executable, folder / "popsim")
    return folder


def source(tmp_path, text):
    (tmp_path / "late.py").write_text(f"def later():\n    {text}\n")
    return tmp_path


def test_modules_that_are_imported_by_name_are_taken():
    assert {"popsim_gui", "popsim_gui.cli.fitting", "popsim_gui.core"} <= set(modules.own())


def test_all_that_the_app_imports_is_taken_and_the_rest_is_left():
    unused = set(modules.unused())
    assert {"scipy.signal", "PySide6.QtQuick", "PySide6.QtNetwork", "pytest", "PIL"} <= unused
    assert not {"scipy.optimize", "PySide6.QtSvg", "python_calamine", "llvmlite"} & unused
    assert "sympy.stats" in unused and not {"sympy", "mpmath"} & unused


def test_libsbml_is_packed_without_its_manual(monkeypatch):
    from PyInstaller.config import CONF

    pure = [("json", "json.py", "PYMODULE"), ("libsbml", "libsbml.py", "PYMODULE")]
    compiled = {"json": "code", "libsbml": "code"}
    monkeypatch.setitem(CONF, "code_cache", {id(pure): compiled})
    modules.without_docstrings(pure)
    assert [kind for *_, kind in pure] == ["PYMODULE", "PYMODULE-2"] and [*compiled] == ["json"]


def test_an_import_inside_a_function_brings_its_module_back(tmp_path):
    unused = modules.unused(source(tmp_path, "from PySide6 import QtXml"))
    assert "PySide6.QtXml" not in unused and "PySide6.QtSql" in unused


@pytest.mark.parametrize("module", ["hypothesis", "sqlite3"])
def test_an_import_that_the_bundle_would_lack_stops_the_build(tmp_path, capfd, module):
    with pytest.raises(SetupError):
        modules.unused(source(tmp_path, f"import {module}"))
    assert f"import of {module} halted" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("plugin", "wanted"),
    [
        ("platforms/libqxcb.so", True),
        ("platforms/qwindows.dll", True),
        ("platforms/libqcocoa.dylib", True),
        ("platforms/libqvnc.so", False),
        ("imageformats/libqpdf.so", False),
    ],
)
def test_plugins_are_chosen_alike_on_every_platform(plugin, wanted):
    assert libraries.is_wanted_plugin(f"Qt/plugins/{plugin}") == wanted


@on_debian
def test_a_library_is_carried_only_if_needed_and_not_the_desktops(monkeypatch):
    needs = {
        "Qt/xcb.so": ["libxcb-cursor.so.0", "libfontconfig.so.1", "libc.so.6"],
        "libxcb-cursor.so.0": ["libxcb-image.so.0", "libxcb.so.1"],
        "libxcb-image.so.0": [],
        "libfontconfig.so.1": ["libexpat.so.1"],
        "libexpat.so.1": [],
    }

    def readelf(*command):
        return "\n".join(f"(NEEDED) Shared library: [{name}]" for name in needs[command[-1]])

    monkeypatch.setattr(libraries, "run", readelf)
    found = [(name, name, "BINARY") for name in needs]
    assert libraries.trimmed(found) == found[:3]
    with pytest.raises(SetupError, match=r"needs libxcb-image\.so\.0"):
        libraries.trimmed(found[:2])


@on_debian
def test_the_deb_has_a_command_a_menu_entry_a_file_type_and_icons(folder, tmp_path):
    deb = linux.deb(folder, tmp_path / "stage", tmp_path, HERE / "popsim.xml")
    assert run("dpkg-deb", "--field", deb, "Version").strip() == __version__
    depends = run("dpkg-deb", "--field", deb, "Depends").strip().split(", ")
    assert depends[0].startswith("libc6 (>= 2.") and {"libegl1", "fonts-dejavu-core"} < set(depends)
    run("dpkg-deb", "--extract", deb, tmp_path)
    subprocess.run([tmp_path / "usr/bin/popsim", tmp_path / "usr"], check=True)
    share = tmp_path / "usr/share"
    assert "MimeType=application/x-popsim;" in (share / "applications/popsim.desktop").read_text(
        encoding="utf-8"
    )
    assert 'type="application/x-popsim"' in (share / "mime/packages/popsim.xml").read_text(
        encoding="utf-8"
    )
    assert (share / "doc/popsim/copyright").read_bytes().startswith(b"MIT License")
    assert Image.open(share / "icons/hicolor/48x48/apps/popsim.png").size == (48, 48)


def test_the_portable_archive_is_one_folder_that_names_no_user(folder, tmp_path):
    with tarfile.open(linux.portable(folder, tmp_path)) as archive:
        assert {"PopSim/popsim", "PopSim/_internal/é b.txt"} < set(archive.getnames())
        assert {(Path(m.name).parts[0], m.uid, m.uname) for m in archive} == {("PopSim", 0, "")}


def test_the_disk_image_is_tried_again_while_it_is_busy(tmp_path, monkeypatch):
    def hdiutil(*command):
        tries.append(command)
        if len(tries) <= failures:
            raise SetupError("Resource busy")

    monkeypatch.setattr(macos, "run", hdiutil)
    monkeypatch.setattr(macos.time, "sleep", lambda _: None)
    tries, failures = [], 2
    assert macos.disk_image(tmp_path, tmp_path).name.endswith("-macos-arm64.dmg")
    assert len(tries) == 3 and "-ov" in tries[0]
    tries, failures = [], 99
    with pytest.raises(SetupError, match="busy"):
        macos.disk_image(tmp_path, tmp_path)


def test_the_mac_app_says_what_it_needs(monkeypatch):
    assert macos.INFO["LSMinimumSystemVersion"] == "14.0"
    entitlements = plistlib.loads(macos.ENTITLEMENTS.read_bytes())
    assert entitlements == {"com.apple.security.cs.allow-unsigned-executable-memory": True}
    monkeypatch.setattr(macos.platform, "machine", lambda: "x86_64")
    with pytest.raises(SetupError, match="Apple silicon"):
        macos.require_tools()


def test_the_files_that_the_trial_scripts_name_exist():
    from popsim_gui.core.kernel_list import every_kernel

    scripts = "".join(f.read_text(encoding="utf-8") for f in ROOT.glob("packaging/try_*.sh"))
    named = re.findall(r"(?<![\w/])(?:tests|resources|packaging)/[\w./*-]*\w", scripts)
    assert named and [name for name in named if not any(ROOT.glob(f"{name}*"))] == []
    (removed,) = re.findall(r"resources/kernels/(\w+)\.", scripts)
    assert any(kernel.name.startswith(f"{removed}.") for kernel in every_kernel())


def test_finder_is_told_that_the_app_opens_popsim_files():
    (opened,), (declared,) = (
        macos.INFO[key] for key in ("CFBundleDocumentTypes", "UTExportedTypeDeclarations")
    )
    assert opened["LSItemContentTypes"] == [declared["UTTypeIdentifier"]]
    assert declared["UTTypeTagSpecification"] == {"public.filename-extension": ["popsim"]}


def test_the_version_is_written_in_one_place():
    folders = (ROOT / name for name in ("popsim_gui", "packaging", ".github"))
    kinds = {".py", ".spec", ".nsi", ".desktop", ".sh", ".yml"}
    files = [file for folder in folders for file in folder.rglob("*") if file.suffix in kinds]
    holding = [
        f
        for f in (*files, ROOT / "pyproject.toml")
        if f'"{__version__}"'.encode() in f.read_bytes()
    ]
    assert holding == [ROOT / "popsim_gui" / "__init__.py"]
