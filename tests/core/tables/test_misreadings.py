"""Tables that have a plausible wrong reading."""

import pytest

from popsim_gui.core import InputError
from popsim_gui.core.tables.reading import preview


@pytest.mark.parametrize("separator", ["\t", ";", ", ", " "])
@pytest.mark.parametrize("name", ["Pop", "Pop size"])
def test_a_number_is_not_parted_from_its_word(separator, name):
    text = f"Year|{name}\n1990|950 thousand\n1991|1.2 million\n1992|1.5 million"
    with pytest.raises(InputError, match="950 thousand"):
        preview(text.replace("|", separator)).table()


def test_the_message_quotes_a_cell_that_is_at_fault():
    for cells, fault in ((("5 ± 1", "9 ± 2", "20 ± 3"), "5 ± 1"), (("900", "1.2k", "2k"), "1.2k")):
        with pytest.raises(InputError, match=fault):
            preview("Day\tN\n" + "".join(f"{t}\t{n}\n" for t, n in enumerate(cells))).table()


@pytest.mark.parametrize("corner", ["Species", "Animal", ""])
def test_times_across_the_page_beat_a_series_that_rises_evenly(corner):
    table = preview(f"{corner},2001,2002,2004,2005\nhare,5,6,9,3\nlynx,1,2,3,4").table()
    assert table.t.tolist() == [2001, 2002, 2004, 2005]
    assert list(table.columns) == ["hare", "lynx"]


@pytest.mark.parametrize(
    ("name", "written", "times", "counts"),
    [
        ("Year", "98 99 00 01", [1998, 1999, 2000, 2001], [5, 8, 12, 30]),
        ("Year", "1 0 99 98", [1998, 1999, 2000, 2001], [30, 12, 8, 5]),
        ("Year", "0 1 2 90", [0, 1, 2, 90], [5, 8, 12, 30]),
        ("Year", "50 75 0 25", [0, 25, 50, 75], [12, 30, 5, 8]),
        ("Day", "98 99 0 1", [0, 1, 98, 99], [12, 30, 5, 8]),
        ("Years ago", "30 20 10 0", [-30, -20, -10, 0], [5, 8, 12, 30]),
        ("Time (yr BP)", "30 20 10 0", [-30, -20, -10, 0], [5, 8, 12, 30]),
    ],
)
def test_time_runs_forward(name, written, times, counts):
    rows = (f"{t},{n}" for t, n in zip(written.split(), (5, 8, 12, 30), strict=True))
    table = preview("\n".join((f"{name},N", *rows))).table()
    assert (table.t.tolist(), table.columns["N"].tolist()) == (times, counts)


def test_sample_numbers_are_not_a_series():
    assert list(preview("Sample,Day,N\n1,0,5\n2,2,9\n3,5,20").table().columns) == ["N"]
