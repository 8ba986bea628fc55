from pathlib import Path


def test_a_short_random_walk_leaves_no_error_and_no_stale_picture(window, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    from walking import Walk

    walk = Walk(window, 1, tmp_path)
    walk.user.settle()
    walk.go(120)
    assert not walk.faults, "\n".join(walk.faults)
    assert walk.checks >= 3
