"""PopSim. Only the names exported by `popsim_gui.core` are public; the rest is internal."""

__version__ = "0.1.0"
