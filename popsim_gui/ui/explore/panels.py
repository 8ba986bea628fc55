"""The two plots of the Explore tab, each under its own row of controls."""

from PySide6.QtWidgets import QCheckBox, QComboBox, QLabel, QPushButton, QStackedWidget, QWidget

from popsim_gui.core.analysis.matrices import is_linear_map
from popsim_gui.core.language.model import Model
from popsim_gui.document.document import Document
from popsim_gui.document.picture import Picture
from popsim_gui.ui.explore.delay_plot import DelayPlot
from popsim_gui.ui.explore.one_species import Cobweb, PhaseLine
from popsim_gui.ui.explore.phase_plane import PhasePlane, plane_axes
from popsim_gui.ui.explore.run_plot import RunPlot
from popsim_gui.ui.explore.stage_bars import StageBars
from popsim_gui.ui.explore.time_series import TimeSeries
from popsim_gui.ui.widgets import STRETCH, button, column, label, offer, row

_BAR_HEIGHT = 26
_RESET_TIP = "Fit the view to the curves (Home). Drag to pan, scroll to zoom."


def suitable_views(model: Model) -> list[type[RunPlot]]:
    """The most telling comes first."""
    delayed: list[type[RunPlot]] = [DelayPlot] if model.delays else []
    if len(model.states) > 1:
        return [StageBars, PhasePlane] if is_linear_map(model) else [PhasePlane, *delayed]
    if model.kind == "flow":
        return [PhaseLine]
    return delayed or [Cobweb]


def _title(text: str = "") -> QLabel:
    result = label(text)
    result.setStyleSheet("font-weight: 600")
    result.setFixedHeight(_BAR_HEIGHT)
    return result


def _reset_button(panel: "TimePanel | StatePanel") -> QPushButton:
    result = button("Reset view", lambda: panel.plot.reset_view(), _RESET_TIP)
    result.setEnabled(False)
    return result


class TimePanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.plot = TimeSeries(document)
        self.log_scale = QCheckBox("Log scale")
        self.log_scale.clicked.connect(lambda on: document.change_display(log_scale=on))
        self.second_axis = QCheckBox("Second axis")
        self.second_axis.setToolTip("Give the rarer species an axis of its own, on the right")
        self.second_axis.clicked.connect(lambda on: document.change_display(second_axis=on))
        self.reset = _reset_button(self)
        self.plot.zoom_changed.connect(self.reset.setEnabled)
        bar = row(_title("Time series"), STRETCH, self.log_scale, self.second_axis, self.reset)
        self.setLayout(column(bar, self.plot, spacing=2))

    def show_picture(self, picture: Picture) -> None:
        self.plot.show_picture(picture)
        display = picture.setup.display
        self.log_scale.setChecked(display.log_scale)
        self.second_axis.setVisible(len(picture.setup.model.states) > 1)
        self.second_axis.setEnabled(not display.log_scale)
        self.second_axis.setChecked(bool(self.plot.rare))


class StatePanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        kinds = (PhasePlane, PhaseLine, Cobweb, DelayPlot, StageBars)
        self.plots: dict[type[RunPlot], RunPlot] = {kind: kind(document) for kind in kinds}
        self.plot = self.plots[PhasePlane]
        self._stack = QStackedWidget()
        self.reset = _reset_button(self)
        for plot in self.plots.values():
            self._stack.addWidget(plot)
            plot.zoom_changed.connect(self.reset.setEnabled)

        self._title = _title()
        self.view, self.up, self.across = QComboBox(), QComboBox(), QComboBox()
        self._against = label("against", "muted")
        self.view.setAccessibleName("State view")
        self.view.textActivated.connect(lambda name: document.change_display(state_view=name))
        for box, name in ((self.up, "Vertical axis"), (self.across, "Horizontal axis")):
            box.setAccessibleName(name)
            box.setToolTip(name)
            box.setMaximumWidth(80)
            box.activated.connect(self._choose_axes)
        for box in (self.view, self.up, self.across):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._axis_controls = (self.up, self._against, self.across)
        for control in (self.view, *self._axis_controls):
            control.hide()
        bar = row(self._title, self.view, STRETCH, *self._axis_controls, self.reset, spacing=4)
        bar.addStrut(_BAR_HEIGHT)
        self.setLayout(column(bar, self._stack, spacing=2))

    def show_picture(self, picture: Picture) -> None:
        setup = picture.setup
        views = [self.plots[kind] for kind in suitable_views(setup.model)]
        names = [view.accessibleName() for view in views]
        chosen = names.index(setup.display.state_view) if setup.display.state_view in names else 0
        self.plot = views[chosen]
        self.plot.show_picture(picture)
        self._stack.setCurrentWidget(self.plot)
        self.reset.setEnabled(self.plot.zoomed)
        self._title.setText(names[chosen])
        self._title.setVisible(len(views) == 1)
        self.view.setVisible(len(views) > 1)
        offer(self.view, names, chosen)
        is_plane = isinstance(self.plot, PhasePlane)
        for control in self._axis_controls:
            control.setVisible(is_plane)
        if is_plane:
            for box, index in zip((self.across, self.up), plane_axes(setup), strict=True):
                offer(box, list(setup.model.states), index)

    def _choose_axes(self) -> None:
        """Choosing the species of the other axis swaps the two."""
        across, up = self.across.currentText(), self.up.currentText()
        if across == up:
            setup = self.plot.setup
            up, across = (setup.model.states[index] for index in plane_axes(setup))
        self._document.change_display(axes=(across, up))
