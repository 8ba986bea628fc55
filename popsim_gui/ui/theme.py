"""Colours and the look of the controls."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

INK = "#1f2933"
MUTED = "#5b6673"
FAINT = "#aab3bd"
RULE = "#d9dee4"
GRID = "#edf0f3"
PAPER = "#ffffff"
PANEL = "#f5f7f9"
ACCENT = "#0b66b2"
ACCENT_WASH = "#e4f0fa"
PROBLEM = "#b3261e"
PROBLEM_WASH = "#fdecea"
CAUTION = "#6b4700"
CAUTION_WASH = "#fff4d6"
PATH = "#27374d"
OTHER_PATH = "#8193ab"
SEPARATRIX = "#882255"
PARAMETER_CURSOR = "#7a3db8"
CYCLE = "#f2d15c"

# Okabe and Ito's colour-blind-safe set without its yellow, then three of Paul Tol's.
_SPECIES = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#332288",
    "#999933",
    "#882255",
)
_GOLDEN_TURN = 0.381966

_STYLE = f"""
QLabel[role="muted"] {{ color: {MUTED}; }}
QLabel[role="heading"] {{ color: {MUTED}; font-weight: 600; font-size: 11px; }}
QLabel[role="problem"] {{ color: {PROBLEM}; }}
QPushButton, QToolButton {{
    background: {PAPER}; border: 1px solid {RULE}; border-radius: 4px; padding: 3px 9px; }}
QPushButton:hover, QToolButton:hover {{ border-color: {ACCENT}; }}
QPushButton:focus, QToolButton:focus {{ border-color: {ACCENT}; }}
QPushButton:checked, QPushButton:pressed {{ background: {ACCENT_WASH}; border-color: {ACCENT}; }}
QPushButton:disabled, QToolButton:disabled {{ color: {FAINT}; }}
QPushButton[role="primary"] {{
    background: {ACCENT}; border-color: {ACCENT}; color: {PAPER}; font-weight: 600;
    padding: 3px 30px; }}
QPushButton[role="primary"]:hover, QPushButton[role="primary"]:focus {{ border-color: {INK}; }}
QPushButton[role="primary"]:disabled {{ background: {FAINT}; border-color: {FAINT}; }}
QLabel[role="title"] {{ font-size: 20px; font-weight: 600; }}
QLabel[role="strong"] {{ font-weight: 600; }}
QPushButton::menu-indicator {{ width: 0; }}
QToolButton[role="quiet"] {{ background: none; border-color: transparent; padding: 0; }}
QToolButton[role="quiet"]:hover, QToolButton[role="quiet"]:focus {{ border-color: {ACCENT}; }}
QToolButton[role="quiet"]:disabled {{ color: transparent; }}
QLineEdit {{ border: 1px solid {RULE}; border-radius: 4px; padding: 1px 3px; background: {PAPER}; }}
QLineEdit:focus {{ border-color: {ACCENT}; }}
QLineEdit[role="problem"] {{ border-color: {PROBLEM}; background: {PROBLEM_WASH}; }}
QSlider {{ min-height: 18px; }}
QSlider::groove:horizontal {{ height: 4px; border-radius: 2px; background: {RULE}; }}
QSlider::sub-page:horizontal {{ border-radius: 2px; background: {ACCENT}; }}
QSlider::handle:horizontal {{
    width: 12px; margin: -6px 0; border-radius: 8px; border: 2px solid {ACCENT};
    background: {PAPER}; }}
QSlider::handle:horizontal:focus, QSlider::handle:horizontal:hover {{ background: {ACCENT}; }}
QTabBar::tab {{ padding: 4px 12px; border: none; border-bottom: 2px solid transparent;
    color: {MUTED}; }}
QTabBar::tab:selected {{ color: {INK}; border-bottom-color: {ACCENT}; }}
#main::tab {{ font-size: 14px; font-weight: 600; padding: 3px 18px; }}
QTabBar::tab:hover, QTabBar::tab:focus {{ color: {ACCENT}; }}
QSplitter::handle {{ background: {RULE}; }}
#selector {{ text-align: left; font-size: 15px; font-weight: 600; padding: 5px 9px; }}
#card {{ background: {PAPER}; border: 1px solid {RULE}; border-radius: 4px; }}
#notice {{ background: {ACCENT_WASH}; border-radius: 4px; }}
#notice[role="caution"] {{ background: {CAUTION_WASH}; }}
#notice[role="caution"] QLabel {{ color: {CAUTION}; }}
#notice[role="problem"] {{ background: {PROBLEM_WASH}; }}
#notice[role="problem"] QLabel {{ color: {PROBLEM}; }}
"""


def species_colour(index: int) -> QColor:
    if index < len(_SPECIES):
        return QColor(_SPECIES[index])
    return QColor.fromHsvF(index * _GOLDEN_TURN % 1, 0.7, 0.55 + 0.2 * (index % 2))


def paler(colour: QColor, amount: float) -> QColor:
    """Mixed with the paper; unlike transparency, it does not darken where pieces overlap."""
    paper = QColor(PAPER)
    return QColor.fromRgbF(
        colour.redF() + amount * (paper.redF() - colour.redF()),
        colour.greenF() + amount * (paper.greenF() - colour.greenF()),
        colour.blueF() + amount * (paper.blueF() - colour.blueF()),
    )


def apply_theme(application: QApplication) -> None:
    application.setStyle("Fusion")
    application.styleHints().setColorScheme(Qt.ColorScheme.Light)
    palette = QPalette(QColor(PAPER), QColor(PANEL))
    roles = QPalette.ColorRole
    for role, colour in (
        (roles.Base, PAPER),
        (roles.WindowText, INK),
        (roles.Text, INK),
        (roles.ButtonText, INK),
        (roles.PlaceholderText, MUTED),
        (roles.Highlight, ACCENT),
        (roles.HighlightedText, PAPER),
    ):
        palette.setColor(role, QColor(colour))
    for role in (roles.WindowText, roles.Text, roles.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, role, QColor(FAINT))
    application.setPalette(palette)
    font = application.font()
    font.setPixelSize(12)
    application.setFont(font)
    application.setStyleSheet(_STYLE)
