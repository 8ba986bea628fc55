import threading

import pytest

from popsim_gui.core.second_core import SecondCore


def test_two_tasks_run_at_once_and_keep_their_order():
    meeting = threading.Barrier(2, timeout=10)
    assert SecondCore().share([lambda k=k: (meeting.wait(), k)[1] for k in (0, 1)]) == [0, 1]


def test_the_first_error_is_raised_and_the_thread_lives_on():
    core = SecondCore()
    with pytest.raises(ZeroDivisionError):
        core.share([int, lambda: 1 / 0, lambda: [][0]])
    meeting = threading.Barrier(2, timeout=10)
    assert sorted(core.share([meeting.wait, meeting.wait])) == [0, 1]
    assert core.share([]) == []
