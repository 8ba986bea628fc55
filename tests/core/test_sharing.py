import threading

import pytest

from popsim_gui.core.sharing import SecondCore, shared_map


def test_two_threads_work_at_once_and_the_results_keep_their_order():
    meeting, reporters = threading.Barrier(2, timeout=20), set()

    def square(number):
        meeting.wait()
        return number**2

    found = shared_map(square, range(20), report=lambda _: reporters.add(threading.get_ident()))
    assert found == [number**2 for number in range(20)]
    assert reporters == {threading.get_ident()}


def test_work_that_is_not_worth_sharing_stays_on_the_callers_thread():
    found = shared_map(lambda _: threading.get_ident(), range(50), is_worth_sharing=lambda: False)
    assert set(found) == {threading.get_ident()}


@pytest.mark.parametrize("on_callers", [True, False])
def test_an_error_on_either_thread_reaches_the_caller_and_ends_endless_work(on_callers):
    caller = threading.get_ident()

    def fail(_):
        if (threading.get_ident() == caller) == on_callers:
            raise KeyError

    with pytest.raises(KeyError):
        shared_map(fail, iter(int, 1))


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
