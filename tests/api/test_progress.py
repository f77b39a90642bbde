import time

from simest.api.session import session


def test_a_long_run_in_a_log_says_early_how_long_it_will_take(tmp_path, monkeypatch, capsys):
    clock = [0.0]
    with session(tmp_path) as run:
        monkeypatch.setattr(time, "monotonic", lambda: clock[0])
        run.start("Replicates", 1000)
        for _ in range(100):
            clock[0] += 6
            run.advance(10)
    lines = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Replicates")]
    assert lines[0] == "Replicates: 10 of 1000; at this pace, the rest will take about 10 minutes"
    assert lines[2] == "Replicates: 500 of 1000; at this pace, the rest will take about 5 minutes"
    assert lines[4:] == ["Replicates: 1000 of 1000"]
