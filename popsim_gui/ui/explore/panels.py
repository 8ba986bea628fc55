"""The two plots of the Explore tab, each under its own row of controls."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QSize, Signal
from PySide6.QtWidgets import QComboBox, QMenu, QPushButton, QToolButton, QWidget

from popsim_gui.core.analysis.quantities import helper_nodes
from popsim_gui.document.document import Document
from popsim_gui.document.setup import Layer
from popsim_gui.results.explore.analysis import ModelResults
from popsim_gui.ui.explore.plots.phase_plane import PhasePlane, plane_axes
from popsim_gui.ui.explore.plots.phase_space import PhaseSpace, space_axes
from popsim_gui.ui.explore.plots.run_plot import RunPlot
from popsim_gui.ui.explore.plots.time_series import TimeSeries
from popsim_gui.ui.explore.plots.views import StateViews, suitable_views
from popsim_gui.ui.plots.plot import reset_button
from popsim_gui.ui.theme import theme
from popsim_gui.ui.widgets.bar import Bar
from popsim_gui.ui.widgets.basic import check_box, column, fix_width, hide_when_projecting, label
from popsim_gui.ui.widgets.fields import Chooser
from popsim_gui.ui.widgets.icons import corners_icon
from popsim_gui.ui.widgets.menus import add_tick

_UNDER_BAR = 2
_LAYERS = {
    Layer.FIELD: "Direction arrows",
    Layer.EQUILIBRIA: "Equilibria",
    Layer.NULLCLINES: "Isoclines (nullclines)",
    Layer.SEPARATRICES: "Separatrices",
    Layer.OUTGOING: "Paths out of saddles",
    Layer.CYCLES: "Limit cycles",
    Layer.BASINS: "Basins of attraction",
}


class _Checklist(QPushButton):
    """A menu of things to show."""

    def __init__(self, tip: str, choose: Callable[[str, bool], None]) -> None:
        super().__init__("Show ▾")
        self.setToolTip(tip)
        self.setAccessibleName(tip)
        self._choose = choose
        self._offered: dict[str, tuple[str, bool]] = {}
        self.choices = QMenu(self)
        self.choices.aboutToShow.connect(self._fill)
        self.setMenu(self.choices)
        self.hide()

    def offer(self, choices: dict[str, tuple[str, bool]]) -> None:
        """Each with its text and whether it is on."""
        self._offered = choices
        self.setVisible(bool(choices))

    def _fill(self) -> None:
        self.choices.clear()
        for key, (text, checked) in self._offered.items():
            add_tick(self.choices, text, checked, partial(self._choose, key, not checked))


class PlotPanel(QWidget):
    """A plot under a row of controls, the last of which lets it fill the tab."""

    header_changed = Signal()

    def lay_out(self, left: list[QWidget], right: list[QWidget], plot: QWidget) -> None:
        self.enlarge = QToolButton()
        self.enlarge.setCheckable(True)
        self.enlarge.setProperty("role", "quiet")
        self.enlarge.setAccessibleName("Fill the tab with this plot")
        self.enlarge.toggled.connect(self._restyle)
        theme.follow(self, self._restyle)
        self.bar = Bar(left, [*right, self.enlarge], spacing=4)
        self.bar.installEventFilter(self)
        self._column = column(self.bar, plot, spacing=_UNDER_BAR)
        self.setLayout(self._column)

    def _restyle(self) -> None:
        is_large = self.enlarge.isChecked()
        self.enlarge.setIcon(corners_icon(inward=is_large))
        self.enlarge.setIconSize(QSize(theme.px(14), theme.px(14)))
        self.enlarge.setToolTip(
            "Show both plots again" if is_large else "Fill the tab with this plot"
        )

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.header_changed.emit()
        return False

    def lower_plot(self, pixels: int) -> None:
        self._column.setSpacing(_UNDER_BAR + pixels)


class TimePanel(PlotPanel):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.plot = TimeSeries(document)
        self.helpers = _Checklist("Plot a helper expression", self._plot_helper)
        change = document.change_display
        self.log_scale = check_box("Log scale", lambda on: change(log_scale=on))
        tip = "Give the rarer species an axis of its own, on the right"
        self.second_axis = check_box("Second axis", lambda on: change(second_axis=on), tip)
        self.reset = reset_button(lambda: self.plot)
        self.plot.zoom_changed.connect(self.reset.setEnabled)
        hide_when_projecting(title := label("Time series", "strong"))
        self.lay_out(
            [title], [self.log_scale, self.second_axis, self.helpers, self.reset], self.plot
        )
        self.bar.spare = [title]

    def _plot_helper(self, name: str, shown: bool) -> None:
        others = tuple(other for other in self._document.setup.plotted if other != name)
        self._document.change(plotted=(*others, name) if shown else others)

    def show_results(self, results: ModelResults) -> None:
        self.plot.show_results(results)
        if self.plot.is_still:
            return
        setup, display = results.setup, results.setup.display
        self.helpers.offer(
            {
                name: (f"{name}  {setup.symbol(name).meaning}", name in setup.plotted)
                for name in helper_nodes(setup.model)
            }
        )
        self.log_scale.setChecked(display.log_scale)
        self.second_axis.setVisible(len(setup.series) > 1)
        self.second_axis.setEnabled(not display.log_scale)
        self.second_axis.setChecked(bool(self.plot.rare))


class StatePanel(PlotPanel):
    def __init__(self, document: Document, adopt: Callable[[RunPlot], None]) -> None:
        super().__init__()
        self._document = document
        self._views = StateViews(document, adopt)
        self.layers = _Checklist("Choose what is drawn", self._choose_layer)
        self.reset = reset_button(lambda: self.plot)
        self._views.zoom_changed.connect(self.reset.setEnabled)
        self._title = label(role="strong")
        self.view = Chooser("State view", lambda key: document.change_display(state_view=key))
        self.up = Chooser("Vertical axis", lambda name: self._choose_axis(self.up, name))
        self.across = Chooser("Horizontal axis", lambda name: self._choose_axis(self.across, name))
        self.deep = Chooser("Axis in depth", lambda name: self._choose_axis(self.deep, name))
        self._against = label("vs", "muted")
        for box in (self.up, self.across, self.deep):
            box.setToolTip(box.accessibleName())
            fix_width(box, 56)
            box.view().setMinimumWidth(120)
        for box in (self.view, self.up, self.across, self.deep):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self._axis_controls = (self.up, self._against, self.across, self.deep)
        for control in (self.view, *self._axis_controls):
            control.hide()
        tools: list[QWidget] = [*self._axis_controls, self.layers, self.reset]
        self.lay_out([self._title, self.view], tools, self._views)
        self.bar.spare = [self._title, self._against]

    @property
    def plot(self) -> RunPlot:
        return self._views.plot

    def _choose_layer(self, key: str, shown: bool) -> None:
        others = self._document.setup.display.layers - {Layer(key)}
        self._document.change_display(layers=others | {Layer(key)} if shown else others)

    def show_results(self, results: ModelResults) -> None:
        setup = results.setup
        before = self.plot
        self._views.show_results(results)
        if self.plot is before and before.is_still:
            return
        views, plot = [(view.name, view.key) for view in suitable_views(setup.model)], self.plot
        self.layers.offer({layer: (_LAYERS[layer], plot.has(layer)) for layer in plot.layers()})
        self._title.setText(self.plot.name)
        self._title.setVisible(len(views) == 1 and not theme.projecting)
        self.view.setVisible(len(views) > 1)
        self.view.show_choices(views, plot.key)
        axes, states = self._axes(), setup.model.states
        # With no species to spare, projector mode has no use for the choice; nor has a box.
        offered = len(states) > len(axes) or (len(axes) == 2 and not theme.projecting)
        for control in self._axis_controls:
            control.setVisible(
                offered and (self.up if control is self._against else control) in axes
            )
        for box, name in axes.items():
            box.show_names(states, name)

    def _axes(self) -> dict[Chooser, str]:
        setup, indices = self.plot.setup, dict[Chooser, int]()
        if isinstance(self.plot, PhasePlane):
            indices = dict(zip((self.across, self.up), plane_axes(setup), strict=True))
        elif isinstance(self.plot, PhaseSpace):
            indices = dict(zip((self.across, self.deep, self.up), space_axes(setup), strict=True))
        return {box: setup.model.states[index] for box, index in indices.items()}

    def _choose_axis(self, box: Chooser, name: str) -> None:
        """Choosing the species of another axis swaps the two."""
        if box in (axes := self._axes()):
            swaps = {axes[box]: name, name: axes[box]}
            names = tuple(swaps.get(old, old) for old in axes.values())
            self._document.change_display(**{"axes" if len(names) == 2 else "space_axes": names})
