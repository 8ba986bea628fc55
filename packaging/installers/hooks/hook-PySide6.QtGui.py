"""PyInstaller's own hook takes every plugin, and with them Qt Quick, Qt Network and GTK."""

from installers.libraries import is_wanted_plugin
from PyInstaller.utils.hooks.qt import add_qt6_dependencies

hiddenimports, binaries, datas = add_qt6_dependencies(__file__)
binaries = [(file, place) for file, place in binaries if is_wanted_plugin(file)]
