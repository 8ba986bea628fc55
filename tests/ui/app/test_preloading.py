import sys

from popsim_gui.core.resources import resource_folder
from popsim_gui.ui.app import preloading
from popsim_gui.ui.help.catalogue import manual_in


def test_the_other_parts_are_loaded_at_rest_though_a_run_interrupts(window, user, caplog):
    manual_in.cache_clear()
    preloader = preloading.Preloader(window.live)
    user.wait_until(lambda: not user.settled)
    window.document.set_values({"a": 0.2})
    user.wait_until(lambda: preloader.is_done)
    assert not caplog.records
    assert all(f"popsim_gui.ui.{part}" in sys.modules for part in preloading.PARTS)
    assert manual_in.cache_info().currsize == 1
    assert "sections" in vars(manual_in(resource_folder("docs")).page("fit.md"))
