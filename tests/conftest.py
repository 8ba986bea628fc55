import os

from hypothesis import settings

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_sessionstart(session):
    """Compile the kernels once, before each worker would."""
    if not hasattr(session.config, "workerinput"):
        from popsim_gui.document.picture import prepare_kernels

        prepare_kernels()
