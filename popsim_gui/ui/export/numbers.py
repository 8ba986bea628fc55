"""The numbers behind any plot."""

from popsim_gui.ui.export import fit_numbers, run_numbers, sweep_numbers
from popsim_gui.ui.export.rows import csv_bytes
from popsim_gui.ui.plots.plot import Plot

READERS = run_numbers.READERS | sweep_numbers.READERS | fit_numbers.READERS


def numbers_csv(plot: Plot) -> bytes:
    """Raises `InputError` if there are none."""
    return csv_bytes(READERS[type(plot)](plot))
